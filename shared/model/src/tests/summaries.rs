use libm::{exp, log};

use super::events::{Due, Written, assert_follows, with_events};
use super::*;
use crate::SummaryKind::{FirstTime, Integral, Peak, PeakTime, Value};

const OUTPUTS: [&str; 4] = ["s0", "s1", "s2", "s3"];

/// Each is of an expression, from one time and to another.
fn summarised(mut definition: Definition, summaries: &[(SummaryKind, [&str; 3])]) -> Definition {
    let (Kind::Ode(dynamics, _) | Kind::Map(dynamics)) = &mut definition.kind else { panic!("no dynamics") };
    for &(kind, texts) in summaries {
        let [of, from, to] = lower(&mut definition.graph, texts)[..] else { unreachable!() };
        dynamics.events.summaries.push(Summary { kind, of, from, to });
    }
    definition
}

#[track_caller]
fn assert_summaries(
    (states, events): (&[(&str, &str)], &[Written]),
    summaries: &[(SummaryKind, [&str; 3])],
    point: &[f64],
    exact: impl Fn(&[f64]) -> Vec<f64>,
) {
    let define = |options| {
        let definition = ode_with_outputs(states, &OUTPUTS[..summaries.len()], &[10.0], options);
        summarised(with_events(definition, events, point.len()), summaries)
    };
    assert_follows(define, point, exact);
}

#[test]
fn an_absorbed_dose_has_the_textbook_peak_and_area() {
    let states = [("c", "-a * x"), ("0", "a * x - b * y")];
    let summaries = [
        (Peak, ["y", "0", "10"]),
        (PeakTime, ["y^2", "0", "10"]),
        (Integral, ["y", "d", "10"]),
        (Value, ["y", "d", "d"]),
    ];
    assert_summaries((&states, &[]), &summaries, &[1.5, 0.2, 4.0, 3.0], |p| {
        let (scale, top) = (p[2] * p[0] / (p[0] - p[1]), log(p[0] / p[1]) / (p[0] - p[1]));
        let amount = |time: f64| scale * (exp(-p[1] * time) - exp(-p[0] * time));
        let area = |time: f64| scale * (exp(-p[0] * time) / p[0] - exp(-p[1] * time) / p[1]);
        vec![amount(top), top, area(10.0) - area(p[3]), amount(p[3])]
    });
}

#[test]
fn a_peak_at_a_jump_or_a_corner_moves_with_it() {
    let whole = |kind, of| (kind, [of, "0", "10"]);
    let both = |of| [whole(Peak, of), whole(PeakTime, of)];
    // Just after a bolus.
    let bolus: [Written; 1] = [(Due::At(&["b"]), &[(0, "x + 3")])];
    assert_summaries((&[("1", "-a * x")], &bolus), &both("x"), &[0.4, 2.0], |p| {
        vec![3.0 + exp(-p[0] * p[1]), p[1]]
    });
    // At the end of an infusion.
    let infusion = [("0", "if(t < b, 1, 0) - a * x")];
    assert_summaries((&infusion, &[]), &both("x"), &[0.4, 2.0], |p| {
        vec![(1.0 - exp(-p[0] * p[1])) / p[0], p[1]]
    });
    // Just before a reset.
    let reset: [Written; 1] = [(Due::When("x > b"), &[(0, "-100")])];
    assert_summaries((&[("1", "a * x")], &reset), &both("x"), &[0.4, 2.0], |p| vec![p[1], log(p[1]) / p[0]]);
    // Where two lines meet.
    let meeting = |p: &[f64]| vec![p[0] * p[1] / (1.0 + p[0]), p[1] / (1.0 + p[0])];
    assert_summaries((&[("0", "a")], &[]), &both("min(x, b - t)"), &[0.4, 2.0], meeting);
    // At either end of its span.
    let ends =
        [(Peak, ["x", "0", "b"]), (Peak, ["-x", "b", "10"]), (PeakTime, ["-x", "b", "10"]), whole(Peak, "x")];
    assert_summaries((&[("0", "a")], &[]), &ends, &[0.4, 2.0], |p| {
        vec![p[0] * p[1], -p[0] * p[1], p[1], 10.0 * p[0]]
    });
}

#[test]
fn a_peak_of_what_turns_faster_than_the_states_is_found() {
    let summaries = [(PeakTime, ["x * sin(a * t) - (t - 5)^2", "0", "10"])];
    let definition =
        summarised(ode_with_outputs(&[("1", "0")], &["s0"], &[10.0], using(Solver::Auto)), &summaries);
    // A crest of the sine lies on the parabola's.
    assert_close(
        &predict(&*compile(definition, Simd::Auto), &[8.1 * std::f64::consts::PI]).unwrap(),
        &[5.0],
        1e-7,
    );
}

#[test]
fn the_first_time_of_a_condition_may_be_the_start_or_never() {
    let summaries = [
        (FirstTime, ["x > b", "0", "10"]),
        (FirstTime, ["x > 0", "0", "10"]),
        (FirstTime, ["x > 0", "b", "10"]),
    ];
    assert_summaries((&[("1", "a * x")], &[]), &summaries, &[0.4, 2.0], |p| {
        vec![log(p[1]) / p[0], 0.0, p[1]]
    });
    let unmet = [(FirstTime, ["x < 0", "0", "1"]), (Integral, ["x", "0", "2"]), (Peak, ["x", "0.7", "0.2"])];
    let definition =
        summarised(ode_with_outputs(&[("1", "x")], &OUTPUTS[..3], &[1.0], using(Solver::Auto)), &unmet);
    let values = predict(&*compile(definition, Simd::Auto), &[]).unwrap();
    assert!(values[0] == f64::INFINITY && values[1].is_nan() && values[2].is_nan(), "{values:?}");
}

#[test]
fn a_map_is_summarised_over_its_steps() {
    // 1, 2, 4, 8 - 7, 2, 4.
    let cull: [Written; 1] = [(Due::At(&["3"]), &[(0, "x - 7")])];
    let summaries = [
        (Peak, ["x", "0", "4"]),
        (Integral, ["x", "1", "4"]),
        (Value, ["x", "5", "5"]),
        (FirstTime, ["x > 3", "3", "5"]),
    ];
    let define =
        |_| summarised(with_events(map(&[("1", "a * x")], &OUTPUTS, 0.0, &[5.0]), &cull, 1), &summaries);
    assert_follows(define, &[2.0], |p| {
        let (square, culled) = (p[0] * p[0], p[0] * p[0] * p[0] - 7.0);
        vec![square, p[0] + square + culled, culled * square, 5.0]
    });
}
