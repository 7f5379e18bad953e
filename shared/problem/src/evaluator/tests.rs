use sinodal_expr::{Expression, Graph, Input, Node};
use sinodal_method::{Answer, PriorDensity, Variable};
use sinodal_model::{Simd, SolverOptions};
use sinodal_stats::{Family, Measurement, Noise, Scale};

use super::*;
use crate::description::*;

const NORMAL: Noise = Noise { family: Family::Normal, scale: Scale::Linear };

fn lower(graph: &mut Graph, text: &str) -> Node {
    let names = [
        ("a", Input::Parameter(0)),
        ("b", Input::Parameter(1)),
        ("x", Input::Column(0)),
        ("y", Input::State(0)),
        ("dose", Input::Setting(0)),
        ("own", Input::Covariate(0)),
        ("observed", Input::Observed),
        ("predicted", Input::Predicted),
    ]
    .map(|(name, input)| (name, graph.input(input)));
    let lookup = |name: &str| names.iter().find(|known| known.0 == name).map(|known| known.1);
    Expression::parse(text).unwrap().lower(graph, &lookup).unwrap()
}

fn parameter(name: &str, log: bool, truth: f64) -> Parameter {
    let variable = Variable { min: 1e-3, max: 1e3, log, start: None };
    Parameter {
        truth: Some(truth),
        ..Parameter::new(name.into(), sinodal_method::Distribution::uniform(variable))
    }
}

/// Each output is named by its text. `b` is on a log scale.
fn formula(outputs: &[&str], x: &[f64]) -> Problem {
    let mut graph = Graph::default();
    let outputs = outputs
        .iter()
        .map(|&text| Output { name: text.into(), value: Some(lower(&mut graph, text)) })
        .collect();
    let (kind, coordinates) = (SystemKind::Formula, vec!["x".into()]);
    Problem {
        seed: 1,
        parameters: vec![parameter("a", false, 2.0), parameter("b", true, 0.5)],
        system: System {
            graph,
            kind,
            coordinates,
            grouped_by: None,
            derived: Vec::new(),
            outputs,
            observables: Vec::new(),
        },
        conditions: vec![Condition::plain(Rows::Columns { count: x.len(), columns: vec![x.to_vec()] }, None)],
        observations: Vec::new(),
        covariates: Vec::new(),
        objective: Objective::None,
        responses: Vec::new(),
        forecast: Vec::new(),
    }
}

/// y = `initial` exp(-b t).
fn decay(initial: &str, times: &[f64], end: f64) -> Problem {
    let mut problem = formula(&["y"], &[]);
    let [initial, update] = [initial, "-b*y"].map(|text| vec![lower(&mut problem.system.graph, text)]);
    problem.system.kind = SystemKind::Ode(
        StateEquations { start: 0.0, initial, update, events: Default::default() },
        SolverOptions::default(),
    );
    problem.system.coordinates = vec!["time".into()];
    Problem { conditions: vec![Condition::plain(Rows::Times(times.to_vec()), Some(end))], ..problem }
}

fn observe(problem: &mut Problem, output: usize, sigma: &str) {
    let (value, sigma) =
        (problem.system.outputs[output].value.unwrap(), lower(&mut problem.system.graph, sigma));
    problem.system.observables.push(Observable {
        output,
        value,
        noise: NORMAL,
        arguments: [Some(sigma), None],
    });
}

fn observation(
    problem: &Problem,
    observable: usize,
    condition: usize,
    row: usize,
    record: usize,
) -> Observation {
    let at = problem.conditions[condition].places()[row];
    Observation { observable, condition, at, record, weight: 1.0, is_held_out: false }
}

/// Of the first output: row, observed, sigma.
fn measured(mut problem: Problem, cells: &[(usize, f64, f64)]) -> Problem {
    observe(&mut problem, 0, "own");
    let data = Data::Measured(cells.iter().map(|cell| Measurement::Exact(cell.1)).collect());
    Problem {
        observations: cells
            .iter()
            .enumerate()
            .map(|(record, cell)| observation(&problem, 0, 0, cell.0, record))
            .collect(),
        covariates: vec![cells.iter().map(|cell| cell.2).collect()],
        objective: Objective::Data { data, loss: Loss::Residuals { norm: 2.0 } },
        ..problem
    }
}

