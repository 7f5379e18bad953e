//! `[[model.events]]`, against closed forms.

use crate::same_bytes::{assert_same_everywhere, assert_same_here};
use crate::support::{Sandbox, assert_close, assert_estimates, number, warning};

const DECAY: &str = "[model]\nkind = 'ode'\nrtol = 1e-10\nstates.y = { initial = 0, rate = '-k * y' }\n";

/// Of doses at times, which decay at the rate `k`.
fn left(doses: impl IntoIterator<Item = (f64, f64)>, k: f64, time: f64) -> f64 {
    doses.into_iter().filter(|&(at, _)| at <= time).map(|(at, dose)| dose * (-k * (time - at)).exp()).sum()
}

fn simulated(sandbox: &Sandbox, output: &str) -> Vec<f64> {
    let rows = sandbox.table("out/simulation.csv");
    rows.iter().filter(|row| row.text("output") == output).map(|row| row.number("model")).collect()
}

#[test]
fn doses_add_up_and_an_output_at_a_dose_is_the_one_after_it() {
    let times = [0.0, 5.0, 12.0, 24.0, 30.0];
    for at in [
        "[0, 12, 24]",
        "{ every = 12, count = 3 }",
        "{ from = 0, every = 'gap' }",
        "['0 * gap', 'gap', '2 * gap']",
    ] {
        for solver in ["explicit", "stiff"] {
            let sandbox = Sandbox::with_study(&format!(
                "{DECAY}solver = '{solver}'\nevents = [{{ at = {at}, set = {{ y = 'y + gap / 6' }} }}]\n\
                 [parameters]\nk = 0.1\ngap = {{ start = 12 }}\n[experiment]\nkind = 'simulate'\ntimes = {times:?}"
            ));
            sandbox.run("");
            for (found, time) in simulated(&sandbox, "y").into_iter().zip(times) {
                assert_close(found, left([(0.0, 2.0), (12.0, 2.0), (24.0, 2.0)], 0.1, time), 1e-8);
            }
        }
    }
}

#[test]
fn ten_thousand_doses_reach_the_periodic_state() {
    let study = format!(
        "{DECAY}end = 9999.5\nevents = [{{ at = {{ every = 1 }}, set = {{ y = 'y + 1' }} }}]\n\
         [parameters]\nk = 0.5\n[experiment]\nkind = 'simulate'"
    );
    let summary = Sandbox::with_study(&study).run("");
    assert_close(number(&summary, "outputs.y"), (-0.25_f64).exp() / (1.0 - (-0.5_f64).exp()), 1e-8);
}

#[test]
fn a_map_is_harvested_on_schedule_and_restocked_when_low() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'map'\nstates.n = { initial = 8, next = '2 * n' }\n\
         events = [{ at = { from = 2, every = 2 }, set = { n = 'n / 16' } }, { when = 'n < 1', set = { n = 5 } }]\n\
         [experiment]\nkind = 'simulate'\ntimes = [0, 1, 2, 3, 4, 5]",
    );
    sandbox.run("");
    assert_eq!(simulated(&sandbox, "n"), [8.0, 16.0, 2.0, 4.0, 5.0, 10.0]);
}

const BALL: &str = "[model]\nkind = 'ode'\nstates.height = { initial = 5, rate = 'speed' }\n\
    states.speed = { initial = 0, rate = -10 }\nevents = [{ when = 'height < 0', set = { speed = '-bounce * speed' } }]\n";

/// It first lands at t = 1, and for the second time at 1 + 2 * bounce.
fn height(bounce: f64, time: f64) -> f64 {
    10.0 * bounce * (time - 1.0) - 5.0 * (time - 1.0).powi(2)
}

