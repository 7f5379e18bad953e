//! Models driven by measured inputs.

use libm::{exp, expm1};

use super::*;
use crate::Between::{Hold, Linear};

const ALL_SOLVERS: [Solver; 3] = [Solver::Auto, Solver::Explicit, Solver::Stiff];

/// One state that starts at zero.
fn integral(rate: &str, signals: &[Arc<Signal>], times: &[f64], options: SolverOptions) -> Box<dyn Model> {
    compile(driven(ode_with_outputs(&[("0", rate)], &["x"], times, options), signals), Simd::Auto)
}

/// The exact solution of `x' = k (u - x)` from zero, at the last row.
fn relaxed(signal: &Signal, k: f64) -> f64 {
    signal.times.windows(2).zip(signal.values.windows(2)).fold(0.0, |x, (t, u)| {
        let change = if signal.between == Linear { u[1] - u[0] } else { 0.0 };
        let z = k * (t[1] - t[0]);
        u[0] + change + (x - u[0]) * exp(-z) + change * expm1(-z) / z
    })
}

#[test]
fn a_signal_has_its_rows_values_and_holds_its_ends() {
    let rows = [(1.0, 1000.0), (2.0, 0.1), (4.0, 2.1)];
    let times = [0.0, 1.0, 2.0, 3.0, 4.0, 9.0];
    assert_eq!(signal(Linear, rows).sampled(&times), [1000.0, 1000.0, 0.1, 1.1, 2.1, 2.1]);
    assert_eq!(signal(Hold, rows).sampled(&times), [1000.0, 1000.0, 0.1, 0.1, 2.1, 2.1]);
}

#[test]
fn initial_values_rates_and_outputs_read_signals() {
    let signals = [signal(Linear, [(-1.0, 0.0), (3.0, 8.0)]), signal(Hold, [(1.0, 5.0), (2.0, 7.0)])];
    let times = [0.0, 0.5, 1.9, 2.0, 3.0, 4.5];
    // Up to time 3, u is 2 + 2t.
    let x = |t: f64| {
        if t <= 3.0 { 2.0 * t + 2.0 * exp(-t) } else { 8.0 + (2.0 * exp(-3.0) - 2.0) * exp(3.0 - t) }
    };
    let y = |t: f64| 5.0 + 5.0 * t + 2.0 * (t - 2.0).max(0.0);
    let read = |t: f64| (2.0 + 2.0 * t).min(8.0) * if t < 2.0 { 5.0 } else { 7.0 };
    for solver in ALL_SOLVERS {
        let definition =
            ode_with_outputs(&[("u", "u - x"), ("v", "v")], &["x", "y", "u*v"], &times, tight(solver));
        let model = compile(driven(definition, &signals), Simd::Auto);
        assert_close(&predict(&*model, &[]).unwrap(), &tabulate(&[&x, &y, &read], &times), 1e-9);
    }
}

#[test]
fn a_map_reads_the_row_that_it_leaves() {
    // 0.14 + 1 is above 1.14, and 0.36 + 1 is below 1.36.
    for times in [[0.14, 1.14, 2.14], [0.36, 1.36, 2.36]] {
        let signals =
            [Hold, Linear].map(|between| signal(between, times.into_iter().zip([1.0, 10.0, 100.0])));
        let definition = map(&[("v", "x + a*u"), ("0", "v")], &["x", "y", "u"], times[0], &times);
        let model = compile(driven(definition, &signals), Simd::Auto);
        assert_eq!(predict(&*model, &[2.0]).unwrap(), [1.0, 3.0, 23.0, 0.0, 1.0, 10.0, 1.0, 10.0, 100.0]);
        assert_eq!(jacobian(&*model, &[2.0])[..3], [0.0, 1.0, 11.0]);
    }
}

#[test]
fn a_pulse_of_one_row_is_found_and_the_flat_rows_cost_nothing() {
    for (solver, between) in ALL_SOLVERS.into_iter().flat_map(|solver| [(solver, Linear), (solver, Hold)]) {
        let pulse = signal(between, (0..100_000).map(|row| (f64::from(row), f64::from(row == 87_654))));
        let model = integral("u", &[pulse], &[87_000.0, 99_999.0], using(solver));
        assert_close(&predict(&*model, &[]).unwrap(), &[0.0, 1.0], 1e-9);
        assert!(steps_spent() < 20.0, "{} steps", steps_spent());
    }
}

