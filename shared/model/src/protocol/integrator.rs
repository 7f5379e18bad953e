//! One compiled ODE that takes any states, with their derivatives, from one time to later ones.
//!
//! Its own parameters are a perturbation for each column, which is zero and is all that it is differentiated
//! by, and then whatever differs from one [`InitialValueProblem`] to the next.

use std::collections::BTreeMap;

use sinodal_expr::math::sort_distinct;
use sinodal_expr::{Binary, Graph, Input, Node};

use super::Condition;
use crate::compiled::compile;
use crate::definition::{Definition, Dynamics, Kind, SolverOptions};
use crate::interface::{Failure, Model};
use crate::simd::Simd;

/// A perturbation of one changes its parameter by this share. So the derivatives by it have the units of the
/// states, and are held to the states' absolute tolerance only where they matter.
const PERTURBATION: f64 = 1.0 / 1024.0;
/// Derivatives only steer a fit, so their tolerances are this much wider than the values', up to a limit.
const LOOSENING: f64 = 100.0;
const LOOSEST_RTOL: f64 = 1e-4;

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
    /// To the middle and the end of each problem's own span.
    Span,
}

impl Horizon {
    pub(super) fn of(mut times: Vec<f64>) -> Horizon {
        sort_distinct(&mut times);
        if times == [f64::INFINITY] { Horizon::Span } else { Horizon::Times(times) }
    }
}

pub(super) struct InitialValueProblem<'a> {
    pub(super) point: &'a [f64],
    pub(super) settings: &'a [f64],
    pub(super) from: &'a Snapshot,
    /// The unit of the integrator's times: 1, unless its horizon is a span.
    pub(super) span: f64,
}

pub(super) struct Integrator {
    model: Box<dyn Model>,
    loose_model: Box<dyn Model>,
    columns: Vec<usize>,
    times: Vec<f64>,
}

impl Integrator {
    pub(super) fn new(
        graph: &Graph,
        condition: &Condition,
        columns: &[usize],
        horizon: Horizon,
        mut options: SolverOptions,
        simd: Simd,
    ) -> Integrator {
        let (mut graph, rates) = graph.extract(&condition.rates);
        // In the order of `arguments`.
        let mut next = 0..;
        let mut take = |count: usize| -> Vec<Node> {
            next.by_ref().take(count).map(|index| graph.input(Input::Parameter(index))).collect()
        };
        let [perturbations, values, units] = [columns.len(); 3].map(&mut take);
        let [clock, mut initial, tangents, settings] =
            [2, rates.len(), rates.len() * columns.len(), condition.settings.len()].map(&mut take);

        let mut replacements = BTreeMap::new();
        for (position, &column) in columns.iter().enumerate() {
            let perturbed =
                add_product(&mut graph, values[position], units[position], perturbations[position]);
            replacements.insert(graph.input(Input::Parameter(column as u32)), perturbed);
            for (state, &tangent) in initial.iter_mut().zip(&tangents[position * rates.len()..]) {
                *state = add_product(&mut graph, *state, tangent, perturbations[position]);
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
        let compiled = |loosening: f64| {
            let (rtol, atol) = (loosening * options.rtol, loosening * options.atol);
            let kind = Kind::Ode(dynamics.clone(), SolverOptions { rtol, atol, ..options });
            let (graph, outputs) = (graph.clone(), outputs.clone());
            compile(Definition { graph, parameter_count: columns.len(), outputs, kind }, simd)
        };
        let [model, loose_model] = [1.0, (LOOSEST_RTOL / options.rtol).clamp(1.0, LOOSENING)].map(compiled);
        Integrator { model, loose_model, columns: columns.to_vec(), times }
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

    fn arguments(&self, problem: &InitialValueProblem) -> Vec<f64> {
        let Snapshot { time, states, tangents } = problem.from;
        let values = self.columns.iter().map(|&column| problem.point[column]);
        let mut arguments = vec![0.0; self.columns.len()];
        arguments.extend(values.clone().chain(values.clone().map(unit_of)).chain([*time, problem.span]));
        arguments.extend(states);
        let end = arguments.len() + states.len() * self.columns.len();
        for (tangents, value) in tangents.chunks(states.len()).zip(values) {
            arguments.extend(tangents.iter().map(|tangent| tangent * unit_of(value)));
        }
        arguments.resize(end, 0.0);
        arguments.extend(problem.settings);
        arguments
    }

    /// For each problem, a snapshot at each time. They have tangents if the problems begin with some.
    pub(super) fn advance(&self, problems: &[InitialValueProblem]) -> Vec<Result<Vec<Snapshot>, Failure>> {
        let begin = |problem: &InitialValueProblem| {
            let at = |time: &f64| Snapshot {
                time: problem.from.time + problem.span * time,
                ..problem.from.clone()
            };
            Ok(self.times.iter().map(at).collect())
        };
        let mut trajectories: Vec<Result<Vec<Snapshot>, Failure>> = problems.iter().map(begin).collect();
        let Some(first) = problems.first().filter(|problem| !problem.from.states.is_empty()) else {
            return trajectories;
        };
        let (state_count, rows) = (first.from.states.len(), self.rows());
        let arguments: Vec<Vec<f64>> = problems.iter().map(|problem| self.arguments(problem)).collect();
        let arguments: Vec<&[f64]> = arguments.iter().map(Vec::as_slice).collect();
        self.model.predict(&arguments, &mut |problem, values| match (values, &mut trajectories[problem]) {
            (Ok(values), Ok(trajectory)) => {
                for (state, series) in values.chunks(rows).enumerate() {
                    trajectory.iter_mut().zip(series).for_each(|(at, &value)| at.states[state] = value);
                }
            }
            (values, trajectory) => *trajectory = values.map(|_| Vec::new()),
        });
        if first.from.tangents.is_empty() {
            return trajectories;
        }
        for (group, columns) in self.model.column_groups().iter().enumerate() {
            self.loose_model.differentiate(group, &arguments, &mut |problem, values| {
                let Ok(trajectory) = &mut trajectories[problem] else { return };
                let values = match values {
                    Ok(values) => values,
                    Err(failure) => return trajectories[problem] = Err(failure),
                };
                for (cell, series) in (columns.start * state_count..).zip(values.chunks(rows)) {
                    let unit = unit_of(problems[problem].point[self.columns[cell / state_count]]);
                    trajectory
                        .iter_mut()
                        .zip(series)
                        .for_each(|(at, value)| at.tangents[cell] = value / unit);
                }
            });
        }
        trajectories
    }
}

fn unit_of(value: f64) -> f64 {
    PERTURBATION * if value.abs() < 1e-100 { 1.0 } else { value.abs() }
}

fn add_product(graph: &mut Graph, base: Node, a: Node, b: Node) -> Node {
    let product = graph.binary(Binary::Mul, a, b);
    graph.binary(Binary::Add, base, product)
}
