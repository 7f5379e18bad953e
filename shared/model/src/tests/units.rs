//! A change of units changes only the units of the answer.

use sinodal_stats::Stream;

use super::*;

const SOLVERS: [Solver; 2] = [Solver::Auto, Solver::Stiff];

/// Each state is its initial value and its rate, of a parameter `a` that is 1.
const SYSTEMS: [[(&str, &str); 3]; 7] = [
    [("4", "-1.5 * a * x / (0.2 + x)"), ("0", "1.5 * a * x / (0.2 + x) - y"), ("0", "y")],
    [("1", "-0.01 * x"), ("0", "x * cos(9 * a * t)"), ("1", "-3 * z")],
    [("0", "a - x"), ("0", "x^3 - 4 * y"), ("0", "y^2")],
    [("1", "-0.2 * a * x"), ("0", "1e5 * (x - y)"), ("0", "y * sin(5 * t)")],
    [("2", "a * x - x * y"), ("1", "x * y - y"), ("0", "x - z")],
    [("1", "-a * x"), ("0", "if(t > 2, 1, 0) - 6 * y"), ("0", "x * y")],
    [("1", "-a * x"), ("0", "if(x < 0.1, 1, 0)"), ("0", "y - z")],
];

/// The same system, where the numbers of `x`, `y`, `z`, `t` and `a` are these times as large.
fn in_units(system: [(&str, &str); 3], [x, y, z, t, a]: [f64; 5], options: SolverOptions) -> Box<dyn Model> {
    let mut graph = Graph::default();
    let times: Vec<f64> = spaced(0.0, 5.0, 11).iter().map(|time| time * t).collect();
    let mut dynamics = dynamics(&mut graph, &system, 0.0, &times);
    let inputs = [Input::State(0), Input::State(1), Input::State(2), Input::Time, Input::Parameter(0)];
    let scaled = |graph: &mut Graph, node: Node, factor: f64| {
        let factor = graph.constant(factor);
        graph.binary(sinodal_expr::Binary::Mul, node, factor)
    };
    let originals = inputs.into_iter().zip([x, y, z, t, a]).map(|(input, factor)| {
        let node = graph.input(input);
        (node, scaled(&mut graph, node, 1.0 / factor))
    });
    let originals = originals.collect();
    dynamics.update = graph.substitute(&dynamics.update, &originals);
    for (state, factor) in [x, y, z].into_iter().enumerate() {
        dynamics.initial[state] = scaled(&mut graph, dynamics.initial[state], factor);
        dynamics.update[state] = scaled(&mut graph, dynamics.update[state], factor / t);
    }
    compile(define(graph, &["x", "y", "z"], Kind::Ode(dynamics, options)), Simd::Auto)
}

#[track_caller]
fn assert_rescaled(found: &[f64], expected: &[f64], factors: [f64; 3], tolerance: f64, case: &str) {
    for ((found, expected), factor) in found.chunks(11).zip(expected.chunks(11)).zip(factors) {
        let size = expected.iter().fold(1e-2, |most, value| value.abs().max(most));
        for (found, expected) in found.iter().zip(expected) {
            let found = found / factor;
            assert!((found - expected).abs() <= tolerance * size, "{found}, not {expected}, in {case}");
        }
    }
}

#[test]
fn rescaling_any_state_parameter_or_time_rescales_the_answer() {
    let mut stream = Stream::new(0, "units", 0);
    for system in SYSTEMS {
        let reference = in_units(system, [1.0; 5], tight(Solver::Auto).with_atol(Some(1e-13)));
        let slopes = jacobian(&*reference, &[1.0]);
        let values = predict(&*reference, &[1.0]).unwrap();
        for solver in SOLVERS.repeat(40) {
            let units = [(); 5].map(|()| libm::exp10(30.0 * stream.uniform() - 15.0));
            let (model, [x, y, z, _, a]) = (in_units(system, units, using(solver)), units);
            let case = format!("{system:?} in {units:?} by {solver:?}");
            assert_rescaled(&predict(&*model, &[a]).expect(&case), &values, [x, y, z], 2e-5, &case);
            assert_rescaled(&jacobian(&*model, &[a]), &slopes, [x / a, y / a, z / a], 2e-4, &case);
        }
    }
}

#[test]
fn a_given_atol_holds_for_every_state() {
    let error = |atol| {
        let model = ode(&[("1e-12", "-x")], &[50.0], using(Solver::Explicit).with_atol(atol));
        predict(&*model, &[]).unwrap()[0].abs()
    };
    assert!(error(None) < 1e-20 && error(Some(1e-9)) > 1e-15);
}

#[test]
fn a_state_that_is_only_rounding_is_not_followed() {
    let states = [("1", "cos(t)"), ("0", "(x + 0.1)^2 - x^2 - 0.2 * x - 0.01"), ("0", "y")];
    for solver in SOLVERS {
        let values = predict(&*ode(&states, &[20.0], using(solver)), &[]).unwrap();
        assert_close(&values, &[1.0 + libm::sin(20.0), 0.0, 0.0], 1e-5);
        assert!(steps_spent() < 3000.0, "{}", steps_spent());
    }
}

#[test]
fn a_point_that_is_solved_again_gives_the_same_bits_beside_any_others() {
    let states = [("1", "-0.01 * x"), ("b", "a * x * cos(9 * t)"), ("0", "y")];
    let point = |index: i32| vec![libm::exp10(f64::from(-(index % 17))), f64::from(index % 3 / 2)];
    let points: Vec<Vec<f64>> = (0..120).map(point).collect();
    for solver in SOLVERS {
        let model = ode(&states, &[1.0, 5.0], using(solver));
        let alone: Vec<Outcome> = points.iter().map(|point| predict(&*model, point)).collect();
        assert_eq!(gather(&points, |points, sink| model.predict(points, sink)), alone);
    }
}

#[test]
fn no_pulse_is_lost_where_a_state_is_the_clock_or_the_threshold() {
    let by_clock = [("a", "2"), ("0", "if(x > 1000 and x < 1000 + b, 1, 0)")];
    let by_threshold = [("500 + a", "0"), ("0", "if(t > x and t < x + b / 2, 1, 0)")];
    for (states, solver) in [by_clock, by_threshold].into_iter().flat_map(|each| SOLVERS.map(|by| (each, by)))
    {
        let model = ode(&states, &[1000.0], using(solver));
        assert_close(&predict(&*model, &[3.0, 2.0]).unwrap()[1..], &[1.0], 1e-9);
        assert_close(&jacobian(&*model, &[3.0, 2.0]), &[1.0, 0.0, 0.0, 0.5], 1e-9);
    }
}
