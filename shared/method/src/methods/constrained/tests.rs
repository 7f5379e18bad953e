use super::projection::project;
use super::rows::{Row, admissible};
use super::vectors::{difference, dot, largest};
use crate::OptionValue::{Integer, Number, Text};
use crate::oracle::Axis;
use crate::testing::*;
use crate::{Affine, Quadratic, Stop, Stream, Variable};

const GENERAL: &str = "augmented-lagrangian";
const PROJECTED: &str = "projected-gradient";
const PROXIMAL: &str = "proximal";

fn positive(start: f64) -> Variable {
    starting(start, within(0.0, f64::INFINITY))
}

fn linear(constant: f64, weights: &[f64]) -> Option<Quadratic> {
    Some(Quadratic { linear: Affine::dense(constant, weights.iter().copied()), ..Quadratic::default() })
}

fn production(is_equality: bool) -> Case {
    let mut case = Case::scalar(&[positive(1.0), positive(2.0)], &[is_equality], |p| {
        vec![-(p[0] * p[1]).sqrt(), 2.0 * p[0] + p[1] - 6.0]
    })
    .with_jacobian(|p| vec![-0.5 * (p[1] / p[0]).sqrt(), 2.0, -0.5 * (p[0] / p[1]).sqrt(), 1.0]);
    case.problem.quadratics = vec![None, linear(-6.0, &[2.0, 1.0])];
    case
}

/// A problem whose every term is known.
fn known(variables: &[Variable], is_equality: &[bool], terms: Vec<Option<Quadratic>>) -> Case {
    let own = terms.clone();
    let mut case = Case::scalar(variables, is_equality, move |p| {
        let value = |term: &Quadratic| {
            let product = |&(weight, a, b): &(f64, usize, usize)| {
                weight * term.factors[a].at(p) * term.factors[b].at(p)
            };
            term.linear.at(p) + term.products.iter().map(product).sum::<f64>()
        };
        own.iter().flatten().map(value).collect()
    });
    case.problem.quadratics = terms;
    case
}

#[track_caller]
fn assert_solves(method: &str, case: &Case, expected: &[f64], relative: f64) {
    let outcome = case.fit(&[method]);
    println!("{method}: {} evaluations, {:?}", outcome.evaluations, outcome.stop);
    assert_close(&outcome.point, expected, relative);
    assert_eq!((outcome.stop, outcome.score.unwrap().violation), (Stop::Converged, 0.0));
}

#[test]
fn the_budget_is_spent_exactly_and_its_tolerance_is_not_exploited() {
    for method in [GENERAL, PROJECTED] {
        for is_equality in [false, true] {
            assert_solves(method, &production(is_equality), &[1.5, 3.0], 2e-8);
        }
    }
}

#[test]
fn hock_and_schittkowskis_problem_71_is_solved_in_any_units() {
    for (objective, constraint) in [(1.0, 1.0), (1e-7, 1e3), (1e8, 1e-3)] {
        let variables = [1.0, 5.0, 5.0, 1.0].map(|start| starting(start, within(1.0, 5.0)));
        let case = Case::scalar(&variables, &[false, true], move |p| {
            let value = p[0] * p[3] * (p[0] + p[1] + p[2]) + p[2];
            vec![objective * value, constraint * (25.0 - p.iter().product::<f64>()), dot(p, p) - 40.0]
        });
        assert_solves(GENERAL, &case, &[1.0, 4.7429996, 3.8211500, 1.3794083], 1e-6);
    }
}

#[test]
fn a_curved_equality_is_followed_from_afar_and_on_a_log_scale() {
    let valley = |p: &[f64]| vec![(1.0 - p[0]) * (1.0 - p[0]), 10.0 * (p[1] - p[0] * p[0])];
    assert_solves(GENERAL, &Case::scalar(&[from(-1.2), from(1.0)], &[true], valley), &[1.0, 1.0], 1e-7);
    // The can of least surface is as tall as it is wide.
    let can = |p: &[f64]| vec![p[0] * (p[0] + p[1]), p[0] * p[0] * p[1] - 16.0];
    let variables = [starting(300.0, logarithmic(1e-3, 1e3)); 2];
    assert_solves(GENERAL, &Case::scalar(&variables, &[true], can), &[2.0, 4.0], 1e-6);
}

