//! One system of ODEs under many conditions, each perhaps begun from the steady state of another.

mod batch;
mod function;
mod reading;
mod settling;
mod shape;
mod steady;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use sinodal_expr::math::sort_distinct;
use sinodal_expr::{Graph, Input, Node};
use sinodal_order::CollectTree;

use self::function::Functions;
use self::shape::{Shape, with_slots};
use crate::definition::SolverOptions;
use crate::events::{Events, Trigger};
use crate::interface::{Model, Sink};
use crate::ode::{COLUMNS_IN_A_VECTOR, MOST_COLUMNS};
use crate::simd::Simd;
use crate::system::states_read;

/// The failure of a point at which a simulation that must settle does not.
pub const NO_STEADY_STATE: &str = "no-steady-state";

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
    pub start: f64,
    /// Each state at the start. The states that these read are those that `after` ended with.
    pub initial: Vec<Node>,
    pub rates: Vec<Node>,
    /// Each test has a memory. Times read only settings, and where a steady state is sought nothing has a delay.
    pub events: Events,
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
    shapes: Vec<Shape>,
    simulations: Vec<Simulation>,
    reading_count: usize,
    groups: Vec<Range<usize>>,
    options: SolverOptions,
}

/// How a condition is simulated.
struct Simulation {
    after: Option<usize>,
    shape: usize,
    /// What fills each slot of the shape.
    slots: Vec<Input>,
    /// Into the functions, for each state.
    initial: Vec<usize>,
    settings: Vec<f64>,
    /// The parameters that its states respond to, ascending.
    columns: Vec<usize>,
    /// The finite times at which it is read, ascending.
    times: Vec<f64>,
    /// Whether it goes on from the last of those to its steady state.
    settles: bool,
    /// The states whose tangents are needed at those times, ascending.
    wanted: Vec<usize>,
    /// For each of those times, and then for the steady state.
    observations: Vec<Vec<Observation>>,
}

#[derive(Clone)]
struct Observation {
    reading: usize,
    function: usize,
}

impl CompiledProtocol {
    fn new(protocol: Protocol, simd: Simd) -> CompiledProtocol {
        let Protocol { mut graph, parameter_count, options, conditions, readings } = protocol;
        let mut own_readings = vec![Vec::new(); conditions.len()];
        (0..)
            .zip(&readings)
            .for_each(|(index, &reading)| own_readings[reading.condition].push((index, reading)));
        let mut comes_first = vec![false; conditions.len()];
        conditions.iter().filter_map(|condition| condition.after).for_each(|first| comes_first[first] = true);

        let (mut functions, mut shapes, mut simulations) = (Functions::default(), Vec::new(), Vec::new());
        let (mut by_rates, mut by_shape) = (BTreeMap::new(), BTreeMap::new());
        for ((condition, readings), comes_first) in conditions.iter().zip(own_readings).zip(comes_first) {
            let (start, events) = (condition.start, &condition.events);
            let key = (&condition.rates, &events.list, start.to_bits());
            let (shape, slots) = by_rates.entry(key).or_insert_with(|| {
                let (mut rates, slots) =
                    with_slots(&mut graph, &[&condition.rates[..], &events.nodes()].concat());
                let events = events.clone().with_nodes(&rates.split_off(condition.rates.len()));
                let key = (rates, events.list.clone(), slots.len(), start.to_bits());
                let shape = *by_shape.entry(key).or_insert_with_key(|(rates, ..)| {
                    shapes.push(Shape::new(
                        &graph,
                        (start, rates, events),
                        slots.len(),
                        options,
                        simd.resolve(),
                    ));
                    shapes.len() - 1
                });
                (shape, slots)
            });
            let mut simulation = Simulation {
                after: condition.after,
                shape: *shape,
                slots: slots.clone(),
                initial: condition.initial.iter().map(|&node| functions.add(&graph, node)).collect(),
                settings: condition.settings.clone(),
                columns: parameters_among(graph.inputs_of(&condition.initial).iter().chain(&*slots)),
                times: Vec::new(),
                settles: comes_first,
                wanted: Vec::new(),
                observations: Vec::new(),
            };
            simulation.plan_readings(&readings, condition.last_change(&graph), &graph, &mut functions);
            let Shape { is_moving, end, .. } = &mut shapes[*shape];
            is_moving
                .iter_mut()
                .zip(slots)
                .for_each(|(moves, slot)| *moves |= matches!(slot, Input::Parameter(_)));
            *end = simulation.times.last().map_or(*end, |last| last.max(*end));
            simulations.push(simulation);
        }
        for (index, first) in (0..).zip(&conditions).filter_map(|(index, each)| Some((index, each.after?))) {
            let both = simulations[index].columns.iter().chain(&simulations[first].columns);
            simulations[index].columns = ascending(both.copied());
        }
        let groups = column_groups(&simulations, parameter_count);
        CompiledProtocol { functions, shapes, simulations, reading_count: readings.len(), groups, options }
    }
}

