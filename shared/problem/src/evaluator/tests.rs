use sinodal_expr::{Expression, Graph, Input, Node};
use sinodal_method::{Answer, Variable};
use sinodal_model::{Definition, Dynamics, Kind, SolverOptions};

use super::*;
use crate::description::{Constraint, Noise, NoiseKind, OBSERVED, Output, Prior, Sample, Series, Synthetic};

fn lower(graph: &mut Graph, text: &str) -> Node {
    let names = [
        ("a", Input::Parameter(0)),
        ("b", Input::Parameter(1)),
        ("x", Input::Column(0)),
        ("y", Input::State(0)),
        ("t", Input::Time),
        ("observed", OBSERVED),
    ]
    .map(|(name, input)| (name, graph.input(input)));
    let lookup = |name: &str| names.iter().find(|known| known.0 == name).map(|known| known.1);
    Expression::parse(text).unwrap().lower(graph, &lookup).unwrap()
}

/// Each output is named by its text. `b` is on a log scale.
fn formula(outputs: &[&str], x: &[f64]) -> Description {
    let mut graph = Graph::default();
    let outputs =
        outputs.iter().map(|&text| Output { name: text.into(), node: lower(&mut graph, text) }).collect();
    Description {
        seed: 1,
        graph,
        variables: [false, true].map(|log| Variable { min: 1e-3, max: 1e3, log, start: None }).into(),
        parameter_names: vec!["a".into(), "b".into()],
        priors: Vec::new(),
        norm: 2.0,
        kind: Kind::Formula { rows: x.len(), columns: vec![x.to_vec()] },
        coordinates: vec!["x".into()],
        outputs,
        end: None,
        objective: Objective::None,
        responses: Vec::new(),
    }
}

/// y = a exp(-b t).
fn decay(times: &[f64], end: f64) -> Description {
    let mut description = formula(&["y"], &[]);
    let [initial, update] = ["a", "-b*y"].map(|text| vec![lower(&mut description.graph, text)]);
    let dynamics = Dynamics { start: 0.0, initial, update, times: times.to_vec(), signals: Vec::new() };
    let kind = Kind::Ode(dynamics, SolverOptions::default());
    Description { kind, coordinates: vec!["time".into()], end: Some(end), ..description }
}

/// Of the first output: row, observed, sigma.
fn measured(cells: &[(usize, f64, f64)]) -> Objective {
    let cell = |&(row, observed, sigma): &_| Cell { output: 0, row, observed, sigma };
    Objective::LeastSquares(Data::Measured(cells.iter().map(cell).collect()))
}

fn synthetic(mut description: Description, sigma: &str, noise: Option<Noise>) -> Description {
    let sigma = lower(&mut description.graph, sigma);
    let Description { graph, kind, outputs, .. } = description.clone();
    let sample = |row| Sample { time: predictor::coordinates_of(&kind, row).next().unwrap(), row };
    let recipe = Synthetic {
        truth: vec![2.0, 0.5],
        series: (0..outputs.len()).map(|output| Series { output, sigma }).collect(),
        samples: (0..predictor::row_count(&kind)).map(sample).collect(),
        generator: Definition {
            graph,
            parameter_count: 2,
            outputs: outputs.iter().map(|o| o.node).collect(),
            kind,
        },
        noise,
    };
    Description { objective: Objective::LeastSquares(Data::Synthetic(Box::new(recipe))), ..description }
}

fn build(description: Description) -> Evaluator {
    Evaluator::new(description, Simd::Auto).unwrap()
}

fn numbers(evaluator: &Evaluator, want: Want, point: &[f64]) -> Result<Vec<f64>, Failure> {
    evaluator.answer(View::Whole, want, &[point]).remove(0).map(|answer| match answer {
        Answer::Score(score) => vec![score.objective, score.violation],
        Answer::Terms(numbers) | Answer::Jacobian(numbers) | Answer::Gradient(numbers) => numbers,
    })
}

fn responses(evaluator: &Evaluator, point: &[f64]) -> Result<Vec<f64>, Failure> {
    let mut all = Vec::new();
    evaluator.respond(&[point], &mut |_, outcome| all.push(outcome.map(|(values, _)| values.to_vec())));
    assert_eq!(all.len(), 1);
    all.remove(0)
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let agree = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(agree && actual.len() == expected.len(), "{actual:?} against {expected:?}");
}

