use libm::exp;

use super::*;

const STEADY: f64 = f64::INFINITY;

/// One condition, with every state read at one time. Its parameters are `a` to `e`.
fn network(states: &[(&str, &str)], time: f64, solver: Solver) -> Box<dyn Model> {
    let mut graph = Graph::default();
    let Dynamics { initial, update, .. } = dynamics(&mut graph, states, 0.0, &[]);
    let nodes = lower(&mut graph, ["x", "y", "z"].into_iter().take(states.len()));
    Protocol {
        readings: nodes.into_iter().map(|node| Reading { condition: 0, time, node }).collect(),
        conditions: vec![Condition {
            after: None,
            start: 0.0,
            initial,
            rates: update,
            events: Events::default(),
            settings: Vec::new(),
        }],
        graph,
        parameter_count: 5,
        options: SolverOptions { rtol: 1e-8, atol: 1e-12, ..using(solver) },
    }
    .compile(Simd::Auto)
}

/// `by_parameter` has the states' derivatives by `a`, then by `b`, as far as they are given.
#[track_caller]
fn assert_settles(states: &[(&str, &str)], point: [f64; 5], rest: &[f64], by_parameter: &[f64]) {
    for solver in [Solver::Stiff, Solver::Auto] {
        let model = network(states, STEADY, solver);
        assert_close(&predict(&*model, &point).unwrap(), rest, 1e-7);
        assert_close(&jacobian(&*model, &point)[..by_parameter.len()], by_parameter, 1e-5);
    }
}

#[test]
fn a_slow_state_is_not_mistaken_for_a_still_one() {
    assert_settles(&[("1", "1e-9 * (a - x)")], [2.0; 5], &[2.0], &[1.0]);
    assert_settles(&[("1", "1e-9 * (a - x^2)"), ("0", "1e6 - y")], [4.0; 5], &[2.0, 1e6], &[0.25, 0.0]);
    // It begins on its steady state, where only the derivative has far to go.
    assert_settles(&[("1", "1e-5 * (a - x) * x")], [1.0; 5], &[1.0], &[1.0]);
    // A small state beside a large one.
    let model = network(&[("1e-12", "1e-6 * (3e-12 - x) * y"), ("1", "1 - y")], STEADY, Solver::Stiff);
    assert_close(&[predict(&*model, &[0.0; 5]).unwrap()[0] * 1e12], &[3.0], 1e-7);
}

#[test]
fn a_conserved_total_carries_its_derivatives_to_the_steady_state() {
    // x = c b / (a + b), and y is the rest of c.
    let exchange = [("c", "b*y - a*x"), ("0", "a*x - b*y")];
    assert_settles(&exchange, [1.0, 3.0, 8.0, 0.0, 0.0], &[6.0, 2.0], &[-1.5, 1.5, 0.5, -0.5, 0.75, 0.25]);
    // The total is x + d y, so the law itself moves with d. Then x = y = c / (1 + d).
    let volumes = [("c", "y - x"), ("0", "(x - y) / d")];
    let by_parameter = [0.0, 0.0, 0.0, 0.0, 0.25, 0.25, -0.5, -0.5];
    assert_settles(&volumes, [0.0, 0.0, 8.0, 3.0, 0.0], &[2.0, 2.0], &by_parameter);
}

#[test]
fn a_minute_share_of_a_conserved_total_keeps_its_digits() {
    // Each state is `a` times the one before it.
    let chain = [("1", "y - a*x"), ("0", "a*x - y + z - a*y"), ("0", "a*y - z")];
    for share in [1e-20, 1e8] {
        let found = predict(&*network(&chain, STEADY, Solver::Stiff), &[share; 5]).unwrap();
        let total = 1.0 + share + share * share;
        let ratios = [found[0] * total, found[1] * total / share, found[2] * total / (share * share)];
        assert_close(&ratios, &[1.0; 3], 1e-7);
    }
}

#[test]
fn what_is_left_when_a_state_dies_out_depends_on_the_way_there() {
    // x ends at exp(-a / b), though any x is steady once y has gone.
    let rest = exp(-0.5);
    let states = [("1", "-a*x*y"), ("1", "-b*y")];
    assert_settles(&states, [1.0, 2.0, 0.0, 0.0, 0.0], &[rest, 0.0], &[-rest / 2.0, 0.0, rest / 4.0, 0.0]);
}