/// Every output on every row. The sigma reads the row's time as `own`.
fn synthetic(mut problem: Problem, sigma: &str, disturbance: Option<Disturbance>) -> Problem {
    let condition = problem.conditions[0].clone();
    problem.covariates =
        vec![condition.places().into_iter().flat_map(|at| condition.coordinates(at)).collect()];
    for output in 0..problem.system.outputs.len() {
        observe(&mut problem, output, sigma);
        let places = condition.places().into_iter().enumerate();
        let at_each = places.map(|(record, at)| Observation {
            observable: output,
            condition: 0,
            at,
            record,
            weight: 1.0,
            is_held_out: false,
        });
        problem.observations.extend(at_each);
    }
    let data = Data::Synthetic(Box::new(Synthetic { generator: None, disturbance, limits: Vec::new() }));
    Problem { objective: Objective::Data { data, loss: Loss::Residuals { norm: 2.0 } }, ..problem }
}

fn build(problem: Problem) -> Evaluator {
    Evaluator::new(problem, Simd::Auto).unwrap()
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
    let mut problem = measured(
        formula(&["a*x + b"], &[1.0, 2.0, 3.0]),
        &[(0, 100.0, 2.0), (2, 104.0, 1.0), (2, 110.0, 4.0)],
    );
    let prior = |numbers, scale| Some(PriorDensity::new(sinodal_stats::PriorFamily::Normal, numbers, scale));
    problem.parameters[0].prior = prior([1.0, 0.5], Scale::Linear);
    problem.parameters[1].prior = prior([1.0, 0.25], Scale::Log10);
    let (evaluator, point) = (build(problem), [2.0, 100.0]);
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
fn only_a_cell_that_matters_can_fail() {
    let evaluator = build(measured(formula(&["b*sqrt(x - a)", "log(-a)"], &[1.0, 6.0]), &[(1, 0.0, 1.0)]));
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
    let mut problem = formula(&[], &[1.0]);
    let [minimized, excess] = ["-(a*b)", "sqrt(a) - 1"].map(|text| lower(&mut problem.system.graph, text));
    let constraints = vec![Constraint { excess, is_equality: false }];
    let objective = Objective::Scalar { minimized, maximize: true, constraints };
    let evaluator = build(Problem { objective, responses: vec![Response::Objective], ..problem });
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
        let problem =
            measured(decay("a", &[1.0, 3.0], end), &[(0, exact(1.0) + 1.0, 1.0), (1, exact(3.0) + 2.0, 1.0)]);
        let reading = Reading { node: problem.system.observables[0].value, condition: 0, at: At::Time(end) };
        let at_end = Response::Value { series: "y".into(), time: None, reading };
        let evaluator = build(Problem { responses: vec![at_end, Response::Objective], ..problem });
        assert_close(&responses(&evaluator, &[2.0, 0.5]).unwrap(), &[exact(end), 5.0], 2e-5);
        let simulation = evaluator.simulate(&[2.0, 0.5]).unwrap();
        assert_eq!(simulation.rows.len(), 2);
        assert_close(&[simulation.scalars[0].1], &[exact(end)], 2e-5);
    }
}

#[test]
fn the_pieces_of_a_jacobian_join_up() {
    let evaluator = build(measured(decay("a", &[2.0], 2.0), &[(0, 0.0, 0.5)]));
    let whole = numbers(&evaluator, Want::Jacobian, &[3.0, 0.5]).unwrap();
    assert_close(&whole, &[2.0 * libm::exp(-1.0), -12.0 * libm::exp(-1.0)], 1e-4);
    let piece = |piece| match evaluator.jacobian_piece(View::Whole, piece, &[&[3.0, 0.5]]).remove(0) {
        Ok(Answer::Jacobian(entries)) => entries,
        other => panic!("{other:?}"),
    };
    assert_eq!((0..evaluator.jacobian_pieces(View::Whole)).flat_map(piece).collect::<Vec<_>>(), whole);
}

