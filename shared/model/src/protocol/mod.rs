//! One system of ODEs under many conditions, each perhaps begun from the steady state of another.

mod batch;
mod function;
mod integrator;

use std::collections::BTreeMap;
use std::ops::Range;

use sinodal_expr::{Graph, Input, Node};

use self::function::Functions;
use self::integrator::{Horizon, Integrator};
use crate::definition::SolverOptions;
use crate::interface::{Model, Sink};
use crate::simd::Simd;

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
    pub condition: usize,
    /// Infinite for the steady state.
    pub time: f64,
    pub node: Node,
}

impl Protocol {
    pub fn compile(self, simd: Simd) -> Box<dyn Model> {
        Box::new(CompiledProtocol::new(self, simd))
    }
}

struct CompiledProtocol {
    functions: Functions,
    integrators: Vec<Integrator>,
    simulations: Vec<Simulation>,
    observations: Vec<Observation>,
    /// One group: the conditions differ in the parameters that they respond to.
    groups: Vec<Range<usize>>,
    parameter_count: usize,
    points_at_once: usize,
    options: SolverOptions,
}

/// How a condition is simulated.
struct Simulation {
    after: Option<usize>,
    /// Into the functions, for each state.
    initial: Vec<usize>,
    settings: Vec<f64>,
    /// The parameters that its states respond to, ascending.
    columns: Vec<usize>,
    /// The integrator through its times, and the integrator from there to its steady state.
    timed: Option<usize>,
    steady: Option<usize>,
}

/// Where a reading finds its states.
struct Observation {
    function: usize,
    simulation: usize,
    /// Of the timed integrator. `None` is the steady state.
    row: Option<usize>,
}

impl CompiledProtocol {
    fn new(protocol: Protocol, simd: Simd) -> CompiledProtocol {
        let Protocol { graph, parameter_count, options, conditions, readings } = protocol;
        let mut times = vec![Vec::new(); conditions.len()];
        readings.iter().for_each(|reading| times[reading.condition].push(reading.time));
        conditions
            .iter()
            .filter_map(|condition| condition.after)
            .for_each(|first| times[first].push(f64::INFINITY));

        let mut functions = Functions::default();
        // By rates, columns and last time, so that no condition is solved further than it is read.
        let mut keys = BTreeMap::new();
        let mut shared: Vec<(usize, Vec<f64>)> = Vec::new();
        let mut simulations = Vec::new();
        for (index, (condition, times)) in conditions.iter().zip(&times).enumerate() {
            let first = condition.after.map(|first| &conditions[first]);
            let columns = parameters_of(&graph, [condition].into_iter().chain(first));
            let mut integrator_for = |times: Vec<f64>| {
                let end = times.iter().copied().reduce(f64::max)?;
                let integrator =
                    *keys.entry((&condition.rates, columns.clone(), end.to_bits())).or_insert_with(|| {
                        shared.push((index, Vec::new()));
                        shared.len() - 1
                    });
                shared[integrator].1.extend(times);
                Some(integrator)
            };
            let (finite, infinite) = times.iter().partition(|time| time.is_finite());
            simulations.push(Simulation {
                after: condition.after,
                initial: condition.initial.iter().map(|&node| functions.add(&graph, node)).collect(),
                settings: condition.settings.clone(),
                timed: integrator_for(finite),
                steady: integrator_for(infinite),
                columns,
            });
        }
        let integrator = |(index, times): (usize, Vec<f64>)| {
            Integrator::new(
                &graph,
                &conditions[index],
                &simulations[index].columns,
                Horizon::of(times),
                options,
                simd,
            )
        };
        let integrators: Vec<Integrator> = shared.into_iter().map(integrator).collect();

        let observation = |&Reading { condition, time, node }: &Reading| {
            let timed = simulations[condition].timed.filter(|_| time.is_finite());
            let row = timed.map(|integrator| integrators[integrator].row_at(time));
            Observation { function: functions.add(&graph, node), simulation: condition, row }
        };
        let observations = readings.iter().map(observation).collect();
        let cells = |simulation: &Simulation| {
            simulation.initial.len()
                * (1 + simulation.columns.len())
                * simulation.timed.map_or(2, |integrator| integrators[integrator].rows())
        };
        let cells_per_point: usize = simulations.iter().map(cells).sum();
        CompiledProtocol {
            functions,
            integrators,
            simulations,
            observations,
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

impl Model for CompiledProtocol {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, false, sink);
    }

    fn has_exact_derivatives(&self) -> bool {
        self.integrators.iter().all(Integrator::has_exact_derivatives)
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, _group: usize, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, true, sink);
    }
}
