//! A point's bits depend on nothing but the point.

use sinodal_expr::tape::InstructionSet;

use super::*;

/// With `exp`, `^` and a moving switch. Parameter `a` makes some points stiff and `c` blows some up.
fn models() -> Vec<Definition> {
    let states = [("b", "a * (exp(-t) - x) + if(t < b, y^1.5, 0)"), ("1", "c * y^2 - sqrt(y) * x / 9")];
    let outputs = ["x", "y^b + exp(x)"];
    let times = spaced(0.0, 3.0, 11);
    let solvers = [Solver::Auto, Solver::Explicit, Solver::Stiff];
    let options = solvers.map(|solver| SolverOptions { max_steps: 1500, ..using(solver) });
    let mut models = options.map(|options| ode_with_outputs(&states, &outputs, &times, options)).to_vec();
    let states =
        [("u", "a * (u - x) + if(t < b, max(u - b, 0), v)"), ("1", "c * y^2 - if(u * u > b, y, 0) / 9")];
    let held = signal(Between::Hold, [(0.0, 1.0), (0.55, 0.0), (1.0, 2.0), (1.7, 0.5)]);
    let signals = [noise(Between::Linear, 4), held];
    let with_signals =
        |options| driven(ode_with_outputs(&states, &["x", "y * v"], &times, options), &signals);
    models.extend([Solver::Auto, Solver::Stiff].map(using).map(with_signals));
    models.push(driven(map(&[("b", "x / a + u * c")], &["x + v"], 0.0, &[0.0, 3.0]), &signals));
    models.push(map(&[("b", "x^c * exp(1 - x / a)"), ("1", "y + x")], &outputs, 0.0, &[0.0, 3.0, 20.0]));
    models.extend([1, 3, 70].map(|rows| formula(&["v^b * exp(-c * v) + log(a)"], rows)));
    models
}

fn points() -> Vec<Vec<f64>> {
    let point = |index: usize| {
        vec![[0.5, 30.0, 1e5][index % 3], 0.3 + 0.05 * index as f64, [0.1, 0.2, 0.05, 2.0][index % 4]]
    };
    (0..45).map(point).collect()
}

/// The values and the derivatives of each point.
fn bits(model: &dyn Model, points: &[Vec<f64>]) -> Vec<[Result<Vec<u64>, Failure>; 2]> {
    let values = gather(points, |points, sink| model.predict(points, sink));
    let derivatives = gather(points, |points, sink| model.differentiate(0, points, sink));
    let as_bits = |outcome: Outcome| outcome.map(|values| values.into_iter().map(f64::to_bits).collect());
    values.into_iter().zip(derivatives).map(|pair| <[_; 2]>::from(pair).map(as_bits)).collect()
}

#[test]
fn the_portable_path_gives_the_same_bits() {
    assert_eq!(Simd::Off.instruction_set(), "portable");
    // Enough points for the widest block.
    let points = [points(), points(), points()].concat();
    for definition in models() {
        let portable = bits(&*compile(definition.clone(), Simd::Off), &points);
        for instructions in InstructionSet::available().into_iter().skip(1) {
            assert_eq!(
                bits(&*compiled::compile_equations(definition.clone(), instructions), &points),
                portable
            );
        }
    }
}

#[test]
fn neighbours_and_position_change_nothing() {
    for definition in models() {
        let is_ode = matches!(definition.kind, Kind::Ode(..));
        let model = compile(definition, Simd::Auto);
        let mut points = points();
        let mut together = bits(&*model, &points);
        let failures = together.iter().filter(|outcomes| outcomes[0].is_err()).count();
        assert!(!is_ode || (5..30).contains(&failures), "{failures} failures is no mixed batch");
        for size in [1, 7, 17] {
            let apart: Vec<_> = points.chunks(size).flat_map(|points| bits(&*model, points)).collect();
            assert_eq!(apart, together);
        }
        points.reverse();
        together.reverse();
        assert_eq!(bits(&*model, &points), together);
        assert!(bits(&*model, &[]).is_empty());
    }
}
