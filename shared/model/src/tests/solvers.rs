use libm::{cos, exp, log2, sin};

use super::*;

const ALL_SOLVERS: [Solver; 3] = [Solver::Auto, Solver::Explicit, Solver::Stiff];

#[test]
fn closed_forms_are_met_between_steps() {
    let times = spaced(0.0, 10.0, 1001);
    let expected = tabulate(&[&cos, &|t| -sin(t), &|t| 1.0 / (1.0 + 9.0 * exp(-t))], &times);
    for solver in ALL_SOLVERS {
        for (options, tolerance) in [(using(solver), 5e-6), (tight(solver), 5e-10)] {
            let model = ode(&[("1", "y"), ("0", "-x"), ("0.1", "z * (1 - z)")], &times, options);
            assert_close(&predict(&*model, &[]).unwrap(), &expected, tolerance);
        }
    }
}

/// Few rows in a step are interpolated across lanes, and many across rows.
#[test]
fn a_row_has_the_same_bits_among_few_rows_or_many() {
    let many = spaced(0.0, 10.0, 2001);
    let few: Vec<f64> = many.iter().copied().step_by(100).collect();
    for solver in BOTH_SOLVERS {
        let solve = |times| predict(&*ode(&LOTKA_VOLTERRA, times, using(solver)), &[1.0; 4]).unwrap();
        let among_many = solve(&many);
        let thinned = among_many.chunks(many.len()).flat_map(|series| series.iter().copied().step_by(100));
        assert_eq!(thinned.collect::<Vec<_>>(), solve(&few));
    }
}

/// A wrong coefficient lowers the order. The problem is nonlinear and depends on time.
#[test]
fn both_solvers_and_their_interpolants_converge_at_order_five() {
    let times = spaced(0.0, 8.0, 998);
    let expected = tabulate(&[&|t| 1.0 / (2.0 + sin(t))], &times);
    for solver in BOTH_SOLVERS {
        let [coarse, fine] = [0.08, 0.02].map(|max_step| {
            let options = SolverOptions { rtol: 1.0, atol: 1.0, max_step, ..using(solver) };
            let values = predict(&*ode(&[("0.5", "-cos(t) * x^2")], &times, options), &[]).unwrap();
            values.iter().zip(&expected).map(|(found, exact)| (found - exact).abs()).fold(0.0, f64::max)
        });
        let order = log2(coarse / fine) / 2.0;
        assert!((4.8..5.5).contains(&order), "{solver:?} has order {order}");
    }
}

/// The reference is SciPy's Radau at a tolerance of 1e-12.
#[test]
fn robertson_needs_no_help() {
    let reference = [2.083340149700381e-8, 8.333360770331074e-14, 0.9999999791665218];
    let model = ode(&ROBERTSON, &[1e11], SolverOptions { atol: 1e-18, ..using(Solver::Auto) });
    let values = predict(&*model, &ROBERTSON_RATES).unwrap();
    let ratios: Vec<_> = values.iter().zip(reference).map(|(found, reference)| found / reference).collect();
    assert_close(&ratios, &[1.0; 3], 1e-5);
}

#[test]
fn a_stiff_state_is_right_between_steps() {
    let times = spaced(0.0, 20.0, 500);
    for solver in [Solver::Auto, Solver::Stiff] {
        for stiffness in [1e4, 1e8, 1e18] {
            let model = ode(&[("1", "a * (cos(t) - x) - sin(t)")], &times, using(solver));
            assert_close(&predict(&*model, &[stiffness]).unwrap(), &tabulate(&[&cos], &times), 1e-5);
        }
    }
}

#[test]
fn a_pivot_of_zero_does_no_harm() {
    // The system is stable, but its first pivot, 1 / (0.2119 h) - a, vanishes at the largest step.
    let options = SolverOptions { max_step: 1.0 / 64.0, ..using(Solver::Stiff) };
    let states = [
        ("1", "a * (x - cos(t)) - 4 * a * (y - sin(t)) - sin(t)"),
        ("0", "a * (x - cos(t)) - 2 * a * (y - sin(t)) + cos(t)"),
    ];
    let times = spaced(0.0, 4.0, 9);
    for nudge in [0.0, 1e-15, 1e-12, 1e-6] {
        let values = predict(&*ode(&states, &times, options), &[64.0 / 0.21193756319429014 * (1.0 + nudge)]);
        assert_close(&values.unwrap(), &tabulate(&[&cos, &sin], &times), 1e-6);
    }
}

