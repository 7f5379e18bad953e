//! One compiled ODE that takes any states, with their derivatives, from one time to later ones.
//!
//! Its own parameters are a nudge for each column, which is zero and is all that it is differentiated
//! by, and then whatever differs from one [`Leg`] to the next.

use std::collections::BTreeMap;

use sinodal_expr::{Binary, Graph, Input, Node};

use super::Condition;
use crate::{Definition, Dynamics, Failure, Kind, Model, Simd, SolverOptions};

/// A nudge of one changes its parameter by this share. So the derivatives by it have the units of the
/// states, and are held to the states' absolute tolerance only where they matter.
const NUDGE: f64 = 1.0 / 1024.0;
/// Derivatives only steer a fit, so their tolerances are this much wider than the values', up to a limit.
const SLACK: f64 = 100.0;
const SLACKEST_RTOL: f64 = 1e-4;

#[derive(Clone, Default)]
pub(super) struct Snapshot {
    pub(super) time: f64,
    pub(super) states: Vec<f64>,
    /// The states' derivatives, column after column. Empty where none are wanted.
    pub(super) tangents: Vec<f64>,
}

pub(super) enum Horizon {
    /// From time zero through these.
    Times(Vec<f64>),
    /// To the middle and the end of each leg's own span.
    Span,
}

impl Horizon {
    pub(super) fn of(mut times: Vec<f64>) -> Horizon {
        times.sort_by(f64::total_cmp);
        times.dedup();
        if times == [f64::INFINITY] { Horizon::Span } else { Horizon::Times(times) }
    }
}

pub(super) struct Leg<'a> {
    pub(super) point: &'a [f64],
    pub(super) settings: &'a [f64],
    pub(super) from: &'a Snapshot,
    /// The unit of the flow's times: 1, unless its horizon is a span.
    pub(super) span: f64,
}

pub(super) struct Flow {
    model: Box<dyn Model>,
    slack_model: Box<dyn Model>,
    columns: Vec<usize>,
    times: Vec<f64>,
}

impl Flow {
    pub(super) fn new(
        graph: &Graph,
        condition: &Condition,
        columns: &[usize],
        horizon: Horizon,
        mut options: SolverOptions,
        simd: Simd,
    ) -> Flow {
        let (mut graph, rates) = graph.extract(&condition.rates);
        // In the order of `arguments`.
        let mut next = 0..;
        let mut take = |count: usize| -> Vec<Node> {
            next.by_ref().take(count).map(|index| graph.input(Input::Parameter(index))).collect()
        };
        let [nudges, values, units] = [columns.len(); 3].map(&mut take);
        let [clock, mut initial, tangents, settings] =
            [2, rates.len(), rates.len() * columns.len(), condition.settings.len()].map(&mut take);

        let mut replacements = BTreeMap::new();
        for (position, &column) in columns.iter().enumerate() {
            let nudged = add_product(&mut graph, values[position], units[position], nudges[position]);
            replacements.insert(graph.input(Input::Parameter(column as u32)), nudged);
            for (state, &tangent) in initial.iter_mut().zip(&tangents[position * rates.len()..]) {
                *state = add_product(&mut graph, *state, tangent, nudges[position]);
            }
        }
        replacements
            .extend((0..).zip(settings).map(|(index, node)| (graph.input(Input::Setting(index)), node)));
        let (times, update) = match horizon {
            Horizon::Times(times) => (times, graph.substitute(&rates, &replacements)),
            Horizon::Span => {
                options.max_step = f64::INFINITY;
                let (fraction, [origin, span]) = (graph.input(Input::Time), [clock[0], clock[1]]);
                replacements.insert(fraction, add_product(&mut graph, origin, span, fraction));
                let rates = graph.substitute(&rates, &replacements);
                (
                    vec![0.5, 1.0],
                    rates.into_iter().map(|rate| graph.binary(Binary::Mul, span, rate)).collect(),
                )
            }
        };
        let outputs: Vec<Node> =
            (0..rates.len() as u32).map(|state| graph.input(Input::State(state))).collect();
        let dynamics = Dynamics { start: 0.0, initial, update, times: times.clone(), signals: Vec::new() };
        let [model, slack_model] = [1.0, (SLACKEST_RTOL / options.rtol).clamp(1.0, SLACK)].map(|slack| {
            let options = SolverOptions { rtol: slack * options.rtol, atol: slack * options.atol, ..options };
            let (graph, outputs, kind) =
                (graph.clone(), outputs.clone(), Kind::Ode(dynamics.clone(), options));
            crate::compile(Definition { graph, parameter_count: columns.len(), outputs, kind }, simd)
        });
        Flow { model, slack_model, columns: columns.to_vec(), times }
    }