#[test]
fn a_slow_state_takes_a_step_for_each_row() {
    for (solver, between) in BOTH_SOLVERS.into_iter().flat_map(|solver| [(solver, Linear), (solver, Hold)]) {
        for rows in [1000, 10_000] {
            let input = [noise(between, rows)];
            let model = integral("a * (u - x)", &input, &[rows as f64 - 1.0], using(solver));
            assert_close(&predict(&*model, &[0.01]).unwrap(), &[relaxed(&input[0], 0.01)], 1e-6);
            assert!(steps_spent() < 1.02 * rows as f64, "{} steps for {rows} rows", steps_spent());
        }
    }
}

#[test]
fn knots_add_to_the_budget_and_are_no_sign_of_stiffness() {
    let input = [noise(Linear, 100_000)];
    // A long quiet end, which the steps among the rows would never reach.
    let times = [99_999.0, 1e9];
    let [auto, explicit] = [Solver::Auto, Solver::Explicit].map(|solver| {
        let states = [("0", "if(t < 1e5, 1, 0) * (u - x)")];
        let definition = driven(ode_with_outputs(&states, &["x"], &times, using(solver)), &input);
        predict(&*compile(definition, Simd::Auto), &[]).unwrap()
    });
    assert!(steps_spent() > 2.0 * SolverOptions::default().max_steps as f64);
    assert_eq!(auto, explicit);
    assert_close(&auto[..1], &[relaxed(&input[0], 1.0)], 1e-6);
}

#[test]
fn a_stiff_model_is_still_found_stiff_among_knots() {
    for (between, rate) in [(Linear, 1e3), (Hold, 1e3), (Linear, 1e7), (Hold, 1e7)] {
        let input = [noise(between, 2000)];
        let [auto, stiff] = [Solver::Auto, Solver::Stiff].map(|solver| {
            let options = SolverOptions { max_steps: 1000, ..using(solver) };
            predict(&*integral("a * (u - x)", &input, &[1999.0], options), &[rate]).unwrap()
        });
        assert_eq!(auto, stiff);
        assert_close(&auto, &[relaxed(&input[0], rate)], 1e-6);
    }
}

/// How long a linear signal is above `level`, the derivative of that as the level rises, and the area there.
fn excess(signal: &Signal, level: f64) -> [f64; 3] {
    let mut sums = [0.0; 3];
    for pair in signal.values.windows(2) {
        let (low, high) = (pair[0].min(pair[1]) - level, pair[0].max(pair[1]) - level);
        if low > 0.0 {
            sums = [sums[0] + 1.0, sums[1], sums[2] + (low + high) / 2.0];
        } else if high > 0.0 {
            let time = high / (high - low);
            sums = [sums[0] + time, sums[1] - 1.0 / (high - low), sums[2] + time * high / 2.0];
        }
    }
    sums
}

#[test]
fn thresholds_are_located_and_sensitivities_jump_there() {
    let input = [noise(Linear, 300)];
    // All but the first are the values of some rows.
    for (solver, level) in
        BOTH_SOLVERS.into_iter().flat_map(|solver| [1.234, 2.0, 0.1, 0.0].map(|a| (solver, a)))
    {
        let [time, by_level, area] = excess(&input[0], level);
        let cases = [
            ("if(u > a, 1, 0)", time, by_level),
            ("if((u + 1)^3 > (a + 1)^3, 1, 0)", time, by_level),
            ("max(u - a, 0)", area, -time),
            ("(abs(u - a) + u - a) / 2", area, -time),
        ];
        for (rate, value, derivative) in cases {
            let model = integral(rate, &input, &[299.0], using(solver));
            assert!(model.has_exact_derivatives());
            assert_close(&predict(&*model, &[level]).unwrap(), &[value], 1e-10);
            assert_close(&jacobian(&*model, &[level]), &[derivative], 1e-9);
        }
    }
}

