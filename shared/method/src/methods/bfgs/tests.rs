use crate::OptionValue::Integer;
use crate::testing::*;
use crate::{Method, Stop, Variable, Want};

const ALL: [&str; 3] = ["bfgs", "newton", "gradient"];

/// Rosenbrock's valley in each pair of variables.
fn valleys(variables: &[Variable]) -> Case {
    let value = |p: &[f64]| crate::sum_of_squares(&[10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
    let slopes = |p: &[f64]| {
        let height = p[1] - p[0] * p[0];
        [-400.0 * p[0] * height - 2.0 * (1.0 - p[0]), 200.0 * height]
    };
    Case::scalar(variables, &[], move |p| vec![1.0 + p.chunks(2).map(value).sum::<f64>()])
        .with_jacobian(move |p| p.chunks(2).flat_map(slopes).collect())
}

#[track_caller]
fn assert_finds(case: &Case, method: &str, expected: &[f64], relative: f64) -> u64 {
    let outcome = case.fit(&[method]);
    println!("{method}: {} steps, {} evaluations", outcome.iterations, outcome.evaluations);
    assert_close(&outcome.point, expected, relative);
    assert_eq!(outcome.stop, Stop::Converged, "{method}");
    outcome.iterations
}

#[test]
fn curvature_shortens_the_way_along_rosenbrocks_valley() {
    let mut case = valleys(&[from(-1.2), from(1.0)]);
    let [bfgs, newton, gradient] = ALL.map(|method| assert_finds(&case, method, &[1.0; 2], 1e-5));
    assert!(newton < bfgs && bfgs < 60 && gradient > 2 * bfgs);
    assert_finds(&case, "bfgs", &[1.0; 2], 1e-8);
    case.problem.exact_jacobian = false;
    assert_finds(&case, "bfgs", &[1.0; 2], 1e-4);
    assert_finds(&case, "newton", &[1.0; 2], 1e-4);
}

#[test]
fn many_variables_end_on_their_bounds_or_between_them() {
    for count in [10, 100, 1000] {
        let variable = |index: usize| {
            starting(
                -0.5 + 0.4 * jitter(&[], index),
                within(-2.0, if index.is_multiple_of(4) { 0.5 } else { 2.0 }),
            )
        };
        let case = valleys(&(0..count).map(variable).collect::<Vec<_>>());
        let expected: Vec<f64> = [0.5, 0.25, 1.0, 1.0].into_iter().cycle().take(count).collect();
        assert_finds(&case, "bfgs", &expected, 1e-5);
    }
}

#[test]
fn a_short_memory_takes_other_steps_to_the_same_minimum() {
    let mut case = valleys(&[from(-1.2), from(1.0), from(0.3), from(2.0)]);
    let full = assert_finds(&case, "bfgs", &[1.0; 4], 1e-7);
    case.options = vec![("memory", Integer(1))];
    assert!(assert_finds(&case, "bfgs", &[1.0; 4], 1e-5) > full);
}

#[test]
fn a_poisson_likelihood_with_rates_of_every_size_gives_the_counts() {
    let counts: Vec<f64> = (0..60).map(|index| libm::exp10(f64::from(index) / 15.0 - 1.0)).collect();
    for variable in [within(0.0, f64::INFINITY), logarithmic(1e-6, 1e6)] {
        let (seen, also_seen) = (counts.clone(), counts.clone());
        let case = Case::scalar(&[starting(1.0, variable); 60], &[], move |rates| {
            vec![rates.iter().zip(&seen).map(|(rate, count)| rate - count * libm::log(*rate)).sum()]
        })
        .with_jacobian(move |rates| {
            rates.iter().zip(&also_seen).map(|(rate, count)| 1.0 - count / rate).collect()
        });
        assert_finds(&case, "bfgs", &counts, 1e-4);
    }
}

#[test]
fn newton_solves_a_quadratic_in_one_step_and_gradient_follows_the_slope() {
    let mut case = Case::scalar(&[from(3.0), from(-20.0)], &[], |p| {
        vec![p[0] * p[0] + p[0] * p[1] + 5.0 * p[1] * p[1] - 4.0 * p[0] - 21.0 * p[1]]
    });
    case.options = vec![("iterations", Integer(1))];
    assert_close(&case.fit(&["newton"]).point, &[1.0, 2.0], 1e-2);
    let outcome = case.fit(&["gradient"]);
    assert_close(&[(outcome.point[0] - 3.0) / (outcome.point[1] + 20.0)], &[18.0 / 218.0], 1e-8);
    assert_eq!(outcome.stop, Stop::MaxIterations);
}

#[test]
fn a_summit_is_left_and_a_minimum_is_not() {
    for (method, start) in ALL.into_iter().flat_map(|method| [0.0, 0.1, 1.0].map(|start| (method, start))) {
        let case = Case::scalar(&[starting(start, within(0.0, 9.0))], &[], |p| {
            vec![p[0] * p[0] * (p[0] * p[0] - 2.0)]
        });
        assert_finds(&case.with_jacobian(|p| vec![4.0 * p[0] * (p[0] * p[0] - 1.0)]), method, &[1.0], 1e-7);
    }
}

#[test]
fn steps_into_a_region_that_fails_are_shortened() {
    let case = Case::scalar(&[from(50.0)], &[], |p| vec![p[0] - 0.1 * libm::log(p[0] - 4.0)]);
    for method in ALL {
        assert_finds(&case, method, &[4.1], 1e-5);
        assert!(case.fit(&[method]).failed > 0);
    }
}

#[test]
fn starts_of_any_size_converge() {
    for start in [0.0, 1e-30, -1e-8, 1e6] {
        assert_finds(&valleys(&[from(0.5), from(start)]), "bfgs", &[1.0; 2], 1e-6);
    }
}

#[test]
fn noise_ends_the_search_promptly() {
    for start in 0..20 {
        let case = Case::scalar(&[within(-5.0, 5.0); 2], &[], |p| {
            vec![crate::sum_of_squares(&[p[0] - 1.0, 3.0 * (p[1] - p[0]), 1.0]) + 1e-9 * jitter(p, 0)]
        });
        let (outcome, asks) = case.trace(&["bfgs"], start);
        assert_close(&outcome.point, &[1.0; 2], 1e-3);
        assert!(outcome.stop == Stop::Converged && asks.len() < 150, "{outcome:?}");
    }
}

#[test]
fn hopeless_problems_are_not_called_converged() {
    for method in ALL {
        let stop = |terms: fn(&[f64]) -> Vec<f64>| Case::scalar(&[from(1.0)], &[], terms).fit(&[method]).stop;
        assert_eq!(stop(|_| vec![f64::NAN]), Stop::Failed, "{method}");
        assert_eq!(stop(|_| vec![1.0]), Stop::ZeroJacobian, "{method}");
        assert_eq!(stop(|p| vec![p[0]]), Stop::Stalled, "{method}");
    }
}

#[test]
fn constraints_are_refused() {
    let problem = Case::scalar(&[from(1.0)], &[false], |p| vec![p[0], -p[0]]).problem;
    for name in ALL {
        let method = Method::configure(name, &|_| Vec::new()).unwrap().unwrap();
        assert!(method.objection(&problem).unwrap().0.contains(name));
    }
}

#[test]
fn auto_minimises_an_expression_with_bfgs() {
    let case = valleys(&[from(-1.2), from(1.0)]);
    assert_eq!(case.fit(&["auto"]), case.fit(&["bfgs"]));
    let (outcome, asks) = valleys(&[within(-2.0, 2.0); 2]).trace(&["auto"], 0);
    assert_close(&outcome.point, &[1.0; 2], 1e-7);
    assert_eq!(outcome.methods, ["multistart", "bfgs"]);
    assert!(outcome.stop == Stop::Converged && asks.iter().any(|ask| ask.want == Want::Jacobian));
}