#[test]
fn infinite_slopes_at_zero_do_no_harm() {
    let states = [("0", "1"), ("0", "1.5 * sqrt(x)"), ("0", "1.5 * sqrt(t)")];
    for solver in ALL_SOLVERS {
        assert_close(&predict(&*ode(&states, &[4.0], using(solver)), &[]).unwrap(), &[4.0, 8.0, 8.0], 1e-6);
    }
}

#[test]
fn a_trial_step_below_zero_is_tried_again() {
    // Once x is far below the absolute tolerance, only NaN stops the steps from overshooting.
    for solver in ALL_SOLVERS {
        let model = ode(&[("1", "-x"), ("0", "sqrt(x)")], &[100.0], using(solver));
        assert_close(&predict(&*model, &[]).unwrap(), &[0.0, 2.0], 1e-5);
    }
}

#[test]
fn failures_say_why() {
    for solver in ALL_SOLVERS {
        let failure = |state| predict(&*ode(&[state], &[0.5, 2.0], using(solver)), &[]).unwrap_err();
        assert_eq!(failure(("1", "x^2")), Failure::StepTooSmall);
        assert_eq!(failure(("log(0)", "1")), Failure::NotFinite);
        assert_eq!(failure(("-1", "sqrt(x)")), Failure::NotFinite);
        assert_eq!(failure(("0", "sqrt(1 - t)")), Failure::NotFinite);
        assert_eq!(failure(("1e308", "1e308")), Failure::NotFinite);
        assert_eq!(failure(("0", "cos(1e7 * t)")), Failure::StepBudget);
    }
    let model = ode(&ROBERTSON, &[1e4], using(Solver::Explicit));
    assert_eq!(predict(&*model, &ROBERTSON_RATES), Err(Failure::StepBudget));
}

#[test]
fn the_only_time_may_be_the_start() {
    for solver in ALL_SOLVERS {
        let model = ode(&[("a^2 + t", "if(t < a, 1, 0) / t")], &[0.0], using(solver));
        assert_eq!(predict(&*model, &[3.0]), Ok(vec![9.0]));
        assert_eq!(jacobian(&*model, &[3.0]), [6.0]);
    }
}

#[test]
fn time_may_start_anywhere() {
    for (solver, start) in BOTH_SOLVERS.into_iter().flat_map(|solver| [(solver, -3.0), (solver, 1930.0)]) {
        let (mut graph, times) = (Graph::default(), spaced(start, start + 6.0, 4));
        let kind = Kind::Ode(dynamics(&mut graph, &[("sin(t)", "cos(t)")], start, &times), tight(solver));
        let model = compile(define(graph, &["x - t"], kind), Simd::Auto);
        assert_close(&predict(&*model, &[]).unwrap(), &tabulate(&[&|t| sin(t) - t], &times), 1e-9);
    }
}

#[test]
fn the_rates_never_see_a_time_past_the_end() {
    // 0.3 + (0.9 - 0.3) rounds to more than 0.9.
    for solver in BOTH_SOLVERS {
        let mut graph = Graph::default();
        let kind = Kind::Ode(dynamics(&mut graph, &[("0", "(0.9 - t)^1.5")], 0.3, &[0.9]), using(solver));
        let values = predict(&*compile(define(graph, &["x"], kind), Simd::Auto), &[]).unwrap();
        assert_close(&values, &[0.4 * libm::pow(0.6, 2.5)], 1e-5);
    }
}

/// The least budget that suffices is the number of steps. These pin the effort, not the answer.
#[test]
fn step_counts_are_as_recorded() {
    let steps = |states: &[_], end, point: &[f64], solver| {
        let budgets: Vec<u64> = (1..2000).collect();
        let fails = |&max_steps: &u64| {
            predict(&*ode(states, &[end], SolverOptions { max_steps, ..using(solver) }), point).is_err()
        };
        budgets.partition_point(fails) + 1
    };
    assert_eq!(ALL_SOLVERS.map(|solver| steps(&LOTKA_VOLTERRA, 10.0, &[1.0; 4], solver)), [49, 49, 81]);
    assert_eq!(
        [Solver::Auto, Solver::Stiff].map(|solver| steps(&ROBERTSON, 1e4, &ROBERTSON_RATES, solver)),
        [163, 136]
    );
}
