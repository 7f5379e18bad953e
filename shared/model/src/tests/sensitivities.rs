use libm::exp;

use super::*;

/// Central differences of precise predictions, scaled like the derivatives by each parameter's size.
#[track_caller]
fn assert_matches_differences(precise: &dyn Model, derivatives: &[f64], point: &[f64], tolerance: f64) {
    const NUDGE: f64 = 1e-4;
    for (column, found) in derivatives.chunks(derivatives.len() / point.len()).enumerate() {
        let [above, below] = [1.0 + NUDGE, 1.0 - NUDGE].map(|factor| {
            let mut nudged = point.to_vec();
            nudged[column] *= factor;
            predict(precise, &nudged).unwrap()
        });
        let expected: Vec<_> =
            above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * NUDGE)).collect();
        let scaled: Vec<_> = found.iter().map(|derivative| derivative * point[column]).collect();
        assert_close(&scaled, &expected, tolerance);
    }
}

#[test]
fn derivatives_pass_through_initial_values_rates_and_outputs() {
    let times = spaced(0.0, 4.0, 9);
    let decay = |t: f64| exp(-0.7 * t);
    let expected = tabulate(&[&|t| 12.0 * decay(t), &|t| -12.0 * t * decay(t), &|t| 4.0 * decay(t)], &times);
    for solver in BOTH_SOLVERS {
        let model =
            compile(ode_with_outputs(&[("a^2", "-b * x")], &["c * x"], &times, tight(solver)), Simd::Auto);
        assert_close(&jacobian(&*model, &[2.0, 0.7, 3.0]), &expected, 1e-8);
    }
}

#[test]
fn derivatives_have_their_own_error_control() {
    // The state rests at zero, so it alone would allow any step.
    let times = [1.0, 5.0];
    for solver in BOTH_SOLVERS {
        let model = ode(&[("0", "a * cos(9 * t)")], &times, using(solver));
        assert_close(&jacobian(&*model, &[0.0]), &tabulate(&[&|t| libm::sin(9.0 * t) / 9.0], &times), 1e-5);
    }
}

#[test]
fn groups_cover_the_parameters_and_match_differences() {
    let states = [("e", LOTKA_VOLTERRA[0].1), LOTKA_VOLTERRA[1]];
    let (times, point) = (spaced(0.0, 10.0, 12), [1.1, 0.8, 0.9, 1.3, 2.0]);
    let precise = ode(&states, &times, tight(Solver::Explicit));
    assert_eq!(precise.column_groups(), [0..2, 2..5]);
    for solver in BOTH_SOLVERS {
        let derivatives = jacobian(&*ode(&states, &times, using(solver)), &point);
        assert_matches_differences(&*precise, &derivatives, &point, 1e-4);
    }
}

#[test]
fn stiff_derivatives_match_differences_in_few_steps() {
    let times = [0.01, 1.0, 100.0, 1e4];
    let model = ode(&ROBERTSON, &times, SolverOptions { max_steps: 300, ..using(Solver::Auto) });
    let precise = ode(&ROBERTSON, &times, tight(Solver::Stiff));
    assert_matches_differences(&*precise, &jacobian(&*model, &ROBERTSON_RATES), &ROBERTSON_RATES, 1e-6);
}

/// A chain in which each state feeds the next, all at one rate, which is the sum of the parameters.
fn chain(state_count: u32, parameter_count: u32, times: &[f64], options: SolverOptions) -> Definition {
    use sinodal_expr::Binary::{Add, Mul, Sub};
    let mut graph = Graph::default();
    let parameters: Vec<Node> =
        (0..parameter_count).map(|index| graph.input(Input::Parameter(index))).collect();
    let rate = parameters.into_iter().reduce(|sum, each| graph.binary(Add, sum, each)).unwrap();
    let outputs: Vec<Node> = (0..state_count).map(|state| graph.input(Input::State(state))).collect();
    let (mut inflow, mut update) = (graph.constant(0.0), Vec::new());
    for &state in &outputs {
        let outflow = graph.binary(Mul, rate, state);
        update.push(graph.binary(Sub, std::mem::replace(&mut inflow, outflow), outflow));
    }
    let initial = (0..state_count).map(|state| graph.constant(f64::from(state == 0))).collect();
    let dynamics = Dynamics {
        start: 0.0,
        initial,
        update,
        times: times.to_vec(),
        signals: Vec::new(),
        events: Events::default(),
    };
    Definition {
        graph,
        parameter_count: parameter_count as usize,
        outputs,
        kind: Kind::Ode(dynamics, options),
    }
}

#[test]
fn many_columns_follow_the_states_with_either_solver_and_any_instructions() {
    let (times, point) = (spaced(0.0, 9.0, 14), [0.05; 40]);
    // State n is Poisson's probability of n at a mean of 2t.
    let poisson = |n: i32, t: f64| (1..=n).fold(exp(-2.0 * t), |product, k| product * 2.0 * t / f64::from(k));
    let slope = |n: i32, t: f64| t * (if n > 0 { poisson(n - 1, t) } else { 0.0 } - poisson(n, t));
    let column: Vec<f64> = (0..30).flat_map(|n| times.iter().map(move |&t| slope(n, t))).collect();
    for solver in BOTH_SOLVERS {
        let [model, portable] =
            [Simd::Auto, Simd::Off].map(|simd| compile(chain(30, 40, &times, using(solver)), simd));
        assert_eq!(model.column_groups(), [0..20, 20..40]);
        let found = jacobian(&*model, &point);
        assert_close(&found, &column.repeat(40), 1e-5);
        assert_eq!(found, jacobian(&*portable, &point));
    }
}

#[test]
fn stiff_tangents_have_order_five() {
    let steps = |rtol: f64| {
        let options = SolverOptions { rtol, ..using(Solver::Stiff) }.with_atol(Some(rtol));
        // The state rests, so the steps are the tangent's.
        let model = ode(&[("0", "a * cos(t) - x")], &[100.0], options);
        steps_spent();
        let exact = (libm::cos(100.0) + libm::sin(100.0)) / 2.0;
        assert_close(&jacobian(&*model, &[0.0]), &[exact], 30.0 * rtol);
        steps_spent()
    };
    let growth = steps(1e-10) / steps(1e-5);
    assert!((5.0..14.0).contains(&growth), "{growth} times the steps");
}
