use libm::exp;

use super::*;

#[test]
fn an_infusion_stops_on_time() {
    let times = [0.0, 4.0, 5.0, 6.0, 20.0];
    let level = |t: f64| 2.0 * (1.0 - exp(-t.min(5.0))) * exp(-(t - 5.0).max(0.0));
    for solver in BOTH_SOLVERS {
        let model = ode(&[("0", "if(t < 5, a, 0) - x")], &times, tight(solver));
        assert_close(&predict(&*model, &[2.0]).unwrap(), &tabulate(&[&level], &times), 1e-9);
    }
}

#[test]
fn a_pulse_far_shorter_than_a_step_is_not_missed() {
    for solver in BOTH_SOLVERS {
        for rate in ["if(t > a and t < a + 1e-6, 1e6, 0)", "if(abs(t - a) < 5e-7, 1e6, 0)"] {
            let model =
                ode(&[("0", rate)], &[10.0, 1000.0], SolverOptions { max_steps: 30, ..using(solver) });
            assert_close(&predict(&*model, &[37.0]).unwrap(), &[0.0, 1.0], 1e-7);
        }
    }
}

#[test]
fn a_transient_after_a_late_switch_may_be_finer_than_the_rounding_of_time() {
    let model = ode(&[("0", "1e12 * ((t > 1e6) - x)")], &[5e5, 2e6], using(Solver::Auto));
    assert_close(&predict(&*model, &[]).unwrap(), &[0.0, 1.0], 1e-6);
}

#[test]
fn schedules_follow_floor() {
    for solver in BOTH_SOLVERS {
        let model =
            ode(&[("0", "floor(t)"), ("0", "if(t - floor(t) < 0.25, 1, 0)")], &[3.5, 100.0], using(solver));
        assert_close(&predict(&*model, &[]).unwrap(), &[4.5, 4950.0, 1.0, 25.0], 1e-10);
    }
}

#[test]
fn schedules_follow_mod_and_round() {
    let states =
        [("0", "if(mod(t, 24) < 0.001, 1000, 0)"), ("0", "if(mod(t, a) < 1, 1, 0)"), ("0", "round(t - 1)")];
    for solver in BOTH_SOLVERS {
        let model = ode(&states, &[241.0], using(solver));
        assert_close(&predict(&*model, &[24.03]).unwrap(), &[11.0, 10.7, 28_799.5], 1e-9);
        // The last dose is cut short by the end, and comes after ten periods.
        assert_close(&jacobian(&*model, &[24.03]), &[0.0, -10.0, 0.0], 1e-9);
    }
}

#[test]
fn a_switch_at_either_end_holds_the_value_between() {
    for solver in BOTH_SOLVERS {
        let model = ode(&[("0", "if(t > 0, 1, 50)"), ("0", "if(t >= 2, 50, 1)")], &[2.0], using(solver));
        assert_close(&predict(&*model, &[]).unwrap(), &[2.0, 2.0], 1e-12);
    }
}

#[test]
fn derivatives_jump_where_a_switch_moves() {
    let times = [1.0, 3.0, 6.0];
    let after = |t: f64, value: f64| if t > 2.25 { value } else { 0.0 };
    let by_a = |t: f64| after(t, -2.0 * 1.5 * 4.0 * exp(2.25 - t));
    let by_b = |t: f64| after(t, 1.0 - exp(2.25 - t));
    for solver in BOTH_SOLVERS {
        let model = ode(&[("0", "if(t < a^2, 0, b) - x")], &times, tight(solver));
        assert_close(&jacobian(&*model, &[1.5, 4.0]), &tabulate(&[&by_a, &by_b], &times), 1e-8);
    }
}

#[test]
fn a_lag_of_zero_has_the_derivative_from_inside() {
    let times = [0.0, 1.0, 3.0];
    let by_lag = |t: f64| if t > 0.0 { -4.0 * exp(-t) } else { 0.0 };
    for solver in BOTH_SOLVERS {
        for rate in ["if(t < a, 0, 4) - x", "if(t > a, 4, 0) - x"] {
            let model = ode(&[("0", rate)], &times, tight(solver));
            assert_close(&jacobian(&*model, &[0.0]), &tabulate(&[&by_lag], &times), 1e-8);
        }
    }
}

#[test]
fn more_switches_than_steps_fail_that_point() {
    let model =
        ode(&[("0", "floor(a * t)")], &[2.0], SolverOptions { max_steps: 1000, ..using(Solver::Auto) });
    let outcomes = gather(&[vec![1e9], vec![1.0]], |points, sink| model.predict(points, sink));
    assert_eq!(outcomes[0], Err(Failure::StepBudget));
    assert_close(outcomes[1].as_ref().unwrap(), &[1.0], 1e-12);
}