    pub(super) fn rows(&self) -> usize {
        self.times.len()
    }

    pub(super) fn row_at(&self, time: f64) -> usize {
        self.times.partition_point(|&earlier| earlier < time)
    }

    pub(super) fn has_exact_derivatives(&self) -> bool {
        self.model.has_exact_derivatives()
    }

    fn arguments(&self, leg: &Leg) -> Vec<f64> {
        let Snapshot { time, states, tangents } = leg.from;
        let values = self.columns.iter().map(|&column| leg.point[column]);
        let mut arguments = vec![0.0; self.columns.len()];
        arguments.extend(values.clone().chain(values.clone().map(unit_of)).chain([*time, leg.span]));
        arguments.extend(states);
        let end = arguments.len() + states.len() * self.columns.len();
        for (tangents, value) in tangents.chunks(states.len()).zip(values) {
            arguments.extend(tangents.iter().map(|tangent| tangent * unit_of(value)));
        }
        arguments.resize(end, 0.0);
        arguments.extend(leg.settings);
        arguments
    }

    /// For each leg, a snapshot at each time. They have tangents if the legs begin with some.
    pub(super) fn advance(&self, legs: &[Leg]) -> Vec<Result<Vec<Snapshot>, Failure>> {
        let begin = |leg: &Leg| {
            let at = |time: &f64| Snapshot { time: leg.from.time + leg.span * time, ..leg.from.clone() };
            Ok(self.times.iter().map(at).collect())
        };
        let mut tracks: Vec<Result<Vec<Snapshot>, Failure>> = legs.iter().map(begin).collect();
        let Some(first) = legs.first().filter(|leg| !leg.from.states.is_empty()) else { return tracks };
        let (state_count, rows) = (first.from.states.len(), self.rows());
        let arguments: Vec<Vec<f64>> = legs.iter().map(|leg| self.arguments(leg)).collect();
        let arguments: Vec<&[f64]> = arguments.iter().map(Vec::as_slice).collect();
        self.model.predict(&arguments, &mut |leg, values| match (values, &mut tracks[leg]) {
            (Ok(values), Ok(track)) => {
                for (state, series) in values.chunks(rows).enumerate() {
                    track.iter_mut().zip(series).for_each(|(at, &value)| at.states[state] = value);
                }
            }
            (values, track) => *track = values.map(|_| Vec::new()),
        });
        if first.from.tangents.is_empty() {
            return tracks;
        }
        for (group, columns) in self.model.column_groups().iter().enumerate() {
            self.slack_model.differentiate(group, &arguments, &mut |leg, values| match (
                values,
                &mut tracks[leg],
            ) {
                (_, Err(_)) => {}
                (Err(failure), track) => *track = Err(failure),
                (Ok(values), Ok(track)) => {
                    for (cell, series) in (columns.start * state_count..).zip(values.chunks(rows)) {
                        let unit = unit_of(legs[leg].point[self.columns[cell / state_count]]);
                        track.iter_mut().zip(series).for_each(|(at, value)| at.tangents[cell] = value / unit);
                    }
                }
            });
        }
        tracks
    }
}

fn unit_of(value: f64) -> f64 {
    NUDGE * if value.abs() < 1e-100 { 1.0 } else { value.abs() }
}

fn add_product(graph: &mut Graph, base: Node, a: Node, b: Node) -> Node {
    let product = graph.binary(Binary::Mul, a, b);
    graph.binary(Binary::Add, base, product)
}