#[test]
fn floors_and_curved_conditions_are_located_within_a_piece() {
    let ramps = [signal(Linear, [(0.0, 0.0), (10.0, 5.0)]), signal(Linear, [(0.0, 5.0), (10.0, 0.0)])];
    let cases =
        [("floor(u)", 20.0), ("round(-u)", -25.0), ("mod(v, 2)", 9.0), ("1e4 * (u*v > 6.25 - 1e-8)", 4.0)];
    for (solver, (rate, area)) in BOTH_SOLVERS.into_iter().flat_map(|solver| cases.map(|case| (solver, case)))
    {
        assert_close(&predict(&*integral(rate, &ramps, &[10.0], using(solver)), &[]).unwrap(), &[area], 1e-7);
    }
}

#[test]
fn a_root_never_sees_the_wrong_side_of_its_guard() {
    let input = [noise(Linear, 300)];
    let primitive = |height: f64| 0.4 * libm::pow(height.max(0.0), 2.5);
    let area = |level: f64| {
        let piece = |u: &[f64]| match u[1] - u[0] {
            0.0 => libm::pow((u[0] - level).max(0.0), 1.5),
            change => (primitive(u[1] - level) - primitive(u[0] - level)) / change,
        };
        input[0].values.windows(2).map(piece).sum()
    };
    for solver in BOTH_SOLVERS {
        for (rate, level) in
            [("(u - a)^1.5", 0.0), ("if(u > a, (u - a)^1.5, 0)", 0.7), ("if(u < a, 0, (u - a)^1.5)", 1.234)]
        {
            let model = integral(rate, &input, &[299.0], tight(solver));
            assert_close(&predict(&*model, &[level]).unwrap(), &[area(level)], 1e-7);
        }
    }
}

#[test]
fn a_knot_is_not_taken_for_a_switch_that_moves() {
    let signals =
        [signal(Hold, [(0.0, 1.0), (2.0, 5.0)]), signal(Linear, [(0.0, 0.0), (2.0, 2.0), (4.0, 3.0)])];
    // Each moves later, under the value that follows the knot.
    let cases = [("u + if(t < a, u, 0)", 5.0), ("if(u > a, 7, 0)", 0.0), ("if(u * v > 1.5 * a, 7, 0)", 0.0)];
    for (solver, (rate, derivative)) in
        BOTH_SOLVERS.into_iter().flat_map(|solver| cases.map(|case| (solver, case)))
    {
        assert_close(
            &jacobian(&*integral(rate, &signals, &[4.0], using(solver)), &[2.0]),
            &[derivative],
            1e-12,
        );
    }
}

#[test]
fn derivatives_agree_with_differences() {
    let signals = [noise(Linear, 40), noise(Hold, 25)];
    let states =
        [("a * u", "if(u > b, a * v, 0) + max(u - c, 0) - x^2 / 4"), ("1", "if(t > 9 * c, x, u) - d * y")];
    let point = [0.8, 1.57, 2.13, 0.4];
    for solver in BOTH_SOLVERS {
        let definition = ode_with_outputs(&states, &["x", "y * u"], &[3.3, 20.0, 45.0], tight(solver));
        let model = compile(driven(definition, &signals), Simd::Auto);
        let differences = (0..point.len()).flat_map(|column| {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = point;
                moved[column] += step;
                predict(&*model, &moved).unwrap()
            });
            above.into_iter().zip(below).map(|(above, below)| (above - below) / 2e-5)
        });
        assert_close(&jacobian(&*model, &point), &Vec::from_iter(differences), 1e-5);
    }
}

#[test]
fn a_point_may_hold_settings_after_its_parameters() {
    let one_parameter = |definition| compile(Definition { parameter_count: 1, ..definition }, Simd::Auto);
    let definitions = [
        formula(&["a * b * v"], 1),
        map(&[("0", "x + a * b")], &["x"], 0.0, &[1.0]),
        ode_with_outputs(&[("0", "if(t < b / 6, 2 * a * b, 0)")], &["x"], &[1.0], using(Solver::Auto)),
    ];
    for model in definitions.map(one_parameter) {
        assert_close(&predict(&*model, &[2.0, 3.0]).unwrap(), &[6.0], 1e-12);
        assert_close(&jacobian(&*model, &[2.0, 3.0]), &[3.0], 1e-12);
    }
}