#[test]
fn a_fit_through_a_bounce_has_the_error_of_the_exact_derivative() {
    let sandbox = Sandbox::with_study(&format!(
        "{BALL}[parameters]\nbounce = {{ min = 0.6, max = 1 }}\n[data]\nfile = 'data.csv'\n\
         [objective]\nsigma = 0.1\nsigma_known = true\n[experiment]\nkind = 'fit'"
    ));
    sandbox.write("data.csv", format!("t,height\n1.5,{}\n2,{}\n", height(0.8, 1.5), height(0.8, 2.0)));
    assert_estimates(&sandbox.run(""), &[("bounce", 0.8, 0.1 / 5.0_f64.hypot(10.0))]);
}

#[test]
fn endless_bouncing_fails_only_its_own_points() {
    // The bounces end at t = (1 + bounce) / (1 - bounce), which is 4 for 0.6.
    let sandbox = Sandbox::with_study(&format!(
        "{BALL}end = 4\n[parameters]\nbounce = {{ min = 0.25, max = 0.95 }}\n\
         [experiment]\nkind = 'sweep'\ndesign = 'grid'\nlevels = 8"
    ));
    sandbox.run("");
    for row in sandbox.table("out/results.csv") {
        assert_eq!(
            row.text("status"),
            if row.number("bounce") < 0.6 { "event-chatter" } else { "ok" },
            "{row:?}"
        );
    }
}

const TRIAL: &str = "[model]\nkind = 'ode'\nrtol = 1e-10\nstates.y = { initial = 0, rate = '-k * y' }\noutputs.DV = 'y / V'\n\
    events = [{ rows = 'EVID == 1', set = { y = 'y + AMT' } }]\n\
    [parameters]\nk = { min = 0.01, max = 1 }\nV = { min = 1, max = 50 }\n[data]\nfile = 'data.csv'\nby = 'ID'\n\
    [experiment]\nkind = 'fit'\n";

/// Each subject has a trough just before its second dose and a peak just after, both at the dose's time.
fn nonmem_file(subjects: u32, gap: &str) -> String {
    let subject = |id: u32| {
        let (dose, second) = (f64::from(100 + id), f64::from(6 + id % 5));
        let level = |time: f64, count: usize| {
            let value = left([(0.0, dose), (second, 50.0)].into_iter().take(count), 0.2, time) / 8.0;
            format!("{id},{time},{gap},{value},0,0\n")
        };
        let given = |time: f64, amount: f64| format!("{id},{time},{amount},{gap},1,1\n");
        [
            given(0.0, dose),
            level(1.0, 1),
            level(second, 1),
            given(second, 50.0),
            level(second, 2),
            level(20.0, 2),
        ]
        .concat()
    };
    format!("ID,TIME,AMT,DV,EVID,MDV\n{}", String::from_iter((1..=subjects).map(subject)))
}

#[test]
fn a_nonmem_file_fits_as_it_is() {
    for (subjects, gap) in [(3, "."), (3, "0"), (3, ""), (300, ".")] {
        let sandbox = Sandbox::with_study(TRIAL);
        sandbox.write("data.csv", nonmem_file(subjects, gap));
        let summary = sandbox.run("");
        assert_close(number(&summary, "best.parameters.k"), 0.2, 1e-7);
        assert_close(number(&summary, "best.parameters.V"), 8.0, 1e-7);
        assert_eq!(number(&summary, "statistics.observations"), f64::from(4 * subjects));
    }
}

#[test]
fn what_a_nonmem_file_says_and_the_study_does_not_read_is_named() {
    let sandbox = Sandbox::with_study(TRIAL);
    sandbox.write(
        "data.csv",
        "ID,TIME,AMT,DV,EVID,ADDL\n1,0,100,.,1,3\n1,1,.,9,0,0\n1,2,.,8,0,0\n1,3,.,7,0,0\n",
    );
    assert!(warning(&sandbox.run(""), "dose-rows").contains("`ADDL` is set on 1 dose row"));
    sandbox.write("study.toml", TRIAL.replace("EVID == 1", "EVID == 4"));
    sandbox.sinodal("check study.toml").exits(0).prints("`EVID == 4` holds for no row");
}

