//! Groups, correlations and distributions: of the parameters, and of the responses.

use serde_json::{Value, json};

use crate::sensitivity::formula;
use crate::support::{Sandbox, assert_close, number, warning};

const SOIL: &str = "
    a = { distribution = 'normal', mean = 1, sd = 1 }
    b = { distribution = 'normal', mean = 0, sd = 1 }
    u = { distribution = 'normal', mean = 0, sd = 1, group = 'soil' }
    v = { distribution = 'normal', mean = 0, sd = 1, group = 'soil' }
";
const OF_SOIL: &str = "y = 'a*b + u*v + u + 0.5*v'";

/// `variance` is that of the part in u and v. The part in a and b has 2, half of it from b alone.
#[track_caller]
fn assert_soil(summary: &Value, variance: f64, reach: f64) {
    for (path, part) in [
        ("soil.first", variance),
        ("soil.total", variance),
        ("a.first", 0.0),
        ("a.total", 1.0),
        ("b.first", 1.0),
        ("b.total", 2.0),
    ] {
        let found = number(summary, &format!("indices.y.{path}"));
        assert!((found - part / (variance + 2.0)).abs() < reach, "{path} is {found}");
    }
    assert_eq!(summary["indices"]["y"].as_object().unwrap().len(), 3);
}

#[test]
fn a_group_is_one_factor_and_may_be_correlated() {
    let sandbox =
        formula(OF_SOIL, SOIL, "method = 'sobol'\nsamples = 16384\ncorrelations = [['u', 'v', 0.8]]");
    // Var(u v) is 1 + 0.8², and Var(u + v/2) is 1.25 + 0.8.
    let summary = sandbox.run("");
    assert_soil(&summary, 1.64 + 2.05, 0.01);
    assert_eq!(summary["evaluations"], 16384 * 5);
    assert!(sandbox.read("out/report.html").contains("0.8 between u and v"));
    assert_soil(&formula(OF_SOIL, SOIL, "method = 'chaos'\nsamples = 64").run(""), 2.25, 1e-9);
}

#[test]
fn morris_moves_a_group_together() {
    let parameters = "a = { min = 0, max = 1, group = 'g' }\nb = { min = 0, max = 1, group = 'g' }\nc = { min = 0, max = 1 }";
    let summary =
        formula("y = '3*a + b + 5*c'", parameters, "method = 'morris'\ntrajectories = 2000").run("");
    // Its members move the same way as often as not, for an effect of 4 or 2.
    assert_close(number(&summary, "indices.y.g.mu_star"), 3.0, 0.03);
    assert_close(number(&summary, "indices.y.c.mu"), 5.0, 1e-12);
    assert!(summary["indices"]["y"]["g"]["sigma"].is_null());
}

#[test]
fn each_distribution_has_its_moments_and_its_share() {
    let parameters = "
        a = { distribution = 'triangular', min = 0, mode = 3, max = 6 }
        b = { distribution = 'beta', alpha = 2, beta = 6, max = 12 }
        c = { distribution = 'gamma', shape = 4, rate = 2 }
        d = { distribution = 'gamma', mean = 5, sd = 0.5 }
        e = { distribution = 'beta', mean = 0.3, sd = 0.1 }
        f = { distribution = 'table', file = 'draws.csv', column = 'k' }";
    let moments = [
        ("a", 3.0, 1.5),
        ("b", 3.0, 3.0),
        ("c", 2.0, 1.0),
        ("d", 5.0, 0.25),
        ("e", 0.3, 0.01),
        ("f", 2.0, 2.0),
    ];
    let outputs = String::from_iter(moments.map(|(name, ..)| format!("of_{name} = '{name}'\n")))
        + "y = 'a + b + c + d + e + f'";
    let sandbox = formula(&outputs, parameters, "method = 'chaos'\nsamples = 4096");
    sandbox.write("draws.csv", "k,status\n1,ok\n,not-finite\n1,ok\n4,ok\n");
    let summary = sandbox.run("");
    for (name, mean, variance) in moments {
        assert_close(number(&summary, &format!("distributions.of_{name}.mean")), mean, 1e-3);
        assert_close(number(&summary, &format!("distributions.of_{name}.sd")), f64::sqrt(variance), 2e-3);
        assert_close(number(&summary, &format!("indices.y.{name}.first")), variance / 7.76, 1e-5);
    }
    assert_close(number(&summary, "distributions.of_a.q05"), f64::sqrt(0.9), 2e-3);
    assert_eq!(summary["distributions"]["of_f"]["q50"], 1.0);
}

