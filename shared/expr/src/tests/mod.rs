mod derivative;
mod math;
mod special;
mod switches;
mod syntax;
mod text;

use proptest::test_runner::{Config, RngSeed};

use crate::{Expression, Graph, Input, Node};

const X: Input = Input::Parameter(0);
const P: Input = Input::Parameter(1);

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Over the parameters `x` and `p`, the state `y` and the time.
fn lower(text: &str) -> (Graph, Node) {
    let mut graph = Graph::default();
    let names = [("x", X), ("p", P), ("y", Input::State(0)), ("t", Input::Time)]
        .map(|(name, input)| (name, graph.input(input)));
    let lookup = |name: &str| names.iter().find(|known| known.0 == name).map(|known| known.1);
    let root = Expression::parse(text).expect(text).lower(&mut graph, &lookup).expect(text);
    (graph, root)
}

/// Differentiated by each of `by` in turn.
fn value(text: &str, by: &[Input], x: f64, p: f64) -> f64 {
    let (mut graph, root) = lower(text);
    let root = by.iter().fold(root, |root, &by| graph.derivatives(&[root], by)[0]);
    graph.evaluate(root, &|input| if input == X { x } else { p })
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64, what: &str) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{what}: {actual} against {expected}"
    );
}
