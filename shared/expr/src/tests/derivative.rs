use std::f64::consts::LN_2;

use super::{P, X, assert_close, lower, value};
use crate::{FUNCTIONS, Input};

#[test]
fn first_and_second_derivatives_agree_with_differences() {
    let calls = FUNCTIONS.iter().map(|&name| match name {
        "if" => "if(x < p, x*x*p, p)".to_owned(),
        "pow" | "min" | "max" | "atan2" | "arctan2" => format!("{name}(x*p, x + p*p)"),
        "mod" => "mod(-9*x*p, x + p*p)".to_owned(),
        "acosh" | "arccosh" => format!("{name}(1 + x*p)"),
        _ => format!("{name}(x*p)"),
    });
    let others = [
        "lgamma(-40*x*p)",
        "x/p - p/x",
        "x^p / (2^p + x^p)",
        "x/(p + exp(-x*p))",
        "abs(x - p)^3",
        "x^-2.5 * sqrt(p)",
        "-x^5",
    ];
    let (x, p, step) = (0.4, 1.3, 1e-6);
    for text in calls.chain(others.map(String::from)) {
        for first in [&[][..], &[X], &[P]] {
            for (by, dx, dp) in [(X, step, 0.0), (P, 0.0, step)] {
                let rise = value(&text, first, x + dx, p + dp) - value(&text, first, x - dx, p - dp);
                assert_close(value(&text, &[first, &[by]].concat(), x, p), rise / (2.0 * step), 1e-7, &text);
            }
        }
    }
}

#[test]
fn awkward_points_give_the_limit() {
    let cases: &[(&str, &[Input], f64, f64, f64)] = &[
        ("x^p", &[P], 0.0, 2.5, 0.0),
        ("x^p", &[P, P], 0.0, 2.5, 0.0),
        ("x^p", &[P, X], 0.0, 2.5, 0.0),
        ("x^p", &[X, P], 0.0, 2.5, 0.0),
        ("x^p", &[X], 0.0, 1.0, 1.0),
        ("x^p", &[X], 0.0, 0.0, 0.0),
        ("x^p", &[X, X], 0.0, 2.0, 2.0),
        ("x^p", &[X, X], 0.0, 1.0, 0.0),
        ("x^p", &[X], -2.0, 3.0, 12.0),
        ("x^p", &[P], 2.0, 3.0, 8.0 * LN_2),
        ("x^p / (2^p + x^p)", &[P], 0.0, 0.7, 0.0),
        ("1 / (1 + (p/x)^p)", &[P], 0.0, 0.7, 0.0),
        ("(x/p)^0.7", &[P], 0.0, 2.0, 0.0),
        ("sqrt(x*p)", &[P], 0.0, 2.0, 0.0),
        ("(x*p)^0.5", &[P, P], 0.0, 2.0, 0.0),
        ("x*sqrt(x)", &[X], 0.0, 0.0, 0.0),
        ("exp(-p/x)", &[P], 0.0, 2.0, 0.0),
        ("if(x > 0, sqrt(x), p*x)", &[X], -1.0, 2.0, 2.0),
        ("if(x > 0, x*log(x), 0)", &[X, X], 0.0, 0.0, 0.0),
        ("abs(x) + min(x, p) + max(x, p)", &[X], 2.0, 2.0, 3.0),
        ("tanh(exp(x))", &[X, X], 800.0, 0.0, 0.0),
    ];
    for &(text, by, x, p, expected) in cases {
        assert_close(value(text, by, x, p), expected, 1e-15, &format!("{text} by {by:?}"));
    }
    assert_eq!(value("sqrt(x)", &[X], 0.0, 0.0), f64::INFINITY);
}

#[test]
fn a_sigmoid_is_flat_all_along_its_tails() {
    for x in [-0.8, 0.3, 0.4, 0.7, 0.705, 0.7097, 0.71, 5.0] {
        for by in [&[X][..], &[P], &[X, X], &[X, P]] {
            assert_close(value("1/(1 + exp(p*x))", by, x, 1000.0), 0.0, 1e-100, &format!("{x} by {by:?}"));
        }
    }
}

#[test]
fn what_does_not_move_costs_nothing() {
    let (mut graph, root) = lower("x*p + exp(p) + floor(x)");
    let p = graph.input(P);
    assert_eq!(graph.derivatives(&[root], X), [p]);
    let by_time = graph.derivatives(&[root], Input::Time)[0];
    assert_eq!(graph.as_constant(by_time), Some(0.0));
}

#[test]
fn a_direction_of_zero_stays_zero_beside_an_infinite_slope() {
    let (mut graph, root) = lower("sqrt(x) + x^0.3 + 2*p");
    let [still, moving] = [0, 1].map(|index| graph.input(Input::Tangent(index)));
    let tangent = graph.tangents(&[root], &[(X, still), (P, moving)])[0];
    assert_eq!(graph.evaluate(tangent, &|input| if input == Input::Tangent(1) { 3.0 } else { 0.0 }), 6.0);
}

#[test]
fn sparse_partials_leave_out_zeros_and_keep_their_values_when_factors_are_gathered() {
    let (mut graph, root) = lower("-(3 * x / p) * x / 4 - p / (2 * x) + exp(-x / p) * -p");
    let (of_p, inputs) = (graph.input(P), [X, P]);
    let partials = graph.partials(&[root, of_p], &inputs);
    assert_eq!(Vec::from_iter(partials.iter().map(|each| (each.root, each.input))), [(0, 0), (0, 1), (1, 1)]);
    let nodes = Vec::from_iter(partials.iter().map(|each| each.node));
    let (x, p) = (1.5, 0.4);
    let decay = libm::exp(-x / p);
    let expected = [
        -1.5 * x / p + p / (2.0 * x * x) + decay,
        0.75 * x * x / (p * p) - 0.5 / x - decay * (1.0 + x / p),
        1.0,
    ];
    for nodes in [graph.with_gathered_factors(&nodes, |input| input == X), nodes] {
        let excerpt = crate::Excerpt::new(&graph, &nodes);
        let found =
            Vec::from_iter(excerpt.evaluate(&|input| if input == X { x } else { p }, &mut Vec::new()));
        found
            .into_iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_close(found, expected, 1e-14, "partial"));
    }
}