#[test]
fn parameters_from_one_table_keep_their_rows() {
    let parameters = "a = { distribution = 'table', file = 'draws.csv' }\nb = { distribution = 'table', file = './draws.csv' }";
    let sandbox = formula("y = 'a + b'", parameters, "method = 'sobol'\nsamples = 64");
    sandbox.write("draws.csv", "a,b\n3,7\n1,9\n2,8\n");
    sandbox.sinodal("check study.toml").exits(2).says("`a` and `b` move together");
    let summary = sandbox.run("--set parameters.a.group='g' --set parameters.b.group='g'");
    assert_eq!(
        summary["distributions"]["y"],
        json!({ "mean": 10.0, "sd": 0.0, "q05": 10.0, "q50": 10.0, "q95": 10.0 })
    );
    assert!(warning(&summary, "no-variance").contains("`y`"));
}

#[test]
fn responses_over_time_get_a_fan_chart() {
    let sandbox = crate::support::Sandbox::with_study(
        "[model]\nkind = 'ode'\nstates = { x = { initial = 1, rate = '-k*x' } }\n[parameters]\nk = { min = 0, max = 1 }\n\
         [experiment]\nkind = 'sweep'\ndesign = 'grid'\nlevels = 101\ntimes = [1, 2]",
    );
    let summary = sandbox.run("");
    for (key, rate) in [("q05", 0.95), ("q50", 0.5), ("q95", 0.05)] {
        assert_close(number(&summary, &format!("distributions.x@2.{key}")), libm::exp(-2.0 * rate), 1e-5);
    }
    assert!(sandbox.read("out/figures/fan.svg").contains("5% to 95%"));
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let three = "a = { min = 0, max = 1, group = 'g' }\nb = { min = 0, max = 1, group = 'g' }\nc = { min = 0, max = 1 }";
    for (parameters, keys, message) in [
        (three, "'sobol'\ncorrelations = [['a', 'c', 0.5]]", "give both the same `group`"),
        (three, "'chaos'\ncorrelations = [['a', 'b', 0.5]]", "`chaos` needs independent parameters"),
        (
            three,
            "'prcc'\ncorrelations = [['a', 'b', 0.9], ['b', 'c', 0.9]]",
            "no variables can have all these",
        ),
        (three, "'prcc'\ncorrelations = [['a', 'b', 0.5], ['b', 'a', 0.5]]", "has a correlation already"),
        (three, "'prcc'\ncorrelations = [['a', 'd', 1]]", "unknown free parameter `d`"),
        (three, "'prcc'\ncorrelations = ['a', 'b', 0.5]", "two names and a number"),
        (
            "a = { min = 0, max = 1, group = 'b' }\nb = { min = 0, max = 1 }",
            "'sobol'",
            "a group cannot be named `b`",
        ),
        ("a = { distribution = 'triangular', min = 0, max = 1, mode = 2 }", "'sobol'", "from `min` to `max`"),
        ("a = { distribution = 'beta', mean = 0.5, sd = 0.6 }", "'sobol'", "this makes a shape of"),
        (
            "a = { distribution = 'gamma', shape = 2, scale = 3 }",
            "'sobol'",
            "a gamma distribution takes `rate`",
        ),
    ] {
        formula("y = 'a'", parameters, &format!("samples = 64\nmethod = {keys}"))
            .sinodal("check study.toml")
            .exits(2)
            .says(message);
    }
}

#[test]
fn one_table_and_two_copies_of_it_are_different_studies() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'formula', outputs.y = 'u - v' }
        parameters = { u = { distribution = 'table', file = 'a.csv' }, v = { distribution = 'table', file = 'b.csv' } }
        experiment = { kind = 'sweep', design = 'random', samples = 20 }",
    );
    ["a.csv", "b.csv"].into_iter().for_each(|name| sandbox.write(name, "u,v\n1,1\n2,2\n3,3\n4,4\n"));
    assert!(number(&sandbox.run(""), "distributions.y.sd") > 0.0);
    let shared = "--set parameters.v.file=a.csv";
    sandbox.sinodal(&format!("run study.toml --out out {shared}")).exits(2).says("a different study");
    assert_eq!(number(&sandbox.run(shared), "distributions.y.sd"), 0.0);
}
