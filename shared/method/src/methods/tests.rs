use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::testing::*;
use crate::{Form, Minimization, Stop, Want};
use OptionValue::{Integer, Number, Text};

const GLOBAL: [&str; 4] = ["cma-es", "ga", "es", "anneal"];

fn bowl() -> Case {
    Case::residuals(&[within(-5.0, 5.0), logarithmic(1e-3, 1e3)], |p| {
        vec![p[0] - 1.0, libm::log(p[1] / 2.0), 1.0]
    })
}

#[track_caller]
fn assert_global_methods_find(case: Case, expected: &[f64], relative: f64) {
    for (method, start) in GLOBAL.into_iter().flat_map(|method| (0..3).map(move |start| (method, start))) {
        let outcome = case.trace(&[method], start).0;
        println!("{method} {start}: {} evaluations", outcome.evaluations);
        assert_close(&outcome.point, expected, relative);
        assert_eq!((outcome.stop, outcome.score.unwrap().violation), (Stop::Converged, 0.0));
    }
}

#[test]
fn global_methods_cross_rastrigins_ridges() {
    let term = |x: f64| (x - 1.5) * (x - 1.5) - 10.0 * libm::cos(TAU * (x - 1.5));
    let case = Case::scalar(&[within(-5.0, 5.0); 2], &[], move |p| vec![term(p[0]) + term(p[1])]);
    assert_global_methods_find(case, &[1.5; 2], 1e-3);
}

