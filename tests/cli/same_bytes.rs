//! The first promise: threads, workers, placement, task size and SIMD change no byte of the answer.

use crate::support::{Cluster, Process, Sandbox};

/// Five parameters make a Jacobian of two pieces. Part of the box fails, so failures are compared too.
pub(crate) const MODEL: &str = r#"
seed = 11
[model]
kind = "ode"
[model.states]
x = { initial = "x0", rate = "a * x^n * exp(-k * t) - b * x * y" }
y = { initial = 1, rate = "0.4 * x * y - sqrt(b - 0.15) * y" }
[parameters]
x0 = { min = 0.5, max = 3 }
a = { min = 0.1, max = 3, scale = "log" }
n = { min = 0.3, max = 1.2 }
k = { min = 0, max = 0.5 }
b = { min = 0.1, max = 1.5 }
[data]
truth = { x0 = 2, a = 1, n = 0.8, k = 0.1, b = 0.7 }
times = { from = 0, to = 6, count = 12 }
noise = { kind = "relative-normal", level = 0.05 }
[experiment]
"#;

pub(crate) fn assert_same_everywhere(study: &str) {
    assert_same_in(&Sandbox::with_study(study));
}

/// In one process. Gives the answer.
pub(crate) fn assert_same_here(sandbox: &Sandbox) -> [String; 2] {
    sandbox.run("--threads 1 --placement starts");
    let expected = sandbox.answer("out");
    assert!(expected[1].contains(",ok\n"));

    for flags in [
        "--threads 3 --placement starts",
        "--threads 1 --placement spread",
        "--threads 3 --placement spread --task-size 3",
    ] {
        sandbox.run(flags);
        assert!(sandbox.answer("out") == expected, "{flags} differs");
    }
    Process::start(sandbox.command("run study.toml --out portable").env("SINODAL_SIMD", "off"))
        .finish()
        .exits(0);
    assert!(sandbox.answer("portable") == expected, "SINODAL_SIMD=off differs");
    expected
}

pub(crate) fn assert_same_in(sandbox: &Sandbox) {
    let expected = assert_same_here(sandbox);
    for (workers, placement) in [(1, "starts"), (3, "starts"), (3, "spread")] {
        let out = format!("{placement}-on-{workers}");
        let cluster = Cluster::start(sandbox, &format!("state-{out}"), workers, "");
        cluster.client(&format!("submit study.toml --wait --out {out} --placement {placement}")).exits(0);
        assert!(sandbox.answer(&out) == expected, "{out} differs");
        assert_eq!(sandbox.json(&format!("{out}/run.json"))["workers"].as_array().unwrap().len(), workers);
    }
}

pub(crate) fn assert_method_is_the_same_everywhere(method: &str) {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'fit'\nmethod = {method}\nstarts = 3\nmax_evaluations = 330"
    ));
}

#[test]
fn a_sweep() {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'sweep'\ndesign = 'sobol'\nsamples = 1500\nresponses = ['objective', 'y']"
    ));
}

#[test]
fn lm() {
    assert_method_is_the_same_everywhere("'lm'");
}

#[test]
fn ga() {
    assert_method_is_the_same_everywhere("'ga'");
}

#[test]
fn es() {
    assert_method_is_the_same_everywhere("'es'");
}

#[test]
fn anneal() {
    assert_method_is_the_same_everywhere("'anneal'");
}

#[test]
fn a_pipeline() {
    assert_method_is_the_same_everywhere("['ga', 'lm']");
}

#[test]
fn the_stiff_solver() {
    let model = MODEL.replace("[model]\n", "[model]\nsolver = 'stiff'\n");
    assert_same_everywhere(&format!("{model}kind = 'fit'\nmethod = 'lm'\nstarts = 3\nmax_evaluations = 30"));
}

#[test]
fn one_population_and_one_jacobian_are_spread_over_workers() {
    for method in ["ga", "lm"] {
        let experiment = format!("kind = 'fit'\nmethod = '{method}'\nmax_evaluations = 300");
        let sandbox = Sandbox::with_study(
            &format!("{MODEL}{experiment}").replace("min = 0.1, max = 1.5", "min = 0.2, max = 1.5"),
        );
        let cluster = Cluster::start(&sandbox, "state", 2, "");
        cluster.client("submit study.toml --wait --out out --placement spread").exits(0);
        let provenance = sandbox.json("out/run.json");
        let tasks: Vec<_> = provenance["workers"]
            .as_array()
            .unwrap()
            .iter()
            .map(|worker| worker["tasks"].as_u64().unwrap())
            .collect();
        assert!(tasks.len() == 2 && tasks.iter().all(|&tasks| tasks >= 3), "{method}: {provenance:#}");
    }
}

#[test]
fn the_seed_matters() {
    let sandbox = Sandbox::with_study(&format!("{MODEL}kind = 'sweep'\ndesign = 'random'\nsamples = 20"));
    sandbox.run("");
    let first = sandbox.answer("out");
    sandbox.run("--set seed=12");
    assert_ne!(sandbox.answer("out")[1], first[1]);
}
