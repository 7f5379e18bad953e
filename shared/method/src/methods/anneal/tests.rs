use super::perturbation::fold;
use super::*;
use crate::OptionValue::{self, Integer, Number};
use crate::oracle::Axis;
use crate::testing::*;
use crate::{Method, Want};

fn text(text: &str) -> OptionValue {
    OptionValue::Text(text.into())
}

fn configured<T>(given: &[(&str, OptionValue)], read: impl Fn(&mut Options) -> T) -> T {
    let table = |_: &str| given.iter().map(|(key, value)| (key.to_string(), value.clone())).collect();
    read(&mut Options::of("anneal", &table))
}

/// Minima near every whole number, and the lowest at 2.
fn ridges() -> Case {
    let terms = |p: &[f64]| vec![p[0] - 2.0, 3.0 * libm::sin(std::f64::consts::PI * p[0]), 1.0];
    Case::residuals(&[starting(-4.1, within(-5.0, 5.0))], terms)
}

/// A bowl whose covariance is [[1, -1], [-1, 2]] / 100, with its minimum at the start.
fn slanted() -> Case {
    let variables = [starting(1.0, within(-99.0, 101.0)), starting(1.0, within(-9.0, 11.0))];
    Case::residuals(&variables, |p| vec![10.0 * (p[0] - 1.0), 10.0 * (p[0] + p[1] - 2.0)])
}