#[test]
fn global_methods_follow_rosenbrocks_valley() {
    let case = Case::residuals(&[within(-2.0, 2.0); 2], |p| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
    assert_global_methods_find(case, &[1.0; 2], 1e-2);
}

#[test]
fn global_methods_end_exactly_on_a_bound() {
    let case = Case::scalar(&[within(0.3, 2.0), logarithmic(0.01, 0.7)], &[], |p| vec![p[0] - p[1]]);
    assert_global_methods_find(case, &[0.3, 0.7], 0.0);
}

#[test]
fn global_methods_honour_a_budget_constraint() {
    for is_equality in [false, true] {
        let case = Case::scalar(&[within(0.0, 6.0); 2], &[is_equality], |p| {
            vec![-(p[0] * p[1]).sqrt(), 2.0 * p[0] + p[1] - 6.0]
        });
        assert_global_methods_find(case, &[1.5, 3.0], 1e-2);
    }
}

#[test]
fn global_methods_leave_a_region_that_fails() {
    let case = Case::residuals(&[starting(0.0, within(0.0, 5.0))], |p| vec![(p[0] - 4.0).sqrt() - 0.5, 1.0]);
    assert_global_methods_find(case, &[4.25], 1e-3);
}

#[test]
fn hopeless_problems_are_not_called_converged() {
    for method in GLOBAL {
        let stop = |is_equality: &[bool], terms: fn(&[f64]) -> Vec<f64>| {
            Case::scalar(&[within(0.0, 1.0)], is_equality, terms).fit(&[method]).stop
        };
        assert_eq!(stop(&[], |_| vec![f64::NAN]), Stop::Failed, "{method}");
        assert_eq!(stop(&[], |_| vec![1.0]), Stop::ZeroJacobian, "{method}");
        assert_eq!(stop(&[false], |p| vec![p[0], 2.0 - p[0]]), Stop::Stalled, "{method}");
    }
}

#[test]
fn es_adapts_its_steps_to_reach_a_distant_optimum_without_bounds() {
    let mut case = Case::residuals(&[from(1.0); 2], |p| vec![p[0] - 1e4, 1e3 * (p[1] - 1e-3)]);
    case.options = vec![("parents", Integer(10))];
    let (outcome, asks) = case.trace(&["es"], 0);
    assert_close(&outcome.point, &[1e4, 1e-3], 1e-5);
    assert!(asks.iter().all(|ask| ask.points.len() == 70));
}

#[test]
fn ga_without_variation_copies_its_winners_and_does_not_evaluate_its_elites_again() {
    let mut case = bowl();
    case.options =
        vec![("crossover_rate", Integer(0)), ("mutation_rate", Integer(0)), ("elites", Integer(5))];
    let (outcome, asks) = case.trace(&["ga"], 0);
    assert!(asks[0].points.contains(&outcome.point));
    assert_eq!(asks.last().unwrap().points, vec![outcome.point; 95]);
}

#[test]
fn anneal_at_a_fixed_temperature_climbs_and_at_zero_does_not() {
    let median_distance = |temperature| {
        let mut case = Case::scalar(&[within(-50.0, 50.0)], &[], |p| vec![p[0] * p[0]]);
        case.options = vec![
            ("temperature", Number(temperature)),
            ("iterations", Integer(1)),
            ("moves_per_temperature", Integer(4000)),
        ];
        let asks = case.trace(&["anneal"], 0).1;
        crate::statistics::median(asks[1000..].iter().map(|ask| ask.points[0][0].abs()).collect()).unwrap()
    };
    assert!(median_distance(0.0) < 1e-6);
    // Boltzmann's distribution on a parabola widens as the square root of the temperature.
    assert_close(&[median_distance(4.0) / median_distance(0.04)], &[10.0], 0.2);
}

#[test]
fn every_method_evaluates_the_start_exactly() {
    for method in METHOD_NAMES {
        let mut case = bowl();
        case.problem.variables =
            vec![starting(0.1, within(-5.0, 5.0)), starting(0.3, logarithmic(1e-3, 1e3))];
        case.max_evaluations = Some(200);
        assert_eq!(case.trace(&[method], 0).1[0].points[0], [0.1, 0.3]);
        assert_ne!(case.trace(&[method], 1).1[0].points[0], [0.1, 0.3]);
    }
}

#[test]
fn a_global_stage_leaves_budget_and_its_best_point_to_the_next() {
    for method in GLOBAL {
        let mut case = bowl();
        case.max_evaluations = Some(300);
        let (outcome, asks) = case.trace(&[method, "lm"], 0);
        assert_close(&outcome.point, &[1.0, 2.0], 1e-8);
        let handed_over = asks.iter().position(|ask| ask.want == Want::Terms).unwrap();
        let distance = |p: &&Vec<f64>| crate::sum_of_squares(&[p[0] - 1.0, libm::log(p[1] / 2.0)]);
        let earlier = asks[..handed_over].iter().flat_map(|ask| &ask.points);
        assert_eq!(
            earlier.min_by(|a, b| distance(a).total_cmp(&distance(b))),
            asks[handed_over].points.first()
        );
    }
}

#[test]
fn lm_objects_to_a_scalar_objective() {
    let lm = Method::configure("lm", &|_| Vec::new()).unwrap().unwrap();
    let problem = bowl().problem;
    assert_eq!(lm.objection(&problem), None);
    assert!(
        lm.objection(&Minimization { form: Form::Scalar { is_equality: Vec::new() }, ..problem }).is_some()
    );
}

#[test]
fn every_bad_option_is_reported() {
    let given = [("parnts", Integer(3)), ("survivors", Text("all".into())), ("tolerance", Number(f64::NAN))];
    let table = |_: &str| given.iter().map(|(key, value)| (key.to_string(), value.clone())).collect();
    let errors = Method::configure("es", &table).unwrap().unwrap_err();
    let [
        OptionError::UnknownChoice { choices, .. },
        OptionError::BadValue { key, .. },
        OptionError::UnknownKey { known, .. },
    ] = &errors[..]
    else {
        panic!("{errors:?}")
    };
    assert!(choices.contains(&"plus") && key == "tolerance" && known.contains(&"parents"));
    assert!(Method::configure("simplex", &table).is_none());
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// The driver checks the bounds, the budget and the reported score.
    #[test]
    fn any_box_and_budget_is_respected_and_repeats(
        method in proptest::sample::select(METHOD_NAMES),
        exponent in -290.0..290.0,
        width in -15.0..15.0,
        log: bool,
        budget in 1..400u64,
        seed: u64,
    ) {
        let min = libm::exp10(exponent);
        let variable = crate::Variable { log, ..within(min, min * (1.0 + libm::exp10(width))) };
        let mut case = Case::residuals(&[variable; 2], move |p| vec![p[0] / min, min / p[1]]);
        (case.max_evaluations, case.seed) = (Some(budget), seed);
        prop_assert_eq!(case.trace(&[method], 0), case.trace(&[method], 0));
    }
}

#[test]
fn giving_an_option_its_declared_default_changes_nothing() {
    let mut compared = 0;
    for (name, options) in Method::declared_options() {
        let plain = format!("{:?}", Method::configure(name, &|_| Vec::new()));
        // Annealing may depart from its usual rate, and real genes refuse `bits`.
        for option in options.iter().filter(|option| !["cooling_rate", "bits"].contains(&option.key)) {
            let Some(default) = &option.default else { continue };
            let table =
                |method: &str| Vec::from_iter((method == name).then(|| (option.key.into(), default.clone())));
            assert_eq!(format!("{:?}", Method::configure(name, &table)), plain, "{name}.{}", option.key);
            compared += 1;
        }
    }
    assert!(compared > 50, "{compared}");
}
