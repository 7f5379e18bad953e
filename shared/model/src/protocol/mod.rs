//! One system of ODEs under many conditions, each perhaps begun from the steady state of another.

mod flow;
mod function;
mod solving;

use std::collections::BTreeMap;
use std::ops::Range;

use sinodal_expr::{Graph, Input, Node};

use self::flow::{Flow, Horizon};
use self::function::Functions;
use crate::{Model, Simd, Sink, SolverOptions};

/// The failure of a point at which a simulation that must settle does not.
pub const NO_STEADY_STATE: &str = "no-steady-state";
/// Fewer points are in flight at once where their states would be more numbers than this.
const MOST_CELLS: usize = 1 << 22;
const MOST_POINTS: usize = 256;

/// Every node may read parameters, and its condition's settings as `Input::Setting`.
#[derive(Clone, Debug)]
pub struct Protocol {
    pub graph: Graph,
    pub parameter_count: usize,
    pub options: SolverOptions,
    pub conditions: Vec<Condition>,
    /// The model predicts one value for each.
    pub readings: Vec<Reading>,
}

#[derive(Clone, Debug)]
pub struct Condition {
    /// The condition whose steady state comes first. It comes after none itself.
    pub after: Option<usize>,
    /// Each state at time zero. The states that these read are those that `after` ended with.
    pub initial: Vec<Node>,
    pub rates: Vec<Node>,
    /// Conditions that differ only in these share their tapes and lanes.
    pub settings: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// A condition and a time, which is infinite for its steady state. `None` reads no time or state.
    pub at: Option<(usize, f64)>,
    pub node: Node,
    /// What `node` reads as [`Reading::DATUM`].
    pub datum: f64,
}

impl Reading {
    pub const DATUM: Input = Input::Observed;
}

impl Protocol {
    pub fn compile(self, simd: Simd) -> Box<dyn Model> {
        Box::new(Plan::new(self, simd))
    }
}

struct Plan {
    functions: Functions,
    flows: Vec<Flow>,
    courses: Vec<Course>,
    probes: Vec<Probe>,
    /// One group: the conditions differ in the parameters that they respond to.
    groups: Vec<Range<usize>>,
    parameter_count: usize,
    points_at_once: usize,
    options: SolverOptions,
}

/// How a condition is solved.
struct Course {
    after: Option<usize>,
    /// Into the functions, for each state.
    initial: Vec<usize>,
    settings: Vec<f64>,
    /// The parameters that its states respond to, ascending.
    columns: Vec<usize>,
    /// The flow through its times, and the flow from there to its steady state.
    timed: Option<usize>,
    steady: Option<usize>,
}

struct Probe {
    function: usize,
    /// A course, and a row of its timed flow or else its steady state.
    at: Option<(usize, Option<usize>)>,
    datum: f64,
}

impl Plan {
    fn new(protocol: Protocol, simd: Simd) -> Plan {
        let Protocol { graph, parameter_count, options, conditions, readings } = protocol;
        let mut times = vec![Vec::new(); conditions.len()];
        readings
            .iter()
            .filter_map(|reading| reading.at)
            .for_each(|(condition, time)| times[condition].push(time));
        conditions
            .iter()
            .filter_map(|condition| condition.after)
            .for_each(|first| times[first].push(f64::INFINITY));

        let mut functions = Functions::default();
        // By rates, columns and last time, so that no condition is solved further than it is read.
        let mut keys = BTreeMap::new();
        let mut shared: Vec<(usize, Vec<f64>)> = Vec::new();
        let mut courses = Vec::new();
        for (index, (condition, times)) in conditions.iter().zip(&times).enumerate() {
            let first = condition.after.map(|first| &conditions[first]);
            let columns = parameters_of(&graph, [condition].into_iter().chain(first));
            let mut flow_for = |times: Vec<f64>| {
                let end = times.iter().copied().reduce(f64::max)?;
                let flow =
                    *keys.entry((&condition.rates, columns.clone(), end.to_bits())).or_insert_with(|| {
                        shared.push((index, Vec::new()));
                        shared.len() - 1
                    });
                shared[flow].1.extend(times);
                Some(flow)
            };
            let (finite, infinite) = times.iter().partition(|time| time.is_finite());
            courses.push(Course {
                after: condition.after,
                initial: condition.initial.iter().map(|&node| functions.add(&graph, node)).collect(),
                settings: condition.settings.clone(),
                timed: flow_for(finite),
                steady: flow_for(infinite),
                columns,
            });
        }
        let flow = |(index, times): (usize, Vec<f64>)| {
            Flow::new(&graph, &conditions[index], &courses[index].columns, Horizon::of(times), options, simd)
        };
        let flows: Vec<Flow> = shared.into_iter().map(flow).collect();

        let probe = |reading: &Reading| Probe {
            function: functions.add(&graph, reading.node),
            at: reading.at.map(|(course, time)| {
                (
                    course,
                    courses[course].timed.filter(|_| time.is_finite()).map(|flow| flows[flow].row_at(time)),
                )
            }),
            datum: reading.datum,
        };
        let probes = readings.iter().map(probe).collect();
        let cells = |course: &Course| {
            course.initial.len()
                * (1 + course.columns.len())
                * course.timed.map_or(2, |flow| flows[flow].rows())
        };
        let cells_per_point: usize = courses.iter().map(cells).sum();
        Plan {
            functions,
            flows,
            courses,
            probes,
            groups: Vec::from_iter((parameter_count > 0).then_some(0..parameter_count)),
            parameter_count,
            points_at_once: (MOST_CELLS / cells_per_point.max(1)).clamp(1, MOST_POINTS),
            options,
        }
    }
}

fn parameters_of<'a>(graph: &Graph, conditions: impl Iterator<Item = &'a Condition>) -> Vec<usize> {
    let roots: Vec<Node> =
        conditions.flat_map(|each| each.initial.iter().chain(&each.rates)).copied().collect();
    let index = |input| if let Input::Parameter(index) = input { Some(index as usize) } else { None };
    graph.inputs_of(&roots).into_iter().filter_map(index).collect()
}

impl Model for Plan {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, false, sink);
    }

    fn has_exact_derivatives(&self) -> bool {
        self.flows.iter().all(Flow::has_exact_derivatives)
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, _group: usize, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, true, sink);
    }
}