impl Condition {
    /// The time of its last event that has one. The search for a steady state begins after that.
    fn last_change(&self, graph: &Graph) -> Option<f64> {
        let setting =
            |input| if let Input::Setting(at) = input { self.settings[at as usize] } else { f64::NAN };
        let times = self.events.list.iter().flat_map(|event| match &event.trigger {
            Trigger::At(times) => &times[..],
            _ => &[],
        });
        times.map(|&time| graph.evaluate(time, &setting)).reduce(f64::max)
    }
}

impl Simulation {
    /// `readings` are its own, each with its place among all.
    fn plan_readings(
        &mut self,
        readings: &[(usize, Reading)],
        last_change: Option<f64>,
        graph: &Graph,
        functions: &mut Functions,
    ) {
        self.times = readings.iter().map(|(_, reading)| reading.time).collect();
        sort_distinct(&mut self.times);
        self.settles |= self.times.pop_if(|last| last.is_infinite()).is_some();
        let is_later = |change: &f64| self.settles && self.times.last().is_none_or(|last| last < change);
        self.times.extend(last_change.filter(is_later));
        self.observations = vec![Vec::new(); self.times.len() + 1];
        for &(reading, Reading { time, node, .. }) in readings {
            let row = self.times.partition_point(|&earlier| earlier < time);
            self.observations[row].push(Observation { reading, function: functions.add(graph, node) });
        }
        let nodes: Vec<Node> = readings.iter().map(|(_, reading)| reading.node).collect();
        self.wanted = match self.settles {
            true => (0..self.initial.len()).collect(),
            false => states_read(graph, &nodes),
        };
    }

    /// Those of its columns that are in the group.
    fn columns_in(&self, group: &Range<usize>) -> &[usize] {
        let [start, end] =
            [group.start, group.end].map(|bound| self.columns.partition_point(|&each| each < bound));
        &self.columns[start..end]
    }
}

fn ascending(indices: impl Iterator<Item = usize>) -> Vec<usize> {
    Vec::from_iter(indices.collect_tree::<BTreeSet<usize>>())
}

fn parameters_among<'a>(inputs: impl Iterator<Item = &'a Input>) -> Vec<usize> {
    ascending(
        inputs.filter_map(
            |input| if let Input::Parameter(index) = input { Some(*index as usize) } else { None },
        ),
    )
}

/// As few groups as leave no condition more columns than can be solved together, and those as even as may be.
fn column_groups(simulations: &[Simulation], parameter_count: usize) -> Vec<Range<usize>> {
    let split = |most: usize| {
        let (mut groups, mut start) = (Vec::new(), 0);
        while start < parameter_count {
            let rest = start..parameter_count;
            let first_left_out = simulations.iter().filter_map(|each| each.columns_in(&rest).get(most));
            let end = first_left_out.min().map_or(parameter_count, |&column| column);
            groups.push(start..end);
            start = end;
        }
        groups
    };
    let fewest = split(MOST_COLUMNS);
    (COLUMNS_IN_A_VECTOR..MOST_COLUMNS)
        .step_by(COLUMNS_IN_A_VECTOR)
        .map(split)
        .find(|groups| groups.len() == fewest.len())
        .unwrap_or(fewest)
}

impl Model for CompiledProtocol {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, None, sink);
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, group: usize, points: &[&[f64]], sink: Sink) {
        self.evaluate(points, Some(self.groups[group].clone()), sink);
    }
}