#[test]
fn an_unstable_root_is_passed_by_unless_the_state_sits_on_it() {
    let bistable = |start| [(start, "1e-8 * x * (x - 1) * (a - x)")];
    assert_settles(&bistable("1.0001"), [3.0; 5], &[3.0], &[1.0]);
    assert_settles(&bistable("0.9999"), [3.0; 5], &[0.0], &[0.0]);
    assert_settles(&bistable("1"), [3.0; 5], &[1.0], &[0.0]);
    // A damped spiral, which only its eigenvalues show to be stable.
    assert_settles(&[("0", "y"), ("0", "a - x - 0.001*y")], [2.0; 5], &[2.0, 0.0], &[1.0, 0.0]);
}

#[test]
fn what_oscillates_or_drifts_has_no_steady_state() {
    let restless: [&[(&str, &str)]; 4] = [
        &[("0", "1 + sin(2 * pi * t / 20) - x")],
        &[("1", "y"), ("0", "-x")],
        &[("1", "1e-12")],
        &[("1", "y"), ("1e-10", "0")],
    ];
    for states in restless {
        let outcome = predict(&*network(states, STEADY, Solver::Stiff), &[1.0; 5]);
        assert_eq!(outcome, Err(Failure::Other(NO_STEADY_STATE)), "{states:?}");
    }
}

/// Condition `k` decays at parameter `k` from the sum of the first `shared` parameters, and is read at `1 + k / 8`.
fn decays(count: usize, shared: usize, simd: Simd) -> Box<dyn Model> {
    let mut graph = Graph::default();
    let parameters: Vec<Node> = (0..count as u32).map(|index| graph.input(Input::Parameter(index))).collect();
    let sum = parameters[..shared]
        .iter()
        .copied()
        .reduce(|sum, each| graph.binary(sinodal_expr::Binary::Add, sum, each));
    let (state, loss) = (graph.input(Input::State(0)), lower(&mut graph, ["-x"])[0]);
    let mut condition = |&rate: &Node| {
        let rates = vec![graph.binary(sinodal_expr::Binary::Mul, rate, loss)];
        Condition {
            start: 0.0,
            events: Events::default(),
            after: None,
            initial: Vec::from_iter(sum),
            rates,
            settings: Vec::new(),
        }
    };
    let conditions = parameters.iter().map(&mut condition).collect();
    let reading = |condition| Reading { condition, time: 1.0 + condition as f64 / 8.0, node: state };
    let (readings, options) = ((0..count).map(reading).collect(), tight(Solver::Stiff));
    Protocol { graph, parameter_count: count, options, conditions, readings }.compile(simd)
}

#[test]
fn conditions_keep_their_own_parameters_and_times_in_any_lane_and_group() {
    let (count, shared) = (90, 70);
    let point: Vec<f64> = (0..count).map(|index| 0.1 + 0.002 * index as f64).collect();
    let (model, start) = (decays(count, shared, Simd::Auto), point[..shared].iter().sum::<f64>());
    assert_eq!(model.column_groups().len(), 3);
    let derivative = |cell: usize| {
        let (column, condition) = (cell / count, cell % count);
        let time = 1.0 + condition as f64 / 8.0;
        (f64::from(column < shared) - f64::from(column == condition) * time * start)
            * exp(-point[condition] * time)
    };
    let found = jacobian(&*model, &point);
    assert_close(&found, &Vec::from_iter((0..count * count).map(derivative)), 1e-6);
    assert_eq!(found, jacobian(&*decays(count, shared, Simd::Off), &point));
    assert_eq!(decays(300, 1, Simd::Auto).column_groups().len(), 1, "no condition has more than two columns");
}

#[test]
fn a_failure_tells_how_far_the_solver_got() {
    let model = network(&[("1", "x^2")], 3.0, Solver::Stiff);
    let breakdown = Breakdown::during(|| assert!(predict(&*model, &[0.0; 5]).is_err())).unwrap();
    assert_close(&[breakdown.time], &[1.0], 1e-6);
    assert!(breakdown.steps > 10 && breakdown.factorisations == breakdown.steps);
    assert_eq!(
        Breakdown::during(|| drop(predict(&*network(&[("1", "-x")], 3.0, Solver::Stiff), &[0.0; 5]))),
        None
    );
}