#[test]
fn each_measured_cell_and_prior_is_a_term() {
    let evaluator = build(Description {
        objective: measured(&[(0, 100.0, 2.0), (2, 104.0, 1.0), (2, 110.0, 4.0)]),
        priors: vec![
            Prior { parameter: 0, mean: 1.0, sd: 0.5 },
            Prior { parameter: 1, mean: 10.0, sd: 0.25 },
        ],
        ..formula(&["a*x + b"], &[1.0, 2.0, 3.0])
    });
    let point = [2.0, 100.0];
    assert_eq!(numbers(&evaluator, Want::Terms, &point).unwrap(), [1.0, 2.0, -1.0, 2.0, 4.0]);
    assert_eq!(numbers(&evaluator, Want::Score, &point).unwrap(), [26.0, 0.0]);
    let per_decade = 0.04 * std::f64::consts::LOG10_E;
    let expected = [0.5, 3.0, 0.75, 2.0, 0.0, 0.5, 1.0, 0.25, 0.0, per_decade];
    assert_close(&numbers(&evaluator, Want::Jacobian, &point).unwrap(), &expected, 1e-15);

    let rows = evaluator.simulate(&point).unwrap().rows;
    let shown: Vec<_> = rows.iter().map(|row| (row.coordinates[0], row.model, row.residual)).collect();
    assert_eq!(
        shown,
        [(1.0, 102.0, Some(1.0)), (2.0, 104.0, None), (3.0, 106.0, Some(2.0)), (3.0, 106.0, Some(-1.0))]
    );
}

#[test]
fn the_order_of_lines_changes_no_bit() {
    let [sorted, shuffled] = [[0.1, 0.7, 1.3, 2.9, 3.1], [2.9, 0.1, 3.1, 1.3, 0.7]].map(|x| {
        let cells: Vec<_> = x.iter().enumerate().map(|(row, x)| (row, 1.0 / x, 0.3 * x)).collect();
        build(Description { objective: measured(&cells), ..formula(&["a*exp(-b*x)"], &x) })
    });
    for want in [Want::Score, Want::Terms, Want::Jacobian] {
        assert_eq!(
            numbers(&sorted, want, &[1.1, 0.3]).unwrap(),
            numbers(&shuffled, want, &[1.1, 0.3]).unwrap()
        );
    }
}

#[test]
fn only_a_cell_that_matters_can_fail() {
    let evaluator = build(Description {
        objective: measured(&[(1, 0.0, 1.0)]),
        ..formula(&["b*sqrt(x - a)", "log(-a)"], &[1.0, 6.0])
    });
    assert_eq!(numbers(&evaluator, Want::Terms, &[2.0, 1.0]).unwrap(), [2.0]);
    assert!(evaluator.simulate(&[2.0, 1.0]).unwrap().rows[0].model.is_nan());
    assert_eq!(numbers(&evaluator, Want::Score, &[7.0, 1.0]).unwrap_err().0, "not-finite");
    assert_eq!(numbers(&evaluator, Want::Terms, &[2.0, 1e200]).unwrap_err().0, "not-finite");
    assert_eq!(numbers(&evaluator, Want::Jacobian, &[6.0, 1.0]).unwrap_err().0, "derivative-not-finite");
    let without_objective = build(formula(&["log(-a)"], &[1.0]));
    assert_eq!(without_objective.simulate(&[2.0, 1.0]).unwrap_err().0, "not-finite");
}

#[test]
fn a_maximum_is_negated_for_methods_only() {
    let mut description = formula(&[], &[1.0]);
    let [node, excess] = ["a*b", "sqrt(a) - 1"].map(|text| lower(&mut description.graph, text));
    let constraints = vec![Constraint { excess, is_equality: false }];
    let objective = Objective::Scalar { node, maximize: true, constraints };
    let evaluator = build(Description { objective, responses: vec![Response::Objective], ..description });
    assert_eq!(numbers(&evaluator, Want::Terms, &[4.0, 3.0]).unwrap(), [-12.0, 1.0]);
    assert_eq!(numbers(&evaluator, Want::Jacobian, &[4.0, 3.0]).unwrap(), [-3.0, 0.25, -4.0, 0.0]);
    assert_eq!(responses(&evaluator, &[4.0, 3.0]).unwrap(), [12.0]);
    assert_eq!(responses(&evaluator, &[-4.0, 3.0]).unwrap_err().0, "not-finite");
    assert_eq!(evaluator.simulate(&[4.0, 3.0]).unwrap().score.unwrap().objective, -12.0);
}

