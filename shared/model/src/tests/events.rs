use libm::{exp, log};

use super::*;

/// A trigger, as text. `Late` is a test with a delay, and a value that is taken when the test turns true.
#[derive(Clone, Copy)]
pub(super) enum Due<'a> {
    At(&'a [&'a str]),
    Every([&'a str; 3]),
    Rows(&'a [(f64, f64)]),
    When(&'a str),
    Late([&'a str; 3]),
}

/// Each sets the states of these numbers.
pub(super) type Written<'a> = (Due<'a>, &'a [(usize, &'a str)]);

pub(super) fn with_events(
    mut definition: Definition,
    events: &[Written],
    parameter_count: usize,
) -> Definition {
    let (graph, Kind::Ode(dynamics, _) | Kind::Map(dynamics)) = (&mut definition.graph, &mut definition.kind)
    else {
        panic!("no dynamics")
    };
    for (event, (due, sets)) in events.iter().enumerate() {
        let (mut node, mut values) = (|text| lower(graph, [text])[0], Vec::new());
        let trigger = match *due {
            Due::At(times) => Trigger::At(times.iter().map(|time| node(time)).collect()),
            Due::Every([from, every, count]) => {
                Trigger::Every { from: node(from), every: node(every), count: node(count) }
            }
            Due::Rows(rows) => {
                dynamics.events.rows =
                    rows.iter().map(|&(time, value)| EventRow { time, event, values: vec![value] }).collect();
                Trigger::Rows
            }
            Due::When(test) => Trigger::When(When::plain(node(test))),
            Due::Late([test, delay, value]) => {
                values.push(node(value));
                Trigger::When(When {
                    delay: Some(node(delay)),
                    takes_values_early: true,
                    ..When::plain(node(test))
                })
            }
        };
        let assignments = sets.iter().map(|&(state, text)| (state, node(text))).collect();
        dynamics.events.list.push(Event { trigger, values, assignments });
    }
    Definition { parameter_count, ..definition }
}

/// Holds the values to a closed form of the point, and the derivatives to its central differences.
#[track_caller]
pub(super) fn assert_follows(
    define: impl Fn(SolverOptions) -> Definition,
    point: &[f64],
    exact: impl Fn(&[f64]) -> Vec<f64>,
) {
    let slopes = (0..point.len()).flat_map(|column| {
        let [below, above] = [-1e-6, 1e-6].map(|step| {
            let mut moved = point.to_vec();
            moved[column] += step;
            exact(&moved)
        });
        below.into_iter().zip(above).map(|(below, above)| (above - below) / 2e-6)
    });
    let slopes: Vec<f64> = slopes.collect();
    for solver in BOTH_SOLVERS {
        let model = compile(define(tight(solver)), Simd::Auto);
        assert_close(&predict(&*model, point).unwrap(), &exact(point), 1e-7);
        assert_close(&jacobian(&*model, point), &slopes, 1e-5);
    }
}

fn eventful(
    states: &[(&str, &str)],
    events: &[Written],
    times: &[f64],
    options: SolverOptions,
    count: usize,
) -> Definition {
    with_events(ode_with_outputs(states, &["x", "y", "z"][..states.len()], times, options), events, count)
}

const BALL: [(&str, &str); 2] = [("a", "y"), ("0", "-b")];
const BOUNCE: [Written; 1] = [(Due::When("x < 0"), &[(1, "-c * y")])];

#[test]
fn doses_add_up_and_move_with_their_lag_and_interval() {
    let (times, doses): (_, [Written; 1]) =
        ([0.1, 3.0, 7.7, 30.0], [(Due::Every(["b", "c", "4"]), &[(0, "x + d")])]);
    assert_follows(
        |options| eventful(&[("0", "-a * x")], &doses, &times, options, 4),
        &[0.3, 0.5, 2.0, 7.0],
        |p| {
            let given = |time: f64| {
                (0..4).map(move |dose| time - p[1] - p[2] * f64::from(dose)).filter(|&age| age >= 0.0)
            };
            tabulate(&[&|time| given(time).map(|age| p[3] * exp(-p[0] * age)).sum()], &times)
        },
    );
}

#[test]
fn a_row_at_an_event_comes_after_it_unless_it_is_just_before() {
    let times = [0.0_f64.next_down(), 0.0, 0.3, 1.0_f64.next_down(), 1.0, 2.0_f64.next_down(), 2.0];
    let events: [Written; 2] = [
        (Due::Rows(&[(0.0, 1.0), (1.0, 10.0), (1.0, 20.0), (2.0, 100.0)]), &[(0, "x + a * given")]),
        (Due::Every(["0.1", "0.1", "3"]), &[(1, "y + 1")]),
    ];
    assert_follows(
        |options| eventful(&[("0", "0"), ("0", "0")], &events, &times, options, 1),
        &[2.0],
        |p| {
            let doses = [0.0, 1.0, 1.0, 1.0, 31.0, 31.0, 131.0].map(|dose| p[0] * dose);
            [doses, [0.0, 0.0, 3.0, 3.0, 3.0, 3.0, 3.0]].concat()
        },
    );
}

#[test]
fn a_ball_bounces_at_the_right_times_and_its_derivatives_jump() {
    let times = [0.3, 1.0, 1.9, 2.4];
    assert_follows(
        |options| eventful(&BALL, &BOUNCE, &times, options, 3),
        &[2.0, 9.8, 0.7],
        |p| {
            let flight = |time: f64| {
                let mut speed = (2.0 * p[0] * p[1]).sqrt();
                let mut since = time + speed / p[1];
                while since > 2.0 * speed / p[1] {
                    (since, speed) = (since - 2.0 * speed / p[1], p[2] * speed);
                }
                [since * (speed - 0.5 * p[1] * since), speed - p[1] * since]
            };
            tabulate(&[&|time| flight(time)[0], &|time| flight(time)[1]], &times)
        },
    );
}

#[test]
fn endless_chatter_fails_its_own_point_in_few_steps() {
    let thermostat: [Written; 2] = [(Due::When("x > 1"), &[(1, "-1")]), (Due::When("x < 1"), &[(1, "1")])];
    let cascade: [Written; 2] =
        [(Due::When("t > 1 and x < 1"), &[(0, "2")]), (Due::When("x > 1"), &[(0, "0")])];
    for solver in BOTH_SOLVERS {
        let ball = compile(eventful(&BALL, &BOUNCE, &[10.0], using(solver), 3), Simd::Auto);
        let points = [0.01, 0.5, 0.99, 0.8].map(|bounce| vec![2.0, 9.8, bounce]);
        steps_spent();
        let failures =
            gather(&points, |points, sink| ball.predict(points, sink)).into_iter().map(Result::err);
        let chatter = Some(Failure::Other(EVENT_CHATTER));
        assert_eq!(Vec::from_iter(failures), [chatter, chatter, None, chatter]);
        for events in [&thermostat, &cascade] {
            let model = compile(
                eventful(&[("0", "y / 100"), ("1", "0")], events, &[1e3], using(solver), 0),
                Simd::Auto,
            );
            assert_eq!(predict(&*model, &[]).err(), chatter);
        }
        assert!(steps_spent() < 2000.0);
    }
}

#[test]
fn a_condition_that_holds_for_a_sliver_of_a_step_is_seen() {
    // A parabola is solved in a few long steps. Its top is above 0.999999 for a thousandth of the time.
    let counted = |states: &[(&str, &str)], test, end: f64| {
        let definition =
            eventful(states, &[(Due::When(test), &[(1, "y + 1")])], &[end], using(Solver::Auto), 0);
        predict(&*compile(definition, Simd::Auto), &[]).unwrap()[1]
    };
    let still = [("0", "0"), ("0", "0")];
    assert_eq!(counted(&[("0", "2 - 2 * t"), ("0", "0")], "x > 0.999999", 1.9), 1.0);
    assert_eq!(counted(&still, "sin(t) > 0.9999", 100.0), 16.0);
    assert_eq!(counted(&still, "mod(t, 24) < 0.001", 100.0), 4.0);
    assert_eq!(counted(&still, "t == 5", 100.0), 1.0);
    assert_eq!(counted(&[("0", "3"), ("0", "0")], "x * x == 2", 100.0), 1.0);
    assert_eq!(
        [counted(&still, "t >= 5", 5.0), counted(&still, "t > 5", 5.0), counted(&still, "t >= 0", 5.0)],
        [1.0, 0.0, 0.0]
    );
}

#[test]
fn a_delayed_event_carries_the_derivatives_of_its_time_and_its_value() {
    let event: [Written; 1] = [(Due::Late(["x > b", "c * x", "t * x"]), &[(1, "given")])];
    assert_follows(
        |options| eventful(&[("1", "a * x"), ("0", "-y")], &event, &[4.0], options, 3),
        &[0.5, 2.0, 0.4],
        |p| {
            let triggered = log(p[1]) / p[0];
            vec![exp(4.0 * p[0]), triggered * p[1] * exp(triggered + p[2] * p[1] - 4.0)]
        },
    );
}

#[test]
fn a_rate_that_jumps_with_a_state_has_exact_derivatives() {
    let times = [0.2, 3.0];
    assert_follows(
        |options| eventful(&[("0", "if(x < a, b, c * x)")], &[], &times, options, 3),
        &[1.0, 2.0, -0.0],
        |p| vec![0.2 * p[1], p[0] * exp(p[2] * (3.0 - p[0] / p[1]))],
    );
    // It crosses 1 at 1 / a, and 2 half as long after.
    assert_follows(
        |options| eventful(&[("0", "a * (1 + floor(x))")], &[], &[1.7], options, 1),
        &[1.0],
        |p| vec![2.0 + 3.0 * (1.7 * p[0] - 1.5)],
    );
}

#[test]
fn rates_that_slide_or_guard_a_root_are_solved_and_leave_derivatives_to_differences() {
    for (initial, rate, rest) in [("0", "if(x < a, 2, -1)", 1.0), ("1", "if(x > 0, -a * sqrt(x), 0)", 0.0)] {
        let model = ode(&[(initial, rate)], &[2.01], SolverOptions { rtol: 1e-4, ..using(Solver::Auto) });
        assert_close(&predict(&*model, &[1.0]).unwrap(), &[rest], 1e-2);
        assert!(gather(&[vec![1.0]], |points, sink| model.differentiate(0, points, sink))[0].is_err());
    }
}

#[test]
fn an_event_in_the_past_fails_by_name() {
    let model = compile(
        eventful(&[("0", "1")], &[(Due::At(&["a"]), &[(0, "0")])], &[1.0], using(Solver::Auto), 1),
        Simd::Auto,
    );
    assert_eq!(
        [-0.1, f64::NAN].map(|time| predict(&*model, &[time])),
        [const { Err(Failure::Other(BAD_EVENT_TIME)) }; 2]
    );
    assert_close(&predict(&*model, &[7.0]).unwrap(), &[1.0], 1e-12);
}

#[test]
fn a_map_has_events_between_its_steps() {
    let events: [Written; 2] =
        [(Due::At(&["0", "1.5"]), &[(0, "x + b")]), (Due::When("x > 20"), &[(0, "x / c"), (1, "y + 1")])];
    let times = [0.0_f64.next_down(), 0.0, 1.0, 2.0_f64.next_down(), 2.0, 3.0];
    assert_follows(
        |_| with_events(map(&[("1", "a * x"), ("0", "y")], &["x", "y"], 0.0, &times), &events, 3),
        &[2.0, 2.0, 4.0],
        |p| {
            let (first, second) = (1.0 + p[1], (1.0 + p[1]) * p[0] * p[0]);
            let sizes = [1.0, first, first * p[0], second, second + p[1], (second + p[1]) * p[0] / p[2]];
            [sizes, [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]].concat()
        },
    );
}

#[test]
fn events_give_the_same_bits_in_any_lane() {
    let events = [BOUNCE[0], (Due::Every(["c", "1", "3"]), &[(1, "y + 1")])];
    let points: Vec<Vec<f64>> =
        (0..70).map(|at| vec![1.0 + f64::from(at) / 9.0, 9.8, 0.3 + f64::from(at) / 100.0]).collect();
    for solver in BOTH_SOLVERS {
        let definition = eventful(&BALL, &events, &spaced(0.0, 4.0, 30), using(solver), 3);
        let [together, alone] = [Simd::Auto, Simd::Off].map(|simd| compile(definition.clone(), simd));
        let outcomes = gather(&points, |points, sink| together.predict(points, sink));
        assert_eq!(outcomes, Vec::from_iter(points.iter().map(|point| predict(&*alone, point))));
        assert!(outcomes.iter().any(Result::is_ok) && outcomes.iter().any(Result::is_err));
        assert_eq!(jacobian(&*together, &points[69]), jacobian(&*alone, &points[69]));
    }
}