#[test]
fn a_dose_written_into_a_rate_is_pointed_to_events() {
    for (test, is_instant) in [
        ("t == 3", true),
        ("t - 24 * floor(t / 24) == 0", true),
        ("mod(t, 24) == 0", true),
        ("floor(t) == 3", false),
    ] {
        let study = format!(
            "[model]\nkind = 'ode'\nend = 5\nstates.gut = {{ initial = 0, rate = 'if({test}, 150, 0) - gut' }}\n\
             [experiment]\nkind = 'simulate'"
        );
        let summary = Sandbox::with_study(&study).run("");
        assert_eq!(summary["warnings"].to_string().contains("instant-in-rate"), is_instant, "{test}");
    }
}

#[test]
fn a_faulty_event_is_refused_with_its_mend() {
    for (event, expected) in [
        ("set = { y = 1 }", "has no `at`, `rows` or `when`"),
        ("at = 1, when = 'y > 1', set = { y = 1 }", "only one of"),
        ("at = 1, set = { k = 1 }", "make `k` a state"),
        ("at = 'y', set = { y = 1 }", "cannot read `y`"),
        ("at = -1, set = { y = 1 }", "before the model"),
        ("at = { every = 0 }, set = { y = 1 }", "must be a positive number"),
        ("at = { every = 1, count = 2.5 }, set = { y = 1 }", "must be a whole number"),
        ("when = 'k > 1', set = { y = 1 }", "never changes"),
        ("rows = 'EVID == 1', set = { y = 1 }", "data"),
    ] {
        let study = format!(
            "{DECAY}end = 5\nevents = [{{ {event} }}]\n[parameters]\nk = 1\n[experiment]\nkind = 'simulate'"
        );
        Sandbox::with_study(&study).sinodal("check study.toml").exits(2).says(expected);
    }
    let event = "events = [{ at = 1, set = { y = 1 } }]\n[experiment]\nkind = 'simulate'";
    for model in ["kind = 'formula'\noutputs.y = 1", "kind = 'command'\ncommand = ['true']\noutputs = ['y']"]
    {
        Sandbox::with_study(&format!("[model]\n{model}\n{event}"))
            .sinodal("check study.toml")
            .exits(2)
            .says("events");
    }
}

/// Each point has its own times of events.
const THERAPY: &str = "seed = 3\n[model]\nkind = 'ode'\nend = 30\n\
    states.drug = { initial = 0, rate = '-k * drug' }\nstates.size = { initial = 1, rate = 'size * (growth - drug)' }\n\
    events = [{ at = { from = 'lag', every = 7 }, set = { drug = 'drug + 0.5' } }, { when = 'size > 2', set = { size = 'size / 2' } }]\n\
    derived = { burden = 'integral(size)', least = 'lowest(size)' }\n\
    [parameters]\nk = { min = 0.3, max = 1 }\ngrowth = { min = 0.1, max = 0.3 }\nlag = { min = 0.5, max = 3 }\n\
    [data]\ntruth = { k = 0.6, growth = 0.15, lag = 1.3 }\ntimes = { from = 0, to = 30, count = 25 }\n\
    noise = { kind = 'normal', level = 0.01 }\n[experiment]\n";

#[test]
fn events_give_the_same_bytes_everywhere() {
    assert_same_everywhere(&format!("{THERAPY}kind = 'fit'\nmethod = 'lm'\nstarts = 3\ntimes = [31, 40]"));
    for experiment in [
        "kind = 'sweep'\ndesign = 'lhs'\nsamples = 70",
        "kind = 'sensitivity'\nmethod = 'sobol'\nsamples = 16",
    ] {
        for solver in ["explicit", "stiff"] {
            assert_same_here(&Sandbox::with_study(
                &format!("{THERAPY}{experiment}")
                    .replace("end = 30", &format!("end = 30\nsolver = '{solver}'")),
            ));
        }
    }
}