#[test]
fn responses_are_taken_at_the_end_wherever_it_lies() {
    let exact = |time: f64| 2.0 * libm::exp(-0.5 * time);
    for end in [0.5, 1.0, 2.0, 3.0, 4.0] {
        let evaluator = build(Description {
            objective: measured(&[(0, exact(1.0) + 1.0, 1.0), (1, exact(3.0) + 2.0, 1.0)]),
            responses: vec![Response::Output(0), Response::Objective],
            ..decay(&[1.0, 3.0], end)
        });
        assert_close(&responses(&evaluator, &[2.0, 0.5]).unwrap(), &[exact(end), 5.0], 2e-5);
        let simulation = evaluator.simulate(&[2.0, 0.5]).unwrap();
        assert_eq!(simulation.rows.len(), 2);
        assert_close(&[simulation.scalars[0].1], &[exact(end)], 2e-5);
    }
}

#[test]
fn the_pieces_of_a_jacobian_join_up() {
    let evaluator = build(Description { objective: measured(&[(0, 0.0, 0.5)]), ..decay(&[2.0], 2.0) });
    let whole = numbers(&evaluator, Want::Jacobian, &[3.0, 0.5]).unwrap();
    assert_close(&whole, &[2.0 * libm::exp(-1.0), -12.0 * libm::exp(-1.0)], 1e-4);
    let piece = |piece| match evaluator.jacobian_piece(View::Whole, piece, &[&[3.0, 0.5]]).remove(0) {
        Ok(Answer::Jacobian(entries)) => entries,
        other => panic!("{other:?}"),
    };
    assert_eq!((0..evaluator.jacobian_pieces(View::Whole)).flat_map(piece).collect::<Vec<_>>(), whole);
}

#[test]
fn the_truth_is_solved_more_closely_than_the_study() {
    let cells = build(synthetic(decay(&[1.0, 3.0], 3.0), "t + observed", None)).cells;
    let [first, second] = [-0.5, -1.5].map(|exponent| 2.0 * libm::exp(exponent));
    assert_close(
        &[cells[0].observed, cells[1].observed, cells[1].sigma],
        &[first, second, second + 3.0],
        1e-9,
    );
}

#[test]
fn noise_has_the_stated_size_and_sharing() {
    let x: Vec<f64> = (0..4000).map(f64::from).collect();
    let kinds = [
        (NoiseKind::Normal, 0.1),
        (NoiseKind::RelativeNormal, 0.2),
        (NoiseKind::RelativeUniform, 0.2 / 3f64.sqrt()),
    ];
    for (kind, deviation) in kinds {
        for shared in [false, true] {
            let noise = Some(Noise { kind, level: 0.1, shared });
            let cells = build(synthetic(formula(&["a", "4*b"], &x), "1", noise)).cells;
            let errors: Vec<f64> = cells.iter().map(|cell| (cell.observed - 2.0) / deviation).collect();
            let (first, second) = errors.split_at(x.len());
            let mean_product =
                |other: &[f64]| first.iter().zip(other).map(|(a, b)| a * b).sum::<f64>() / 4000.0;
            let moments = [mean_product(&vec![1.0; 4000]), mean_product(first), mean_product(second)];
            // Four standard errors of a variance.
            assert_close(&moments, &[0.0, 1.0, f64::from(shared)], 0.09);
        }
    }
}

#[test]
fn synthetic_data_that_cannot_be_made_says_where() {
    let error = |output, sigma| {
        Evaluator::new(synthetic(formula(&[output], &[1.0, 2.0]), sigma, None), Simd::Off).err()
    };
    assert_eq!(error("1/(x - a)", "1"), Some(SyntheticError::Value { output: 0, time: 2.0 }));
    let expected = SyntheticError::Sigma { output: 0, time: 2.0, observed: 0.0, sigma: 0.0 };
    assert_eq!(error("x - a", "abs(observed)"), Some(expected));
}
