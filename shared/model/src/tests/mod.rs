//! Tests through the crate's interface, on models written as text.

mod events;
mod formula_and_map;
mod lanes;
mod protocols;
mod sensitivities;
mod signals;
mod simulated;
mod solvers;
mod summaries;
mod switches;
mod units;

use std::sync::Arc;

use sinodal_expr::{Expression, Graph, Input, Node};

use crate::*;

type Outcome = Result<Vec<f64>, Failure>;

/// Since the last call.
fn steps_spent() -> f64 {
    Effort::take().steps as f64
}

const BOTH_SOLVERS: [Solver; 2] = [Solver::Explicit, Solver::Stiff];
const ROBERTSON: [(&str, &str); 3] = [("1", "c*y*z - a*x"), ("0", "a*x - c*y*z - b*y^2"), ("0", "b*y^2")];
const ROBERTSON_RATES: [f64; 3] = [0.04, 3e7, 1e4];
const LOTKA_VOLTERRA: [(&str, &str); 2] = [("2", "a*x - b*x*y"), ("1", "c*x*y - d*y")];

/// Parameters are `a` to `e`, states `x`, `y` and `z`, columns `u` and `v`, summaries `s0` to `s3`, and an
/// event's own value `given`.
fn lower<'a>(graph: &mut Graph, texts: impl IntoIterator<Item = &'a str>) -> Vec<Node> {
    let names: Vec<(&str, Node)> = (["a", "b", "c", "d", "e"].into_iter().zip((0..).map(Input::Parameter)))
        .chain(["x", "y", "z"].into_iter().zip((0..).map(Input::State)))
        .chain(["u", "v"].into_iter().zip((0..).map(Input::Column)))
        .chain(["s0", "s1", "s2", "s3"].into_iter().zip((0..).map(Input::Summary)))
        .chain([("t", Input::Time), ("given", Input::Covariate(0))])
        .map(|(name, input)| (name, graph.input(input)))
        .collect();
    let lookup = |wanted: &str| names.iter().find(|(name, _)| *name == wanted).map(|&(_, node)| node);
    texts.into_iter().map(|text| Expression::parse(text).unwrap().lower(graph, &lookup).unwrap()).collect()
}

fn define(mut graph: Graph, outputs: &[&str], kind: Kind) -> Definition {
    let outputs = lower(&mut graph, outputs.iter().copied());
    let mut roots = outputs.clone();
    if let Kind::Ode(dynamics, _) | Kind::Map(dynamics) = &kind {
        roots.extend(dynamics.initial.iter().chain(&dynamics.update));
    }
    let parameter_count =
        graph.inputs_of(&roots).iter().filter(|input| matches!(input, Input::Parameter(_))).count();
    Definition { graph, parameter_count, outputs, kind }
}

/// Each state is its initial value and its update.
fn dynamics(graph: &mut Graph, states: &[(&str, &str)], start: f64, times: &[f64]) -> Dynamics {
    let initial = lower(graph, states.iter().map(|state| state.0));
    let update = lower(graph, states.iter().map(|state| state.1));
    Dynamics { start, initial, update, times: times.to_vec(), signals: Vec::new(), events: Events::default() }
}

fn ode_with_outputs(
    states: &[(&str, &str)],
    outputs: &[&str],
    times: &[f64],
    options: SolverOptions,
) -> Definition {
    let mut graph = Graph::default();
    let kind = Kind::Ode(dynamics(&mut graph, states, 0.0, times), options);
    define(graph, outputs, kind)
}

/// Its outputs are its states.
fn ode(states: &[(&str, &str)], times: &[f64], options: SolverOptions) -> Box<dyn Model> {
    compile(ode_with_outputs(states, &["x", "y", "z"][..states.len()], times, options), Simd::Auto)
}

fn map(states: &[(&str, &str)], outputs: &[&str], start: f64, times: &[f64]) -> Definition {
    let mut graph = Graph::default();
    let kind = Kind::Map(dynamics(&mut graph, states, start, times));
    define(graph, outputs, kind)
}

fn formula(outputs: &[&str], rows: usize) -> Definition {
    let columns = vec![vec![f64::NAN; rows], spaced(1.0, rows as f64, rows)];
    define(Graph::default(), outputs, Kind::Formula { rows, columns })
}

fn signal(between: Between, rows: impl IntoIterator<Item = (f64, f64)>) -> Arc<Signal> {
    let (times, values) = rows.into_iter().unzip();
    Arc::new(Signal { times, values, between })
}

/// A row at each whole time, with tenths from 0 to 4 in no order.
fn noise(between: Between, rows: usize) -> Arc<Signal> {
    signal(between, (0..rows).map(|row| (row as f64, (row * row * 7919 % 1009 % 41) as f64 / 10.0)))
}

/// The signals are `u` and `v`.
fn driven(mut definition: Definition, signals: &[Arc<Signal>]) -> Definition {
    let (Kind::Ode(dynamics, _) | Kind::Map(dynamics)) = &mut definition.kind else { panic!("no dynamics") };
    dynamics.signals = signals.to_vec();
    definition
}

fn using(solver: Solver) -> SolverOptions {
    SolverOptions { solver, ..SolverOptions::default() }
}

fn tight(solver: Solver) -> SolverOptions {
    SolverOptions { rtol: 1e-10, atol: 1e-13, ..using(solver) }
}

fn spaced(from: f64, to: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| from + (to - from) * index as f64 / (count - 1).max(1) as f64).collect()
}

/// Also checks that each point is answered exactly once.
fn gather(points: &[Vec<f64>], call: impl Fn(&[&[f64]], Sink)) -> Vec<Outcome> {
    let mut outcomes = vec![None; points.len()];
    call(&points.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut |index, outcome| {
        assert!(outcomes[index].replace(outcome.map(<[f64]>::to_vec)).is_none());
    });
    outcomes.into_iter().map(Option::unwrap).collect()
}

fn predict(model: &dyn Model, point: &[f64]) -> Outcome {
    gather(&[point.to_vec()], |points, sink| model.predict(points, sink)).remove(0)
}

/// Every group's columns, end to end.
fn jacobian(model: &dyn Model, point: &[f64]) -> Vec<f64> {
    let groups = 0..model.column_groups().len();
    let columns = |group| gather(&[point.to_vec()], |points, sink| model.differentiate(group, points, sink));
    groups.flat_map(columns).flat_map(Result::unwrap).collect()
}

/// Each closed form at each time, in the order of a model's values.
fn tabulate(forms: &[&dyn Fn(f64) -> f64], times: &[f64]) -> Vec<f64> {
    forms.iter().flat_map(|form| times.iter().map(|&time| form(time))).collect()
}

/// The tolerance is absolute below one and relative above.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close = (found - expected).abs() <= tolerance * expected.abs().max(1.0);
        assert!(is_close, "value {index} is {found}, not {expected}");
    }
}