/// Three conditions with doses 1, 2 and 3 and a rate each. The first two share their times, and so their lanes.
fn subjects(sigma: &str) -> Problem {
    let mut problem = decay("a * dose", &[], 0.0);
    problem.parameters = ["a", "b[1]", "b[2]", "b[3]"].map(|name| parameter(name, false, 1.0)).into();
    let condition = |(index, time): (usize, f64)| Condition {
        parameters: vec![0, 1 + index],
        settings: vec![1.0 + index as f64],
        ..Condition::plain(Rows::Times(vec![time]), Some(time))
    };
    problem.conditions = [1.0, 1.0, 2.0].into_iter().enumerate().map(condition).collect();
    observe(&mut problem, 0, sigma);
    problem.observations = (0..3).map(|condition| observation(&problem, 0, condition, 0, 0)).collect();
    let data = Data::Measured(vec![Measurement::Exact(1.0); 3]);
    Problem { objective: Objective::Data { data, loss: Loss::Likelihood }, ..problem }
}

#[test]
fn conditions_and_their_sigmas_respond_only_to_their_own_parameters() {
    let (evaluator, point) = (build(subjects("b * predicted")), [2.0, 0.1, 0.2, 0.3]);
    let times = [1.0, 1.0, 2.0];
    let y = [0, 1, 2].map(|own| 2.0 * (1.0 + own as f64) * libm::exp(-point[1 + own] * times[own]));
    let sigma = [0, 1, 2].map(|own| point[1 + own] * y[own]);
    assert_close(&numbers(&evaluator, Want::Terms, &point).unwrap(), &[y, sigma].concat(), 1e-5);

    let mut expected: Vec<f64> = y.iter().chain(&sigma).map(|term| term / 2.0).collect();
    for own in 0..3 {
        let mut column = [0.0; 6];
        (column[own], column[3 + own]) = (-times[own] * y[own], y[own] - times[own] * sigma[own]);
        expected.extend(column);
    }
    assert_close(&numbers(&evaluator, Want::Jacobian, &point).unwrap(), &expected, 1e-4);
}

#[test]
fn a_point_has_the_same_bits_alone_and_among_others_that_fail() {
    let evaluator = build(subjects("0.1 + b * predicted"));
    let points: Vec<[f64; 4]> = (0..40)
        .map(|at| [2.0, 0.1, if at % 7 == 0 { f64::NAN } else { 0.2 }, 0.01 * f64::from(at)])
        .collect();
    let points: Vec<&[f64]> = points.iter().map(|point| &point[..]).collect();
    for want in [Want::Score, Want::Jacobian] {
        let alone: Vec<Reply> =
            points.iter().flat_map(|point| evaluator.answer(View::Whole, want, &[point])).collect();
        assert_eq!(alone.iter().filter(|reply| reply.is_err()).count(), 6);
        assert_eq!(evaluator.answer(View::Whole, want, &points), alone);
    }
}

#[test]
fn the_truth_is_solved_more_closely_than_the_study() {
    let evaluator = build(synthetic(decay("a", &[1.0, 3.0], 3.0), "own + observed", None));
    let ([first, second], values) =
        ([-0.5, -1.5].map(|exponent| 2.0 * libm::exp(exponent)), &evaluator.data.values);
    assert_close(
        &[values.observed[0], values.observed[1], values.fixed[1][0]],
        &[first, second, second + 3.0],
        1e-9,
    );
}

#[test]
fn noise_has_the_stated_size_and_sharing() {
    let x: Vec<f64> = (0..4000).map(f64::from).collect();
    let kinds = [
        (DisturbanceKind::Normal, 0.1),
        (DisturbanceKind::RelativeNormal, 0.2),
        (DisturbanceKind::RelativeUniform, 0.2 / 3f64.sqrt()),
    ];
    for (kind, deviation) in kinds {
        for shared in [false, true] {
            let evaluator = build(synthetic(
                formula(&["a", "4*b"], &x),
                "1",
                Some(Disturbance { kind, level: 0.1, shared }),
            ));
            let errors: Vec<f64> =
                evaluator.data.values.observed.iter().map(|observed| (observed - 2.0) / deviation).collect();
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
    let fault = |output, sigma| match Evaluator::new(
        synthetic(formula(&[output], &[1.0, 2.0]), sigma, None),
        Simd::Off,
    ) {
        Err(Unusable::Data(fault, _)) => fault,
        _ => panic!("the data were made"),
    };
    assert_eq!(fault("1/(x - a)", "1"), DataFault::Impossible { observation: 1, value: f64::INFINITY });
    assert_eq!(
        fault("x - a", "abs(observed)"),
        DataFault::Argument { observation: 1, slot: 0, observed: 0.0, value: 0.0 }
    );
}