#[test]
fn linear_and_indefinite_programs_end_on_their_vertices() {
    let rows = [linear(-4.0, &[1.0]), linear(-12.0, &[0.0, 2.0]), linear(-18.0, &[3.0, 2.0])];
    let terms = [linear(0.0, &[-3.0, -5.0])].into_iter().chain(rows).collect();
    assert_solves(GENERAL, &known(&[positive(0.0); 2], &[false; 3], terms), &[2.0, 6.0], 1e-9);

    let mut saddle = Quadratic::default();
    saddle.add_square(-50.0, Affine::dense(0.0, [1.0, 1.0]));
    saddle.add_square(49.0, Affine::dense(0.0, [1.0]));
    let case = known(&[starting(1.0, within(0.0, 3.0)); 2], &[], vec![Some(saddle)]);
    assert_solves(GENERAL, &case, &[3.0, 3.0], 0.0);
}

#[test]
fn infeasible_and_unbounded_problems_are_not_called_converged() {
    for method in [GENERAL, PROJECTED] {
        let mut infeasible =
            known(&[within(0.0, 1.0); 2], &[true], vec![linear(0.0, &[1.0]), linear(-3.0, &[1.0; 2])]);
        let mut unbounded =
            known(&[positive(1.0); 2], &[false], vec![linear(0.0, &[-1.0]), linear(0.0, &[1.0, -1.0])]);
        for _ in ["known", "unknown"] {
            let outcome = infeasible.fit(&[method]);
            assert_eq!((outcome.stop, outcome.point), (Stop::Stalled, vec![1.0; 2]), "{method}");
            assert_ne!(unbounded.fit(&[method]).stop, Stop::Converged, "{method}");
            (infeasible.problem.quadratics[0], unbounded.problem.quadratics[0]) = (None, None);
        }
    }
}