/// At temperature zero the walk stays on the minimum, so each point shows one step.
fn steps_from_the_minimum(options: &[(&'static str, OptionValue)]) -> Vec<[f64; 2]> {
    let mut case = slanted();
    case.options = vec![
        ("temperature", Integer(0)),
        ("iterations", Integer(1)),
        ("moves_per_temperature", Integer(4000)),
    ];
    case.options.extend_from_slice(options);
    let asks = case.trace(&["anneal"], 0).1.into_iter().skip(1).filter(|ask| ask.want == Want::Score);
    asks.map(|ask| [0, 1].map(|index| ask.points[0][index] - 1.0)).collect()
}

fn mean(steps: &[[f64; 2]], of: impl Fn(f64, f64) -> f64) -> f64 {
    steps.iter().map(|&[x, y]| of(x, y)).sum::<f64>() / steps.len() as f64
}

#[test]
fn each_schedule_follows_its_formula() {
    // Three coolings at a rate of 0.6, worked by hand.
    for (name, expected) in [
        ("constant", [1.0, 1.0, 1.0]),
        ("arithmetic", [0.6, 0.2, 0.0]),
        ("geometric", [0.6, 0.36, 0.216]),
        ("inverse", [1.0 / 1.4, 1.0 / 2.52, 1.0 / 5.544]),
        ("logarithmic", [0.87929, 0.69897, 0.51182]),
        ("two-phase", [1.0 / 1.4, 1.0 / 2.52, 0.6 / 2.52]),
        ("acceptance", [0.5, 0.25, 0.125]),
    ] {
        let given = [
            ("cooling", text(name)),
            ("switch_after", Integer(2)),
            ("final_acceptance", Number(1.0 / 256.0)),
        ];
        let cooling = configured(&given, Cooling::new);
        let mut thermostat = cooling.begin(0.6, 3);
        let levels = [(); 3].map(|()| {
            thermostat.cool();
            thermostat.level
        });
        assert_close(&levels, &expected, 1e-4);
    }
}

#[test]
fn a_climb_is_taken_as_often_as_metropolis_says() {
    let mut stream = Stream::new(0, "metropolis", 0);
    let score = |objective| Score { objective, violation: 0.0 };
    let mut taken =
        |to, heat| (0..20_000).filter(|_| metropolis(score(1.0), score(to), heat, &mut stream)).count();
    assert_close(&[taken(4.0, 2.0) as f64], &[20_000.0 * libm::exp(-1.5)], 0.05);
    assert_eq!([taken(1.001, 0.0), taken(0.5, 0.0)], [0, 20_000]);
}

#[test]
fn spheres_and_ellipsoids_are_filled_evenly_on_both_sides() {
    for (shape, [a, b]) in [("sphere", [0.5, 0.5]), ("ellipsoid", [50.0, 5.0])] {
        let steps = steps_from_the_minimum(&[("perturbation", text(shape)), ("radius", Number(0.5))]);
        assert!(steps.iter().all(|[x, y]| libm::hypot(x / a, y / b) <= 1.0));
        let squares = [mean(&steps, |x, _| x * x), mean(&steps, |_, y| y * y)];
        assert_close(&squares, &[a * a / 4.0, b * b / 4.0], 0.06);
        assert!(mean(&steps, |x, _| x / a).abs() < 0.03 && mean(&steps, |_, y| y / b).abs() < 0.03);
    }
}

#[test]
fn covariance_steps_have_the_posterior_covariance_times_the_radius_squared() {
    let steps = steps_from_the_minimum(&[("perturbation", text("covariance")), ("radius", Integer(2))]);
    let moments = [mean(&steps, |x, _| x * x), mean(&steps, |x, y| x * y), mean(&steps, |_, y| y * y)];
    assert_close(&moments, &[0.04, -0.04, 0.08], 0.08);
}

#[test]
fn no_perturbation_passes_the_cap() {
    for (shape, _) in Shape::CHOICES {
        let steps = steps_from_the_minimum(&[("perturbation", text(shape)), ("max_step", Number(1e-3))]);
        let longest = steps.iter().map(|[x, y]| (x / 200.0).abs().max((y / 20.0).abs())).fold(0.0, f64::max);
        assert_close(&[longest], &[1e-3], 1e-9);
    }
}

#[test]
fn the_radius_shrinks_with_the_level() {
    let perturbation = configured(&[], |options| Perturbation::new(Shape::DRAWN, "sphere", options));
    let draw =
        |level| perturbation.draw(None, level, &[Axis::new(from(1.0))], &mut Stream::new(0, "draw", 0))[0];
    assert_close(&[draw(0.25)], &[draw(1.0) / 4.0], 1e-12);
}

#[test]
fn a_long_step_is_reflected_as_often_as_it_takes() {
    assert_eq!(
        [0.5, 1.25, 2.25, 3.25, -0.25, -1.25].map(|x| fold(x, 0.0, 1.0)),
        [0.5, 0.75, 0.25, 0.75, 0.25, 0.75]
    );
}

#[test]
fn cooling_can_wait_for_improvements() {
    let cooling = configured(&[], Cooling::new);
    let mut thermostat = cooling.begin(0.5, 1);
    let levels = [(); 6].map(|()| {
        thermostat.improved(Some(3));
        thermostat.level
    });
    assert_eq!(levels, [1.0, 1.0, 0.5, 0.5, 0.5, 0.25]);

    // From the minimum nothing improves, so the steps keep their length unless moves count.
    for method in ["anneal", "anneal-lm"] {
        let late_reach = |key| {
            let mut case = slanted();
            case.options =
                vec![(key, Integer(1)), ("perturbation", text("sphere")), ("iterations", Integer(80))];
            case.options.push(("temperature", Integer(0)));
            let asks = case.trace(&[method], 0).1;
            let late = asks[asks.len() * 3 / 4..].iter();
            late.map(|ask| (ask.points[0][0] - 1.0).abs()).fold(0.0, f64::max)
        };
        assert!(late_reach("improvements_per_temperature") > 0.5, "{method}");
        assert!(late_reach("moves_per_temperature") < 0.05, "{method}");
    }
}

#[test]
fn every_perturbation_temperature_and_cooling_go_together() {
    for method in ["anneal", "anneal-lm"] {
        for ((shape, _), (cooling, _)) in
            Shape::DRAWN.iter().flat_map(|s| Schedule::CHOICES.iter().map(move |c| (s, c)))
        {
            for temperature in [None, Some(0.0), Some(1e4)] {
                let mut case = slanted();
                case.options = vec![
                    ("perturbation", text(shape)),
                    ("cooling", text(cooling)),
                    ("cooling_rate", Number(0.7)),
                ];
                case.options.extend(temperature.map(|value| ("temperature", Number(value))));
                case.max_evaluations = Some(200);
                let outcome = case.trace(&[method], 1).0;
                let lowest = outcome.score.unwrap().objective;
                assert!(lowest < if method == "anneal" { outcome.history[0].1 } else { 1e-9 });
            }
        }
    }
}

#[test]
fn anneal_converges_under_every_perturbation_and_schedule() {
    let shapes = Shape::DRAWN.iter().map(|(name, _)| ("perturbation", *name));
    for (key, name) in shapes.chain(Schedule::CHOICES.iter().map(|(name, _)| ("cooling", *name))) {
        let mut case = Case::residuals(&[within(-5.0, 5.0)], |p| vec![p[0] - 2.0, 1.0]);
        case.options = vec![(key, text(name))];
        let outcome = case.fit(&["anneal"]);
        assert_close(&outcome.point, &[2.0], 1e-2);
        assert_eq!(outcome.stop, Stop::Converged, "{name}");
    }
}

#[test]
fn anneal_lm_leaves_the_minimum_that_holds_lm() {
    let mut case = ridges();
    assert!(case.fit(&["lm"]).point[0] < 0.0);
    for (seed, temperature) in (0..5).flat_map(|seed| [(seed, None), (seed, Some(Integer(0)))]) {
        (case.seed, case.options) =
            (seed, temperature.map(|zero| ("temperature", zero)).into_iter().collect());
        let outcome = case.fit(&["anneal-lm"]);
        assert_close(&outcome.point, &[2.0], 1e-7);
        assert_eq!(outcome.stop, Stop::Converged);
    }
}

#[test]
fn anneal_lm_crosses_a_worse_minimum_only_when_warm() {
    // The minima at 0, 1 and 2 score about 1.0, 1.2 and 0.2, and a step reaches only the next.
    let lowest = |temperature| {
        let mut case = Case::residuals(&[starting(0.0, within(-0.2, 2.2))], |p| {
            vec![9.0 * libm::sin(std::f64::consts::PI * p[0]), (1.0 + p[0] * (0.8 - 0.6 * p[0])).abs().sqrt()]
        });
        case.options = vec![
            ("temperature", Integer(temperature)),
            ("cooling", text("constant")),
            ("perturbation", text("sphere")),
            ("max_step", Number(0.3)),
        ];
        case.fit(&["anneal-lm"]).point[0].round()
    };
    assert_eq!([lowest(0), lowest(10)], [0.0, 2.0]);
}

#[test]
fn anneal_lm_survives_a_start_that_fails_and_admits_a_hopeless_problem() {
    let fit = |terms: fn(&[f64]) -> Vec<f64>| {
        Case::residuals(&[starting(0.0, within(0.0, 5.0))], terms).fit(&["anneal-lm"])
    };
    assert_close(&fit(|p| vec![(p[0] - 4.0).sqrt() - 0.5, 1.0]).point, &[4.25], 1e-6);
    assert_eq!([fit(|_| vec![f64::NAN]).stop, fit(|_| vec![1.0]).stop], [Stop::Failed, Stop::ZeroJacobian]);
}

#[test]
fn each_stopping_test_ends_a_walk_early_only_when_it_is_met() {
    for (method, rounds) in [("anneal", 3), ("anneal-lm", 30)] {
        for key in
            ["gradient_tolerance", "relative_gradient_tolerance", "objective_tolerance", "step_tolerance"]
        {
            let fit = |tolerance| {
                let mut case = Case::residuals(&[starting(4.0, within(-5.0, 5.0))], |p| {
                    vec![(p[0] - 2.0) * (p[0] - 2.0), 1.0]
                });
                case.options = vec![
                    (key, Number(tolerance)),
                    ("iterations", Integer(rounds)),
                    ("temperature", Integer(0)),
                ];
                case.options.extend((method == "anneal-lm").then_some(("lm_steps", Integer(1))));
                case.fit(&[method]).stop
            };
            assert_eq!([fit(0.9), fit(1e-300)], [Stop::Converged, Stop::MaxIterations], "{method} {key}");
        }
    }
}

#[test]
fn what_needs_residuals_refuses_an_expression() {
    let problem = Case::scalar(&[within(0.0, 1.0)], &[], |p| vec![p[0]]).problem;
    let objects = |name, shape: &str| {
        let table = |_: &str| vec![("perturbation".to_owned(), text(shape))];
        Method::configure(name, &table).unwrap().unwrap().objection(&problem).is_some()
    };
    assert!(
        objects("anneal-lm", "sphere") && objects("anneal", "covariance") && !objects("anneal", "sphere")
    );
}