#[test]
fn data_are_fitted_within_bounds() {
    let variables = [starting(-1.2, within(-2.0, 0.5)), starting(1.0, within(-2.0, 2.0))];
    let case = Case::residuals(&variables, |p| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
    for method in [GENERAL, PROJECTED] {
        assert_solves(method, &case, &[0.5, 0.25], 1e-7);
    }
}

#[test]
fn a_projection_is_nearer_than_any_other_feasible_point() {
    let mut stream = Stream::new(0, "projection", 0);
    for round in 0..300 {
        let ends = [(0.0, f64::INFINITY), (-1.0, 0.5), (f64::NEG_INFINITY, 2.0), (0.0, 1.0), (0.0, 1.0)];
        let axes = ends.map(|(min, max)| Axis::new(within(min, max)));
        let weights = [1.0, 0.1 + stream.uniform(), 2.0, stream.normal(), 0.0];
        let budget = Row { excess: Affine::dense(stream.normal(), weights), is_equality: round % 2 == 0 };
        let [far, mut other] = [(); 2].map(|()| [(); 5].map(|()| 3.0 * stream.normal()));
        let mut near = far;
        project(&axes, Some(&budget), &mut near);
        project(&axes, Some(&budget), &mut other);
        assert!(admissible(budget.excess.at(&near), budget.is_equality).abs() < 1e-13);
        assert!(near.iter().zip(&axes).all(|(&value, axis)| axis.clamp(value) == value));
        assert!(dot(&difference(&far, &near), &difference(&other, &near)) < 1e-12);
    }
}

#[test]
fn a_given_step_is_halved_along_the_arc_until_it_gains() {
    let mut case = Case::scalar(&[starting(1.0, within(-2.0, 2.0))], &[], |p| vec![p[0] * p[0]])
        .with_jacobian(|p| vec![2.0 * p[0]]);
    case.options = vec![("step", Number(3.0)), ("iterations", Integer(1))];
    let tried: Vec<f64> = case.trace(&[PROJECTED], 0).1.iter().map(|ask| ask.points[0][0]).collect();
    assert_eq!(tried, [1.0, 1.0, -2.0, -2.0, -0.5, -0.5]);
}

#[test]
fn a_budget_is_shared_among_many_doses() {
    // Each dose is worth `worth * ln(1 + dose)`, so at a price of 1 it is `worth - 1`, or nothing.
    let worths: Vec<f64> = (0..20_000).map(|index| 0.5 + f64::from(index % 101) / 50.0).collect();
    let expected: Vec<f64> = worths.iter().map(|worth| (worth - 1.0).max(0.0)).collect();
    let (total, slopes) = (expected.iter().sum::<f64>(), worths.clone());
    let mut case = Case::scalar(&vec![positive(0.0); worths.len()], &[true], move |p| {
        let gain: f64 = p.iter().zip(&worths).map(|(dose, worth)| worth * libm::log1p(*dose)).sum();
        vec![-gain, p.iter().sum::<f64>() - total]
    })
    .with_jacobian(move |p| {
        p.iter().zip(&slopes).flat_map(|(dose, worth)| [-worth / (1.0 + dose), 1.0]).collect()
    });
    case.problem.quadratics = vec![None, linear(-total, &vec![1.0; expected.len()])];
    let outcome = case.fit(&[PROJECTED]);
    assert!(largest(difference(&outcome.point, &expected)) < 1e-5);
    assert!(outcome.stop == Stop::Converged && outcome.evaluations < 200, "{}", outcome.evaluations);
}

/// Each iterate of De la Cruz's that is given, and the count of them under his rule for stopping.
#[track_caller]
fn assert_iterates(
    mut case: Case,
    setting: (&str, f64, &str),
    rule: (&'static str, f64),
    count: u64,
    rows: &[(i64, [f64; 2])],
) {
    let (distance, lambda, schedule) = setting;
    case.options = vec![
        ("distance", Text(distance.into())),
        ("lambda", Number(lambda)),
        ("schedule", Text(schedule.into())),
        (rule.0, Number(rule.1)),
    ];
    let outcome = case.fit(&[PROXIMAL]);
    assert_eq!((outcome.stop, outcome.iterations), (Stop::Converged, count), "{setting:?}");
    for (iterations, expected) in rows {
        case.options.push(("iterations", Integer(*iterations)));
        let found = case.fit(&[PROXIMAL]).point;
        assert!(largest(difference(&found, expected)) <= 1e-5, "{setting:?}, row {iterations}: {found:?}");
        case.options.pop();
    }
}

fn numbered(rows: &[[f64; 2]]) -> Vec<(i64, [f64; 2])> {
    (1..).zip(rows.iter().copied()).collect()
}

#[test]
fn proximal_iterates_on_the_budget_problem() {
    let check = |distance, count, rows: &[[f64; 2]]| {
        let setting = (distance, 0.125, "constant");
        assert_iterates(production(false), setting, ("step_tolerance", 1e-4), count, &numbered(rows));
    };
    check("kullback-leibler", 7, &[[1.499687, 2.844766], [1.508571, 2.973427], [1.502312, 2.994817]]);
    #[rustfmt::skip]
    check("phi-divergence", 9, &[
        [1.389161, 2.671213], [1.476411, 2.901325], [1.495035, 2.971683], [1.49896, 2.99208],
        [1.49978, 2.99782], [1.49995, 2.99941], [1.49999, 2.99984], [1.50000, 2.99995],
    ]);
    check("log-quadratic", 22, &[[1.229642, 2.213761], [1.417766, 2.449367], [1.550964, 2.663581]]);
}

#[test]
fn proximal_iterates_on_the_logarithm_problem() {
    let check = |distance, schedule, count, rows: &[[f64; 2]]| {
        let case = Case::scalar(&[positive(4.0), positive(9.0)], &[], |p| {
            vec![p.iter().map(|&x| libm::log(x) * libm::log(x)).sum()]
        })
        .with_jacobian(|p| p.iter().map(|&x| 2.0 * libm::log(x) / x).collect());
        assert_iterates(
            case,
            (distance, 1.0, schedule),
            ("gradient_tolerance", 1e-6),
            count,
            &numbered(rows),
        );
    };
    #[rustfmt::skip]
    check("log-quadratic", "1/k", 15, &[
        [3.770004, 8.836622], [3.309218, 8.505339], [2.631945, 7.996157], [1.853270, 7.292258],
        [1.285544, 6.367920], [1.064830, 5.188019], [1.011773, 3.730841], [1.001868, 2.186358],
        [1.000267, 1.271684], [1.000035, 1.039644], [1.000004, 1.004836], [1.000001, 1.000538],
        [1.000000, 1.000056], [1.000000, 1.000005], [1.000000, 1.000001],
    ]);
    #[rustfmt::skip]
    check("log-quadratic", "constant", 66, &[
        [3.770004, 8.836622], [3.537013, 8.671606], [3.301437, 8.504898], [3.063943, 8.336445],
        [2.825573, 8.166190], [2.587902, 7.994072], [2.353257, 7.820028], [2.124957, 7.643992],
        [1.907515, 7.465895], [1.706601, 7.285662], [1.528470, 7.103219], [1.378629, 6.918483],
        [1.260051, 6.731372], [1.171984, 6.541797], [1.110301, 6.349667], [1.069141, 6.154886],
    ]);
    #[rustfmt::skip]
    check("phi-divergence", "1/k", 9, &[
        [2.318317, 5.566476], [1.292379, 2.276289], [1.042522, 1.197063], [1.004735, 1.022110],
        [1.000430, 1.002012], [1.000033, 1.000155], [1.000002, 1.000010], [1.000000, 1.000001],
    ]);
    #[rustfmt::skip]
    check("phi-divergence", "constant", 17, &[
        [2.318317, 5.566476], [1.503168, 3.224759], [1.177085, 1.920053], [1.060190, 1.337880],
        [1.020197, 1.116852], [1.006748, 1.039456], [1.002251, 1.013210], [1.000751, 1.004410],
        [1.000250, 1.001471],
    ]);
    check("kullback-leibler", "1/k", 8, &[[2.0, 4.646007], [1.169813, 1.529346], [1.023112, 1.066202]]);
    check("kullback-leibler", "constant", 16, &[[2.0, 4.646007], [1.316770, 2.258217], [1.102745, 1.398155]]);
}

#[test]
fn proximal_moves_inside_first_and_ends_on_faces_with_every_distance() {
    for distance in ["kullback-leibler", "phi-divergence", "log-quadratic"] {
        for (is_equality, start) in [(false, 0.0), (false, 7.0), (true, 1.0)] {
            let mut case = production(is_equality);
            case.problem.variables = vec![positive(start), starting(2.0, within(0.0, 2.5))];
            case.options = vec![("distance", Text(distance.into()))];
            assert_solves(PROXIMAL, &case, &[1.75, 2.5], 1e-7);
        }
    }
}

#[test]
fn a_small_cost_is_followed_a_long_way() {
    let terms = vec![linear(0.0, &[-1e-6, -1e3]), linear(-1e6, &[1.0]), linear(-1e-3, &[0.0, 1.0])];
    assert_solves(GENERAL, &known(&[positive(0.0); 2], &[false; 2], terms), &[1e6, 1e-3], 1e-7);
}

#[test]
fn a_level_start_and_an_empty_inside_are_reported() {
    let mut case = production(false);
    case.problem.variables = vec![positive(0.0); 2];
    for method in [GENERAL, PROJECTED] {
        assert_eq!(case.fit(&[method]).stop, Stop::ZeroJacobian);
    }
    case.problem.variables = vec![starting(5.0, within(4.0, 6.0)); 2];
    let outcome = case.fit(&[PROXIMAL]);
    assert!(outcome.stop == Stop::Stalled && outcome.score.unwrap().violation > 0.0);
}
