//! Whole numbers and choices, in every experiment.

use std::collections::BTreeSet;

use serde_json::json;

use crate::programs::{self, column, lines};
use crate::same_bytes::assert_same_here;
use crate::sensitivity::formula;
use crate::support::{Sandbox, assert_close, number, warning};

const MIXED: &str = "
    n = { min = 1, max = 3, integer = true }
    policy = { choices = ['none', '=masks', 'a, b'] }
    on = { choices = [true, false] }
";
const OF_MIXED: &str = "y = \"n + 3 * (policy == '=masks') + 2 * on\"";

fn sweep(outputs: &str, parameters: &str, design: &str) -> Sandbox {
    let sandbox = formula(outputs, parameters, design);
    sandbox.write("study.toml", sandbox.read("study.toml").replace("'sensitivity'", "'sweep'"));
    sandbox
}

#[test]
fn a_grid_takes_every_value_and_its_table_reads_back() {
    let sandbox = sweep(OF_MIXED, MIXED, "design = 'grid'\n[objective]\nmaximize = 'y'");
    let summary = sandbox.run("");
    assert_eq!(summary["best"]["parameters"], json!({ "n": 3, "policy": "=masks", "on": true }));
    let table = sandbox.read("out/results.csv");
    assert!(
        table.contains("\n0,1,none,false,1.0,ok\n1,1,none,true,3.0,ok\n2,1,'=masks,false,4.0,ok\n"),
        "{table}"
    );
    assert!(table.ends_with("\n17,3,\"a, b\",true,5.0,ok\n"), "{table}");
    assert!(sandbox.read("out/figures/effects.svg").contains("=masks"));

    sandbox.write("points.csv", &table);
    sandbox.run("--set experiment.design='table' --set experiment.file='points.csv'");
    assert_eq!(sandbox.read("out/results.csv"), table);
    sandbox.write("points.csv", "n,policy,on\n1.5,none,true\n1,mask,TRUE\n");
    let refusal = sandbox
        .sinodal("check study.toml --set experiment.design='table' --set experiment.file='points.csv'");
    refusal
        .exits(2)
        .says("`n` is 1.5 here, and must be a whole number")
        .says("`policy` is `mask` here, and must be one of none");
}

#[test]
fn every_drawn_design_gives_each_value_its_share() {
    for design in ["random", "lhs", "sobol"] {
        let sandbox = sweep(OF_MIXED, MIXED, &format!("design = '{design}'\nsamples = 3000"));
        assert_close(number(&sandbox.run(""), "distributions.y.mean"), 4.0, 0.03);
        let values = column(&sandbox, "n");
        for value in ["1", "2", "3"] {
            assert_close(values.iter().filter(|own| *own == value).count() as f64, 1000.0, 0.08);
        }
    }
}

#[test]
fn each_method_ranks_discrete_parameters() {
    // The three variances are 2/3, 2 and 1.
    for (method, reach) in [("'sobol'\nsamples = 4096", 0.01), ("'chaos'\nsamples = 64", 1e-9)] {
        let summary = formula(OF_MIXED, MIXED, &format!("method = {method}")).run("");
        for (name, share) in [("n", 2.0 / 11.0), ("policy", 6.0 / 11.0), ("on", 3.0 / 11.0)] {
            for key in ["first", "total"] {
                let found = number(&summary, &format!("indices.y.{name}.{key}"));
                assert!((found - share).abs() < reach, "{method}: {name} has {found}");
            }
        }
    }
    let morris = formula(OF_MIXED, MIXED, "method = 'morris'\ntrajectories = 2000").run("");
    assert_close(number(&morris, "indices.y.n.mu"), 2.0, 1e-12);
    assert_close(number(&morris, "indices.y.on.mu"), 2.0, 1e-12);
    // Two of the three pairs of words differ by 3.
    assert_close(number(&morris, "indices.y.policy.mu_star"), 2.0, 0.05);
    assert!(morris["indices"]["y"]["policy"]["mu"].is_null());
}

#[test]
fn a_program_and_a_template_receive_values_as_written() {
    let echo = r#"read -r line; echo "${line%%\}*}" >>"$notes/calls"; echo '{"y": 1}'"#;
    let sandbox = programs::study(
        echo,
        "outputs = ['y']\n[parameters]\nn = { min = 20, max = 21, integer = true }\npolicy = 'masks'\non = true\n\
         days = 7\nrate = 2.0\n[experiment]\nkind = 'sweep'\ndesign = 'grid'\n[robustness.vary]\n'parameters.policy' = ['masks', 'none']",
    );
    sandbox.run("");
    let line =
        |n, policy| format!(r#"{{"parameters":{{"n":{n},"policy":"{policy}","on":true,"days":7,"rate":2.0"#);
    let expected = BTreeSet::from([line(20, "masks"), line(21, "masks"), line(20, "none"), line(21, "none")]);
    assert_eq!(BTreeSet::from_iter(lines(&sandbox, "calls")), expected);

    // A study that the first release could run is sent what it was then.
    let released =
        programs::study(echo, "outputs = ['y']\n[parameters]\ndays = 7\n[experiment]\nkind = 'simulate'");
    released.run("");
    assert_eq!(lines(&released, "calls")[0], r#"{"parameters":{"days":7.0"#);

    let fixed = programs::study(
        echo,
        "outputs = ['y']\n[parameters]\nn = { min = 1, max = 9, integer = true }\n[experiment]\nkind = 'simulate'",
    );
    fixed.run("--set parameters.n=7");
    assert_eq!(lines(&fixed, "calls")[0], r#"{"parameters":{"n":7"#);

    let filled = programs::study(
        r#"cat in.txt >>"$notes/calls"; echo '{"y": 1}'"#,
        "outputs = ['y']\ntemplates = { 'in.txt' = 'in.tpl' }\n[parameters]\nn = { min = 20, max = 30, integer = true, start = 25 }\n\
         w = { choices = ['wet', 'dry'], start = 'dry' }\n[experiment]\nkind = 'simulate'",
    );
    filled.write("in.tpl", "ptf $\n$n  $ $w  $\n");
    assert_eq!(filled.run("")["parameters"], json!({ "n": 25, "w": "dry" }));
    assert_eq!(lines(&filled, "calls")[0], "   25   dry");
}

/// Exact values of 10 (1 - exp(-0.6 t))^4, and a little that no parameter explains.
fn stages(parameters: &str, experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "[model]\nkind = 'formula'\noutputs = {{ y = \"A * if(rise == 'exp', 1 - exp(-k*t), k*t / (1 + k*t))^n\" }}\n\
         [parameters]\nA = {{ min = 1, max = 30 }}\nk = {{ min = 0.05, max = 3 }}\nrise = {{ choices = ['hill', 'exp'] }}\n{parameters}\n\
         [data]\nfile = 'data.csv'\n[experiment]\nkind = 'fit'\n{experiment}"
    ));
    let row = |step: i32| {
        let (t, wobble) = (0.5 * f64::from(step), 0.01 * f64::from(step * step % 7 - 2));
        format!("{t},{}\n", 10.0 * libm::pow(1.0 - libm::exp(-0.6 * t), 4.0) + wobble)
    };
    sandbox.write("data.csv", format!("t,y\n{}", String::from_iter((1..=24).map(row))));
    sandbox
}

#[test]
fn fits_find_a_whole_number_and_a_choice() {
    let twelve = "n = { min = 1, max = 12, integer = true }";
    let constant = stages("n = 4", "").run("--set parameters.rise='exp'");
    for (parameters, method) in [
        (twelve, "'auto'\nuncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 40"),
        ("n = { min = 1, max = 500, integer = true }", "'auto'"),
        ("n = { choices = [1, 2.5, 4, 8] }", "'auto'"),
        (twelve, "['ga', 'lm']"),
        (twelve, "['es', 'lm']"),
        (twelve, "['anneal', 'lm']"),
        (twelve, "'cma-es'\nstarts = 8"),
    ] {
        let summary = stages(parameters, &format!("method = {method}")).run("");
        assert_eq!(summary["best"]["parameters"]["rise"], "exp", "{method}");
        assert_eq!(number(&summary, "best.parameters.n"), 4.0, "{method}");
        assert!(summary["standard_errors"]["n"].is_null());
        for path in ["best.objective", "best.parameters.k", "standard_errors.k"] {
            assert_close(number(&summary, path), number(&constant, path), 1e-4);
        }
    }
}

#[test]
fn a_discrete_fit_keeps_its_budget_its_bytes_and_its_doubts() {
    let twelve = "n = { min = 1, max = 12, integer = true }";
    for budget in [1, 7, 100, 1500] {
        for method in ["'auto'", "['ga', 'lm']"] {
            let summary = stages(twelve, &format!("method = {method}\nmax_evaluations = {budget}")).run("");
            assert!(number(&summary, "evaluations") <= f64::from(budget), "{method} within {budget}");
        }
    }
    assert_same_here(&stages("n = { min = 3, max = 5, integer = true }", "max_evaluations = 600"));
    let hasty = stages(
        "n = { min = 1, max = 12, integer = true, start = 9 }",
        "method = 'cma-es'\nmax_evaluations = 10",
    )
    .run("");
    assert!(warning(&hasty, "better-optimum").contains("the fit is better"));
    let noisy = stages(twelve, "[objective]\nsigma = 0.5\nsigma_known = true").run("");
    assert!(
        warning(&noisy, "rival-values").contains("n = 4: within their noise, it may as well be 3 or 5"),
        "{noisy:#}"
    );
}

#[test]
fn auto_solves_a_knapsack_of_whole_numbers() {
    let (values, weights) = ([10, 13, 7, 19, 4, 16], [5, 7, 4, 11, 3, 9]);
    // The most value for each capacity, by dynamic programming.
    let mut best = [0; 101];
    for (value, weight) in values.into_iter().zip(weights) {
        for _ in 0..6 {
            (weight..=100).rev().for_each(|room| best[room] = best[room].max(best[room - weight] + value));
        }
    }
    let sum = |factors: [usize; 6]| {
        Vec::from_iter((0..6).map(|item| format!("{} * x{item}", factors[item]))).join(" + ")
    };
    let parameters =
        String::from_iter((0..6).map(|item| format!("x{item} = {{ min = 0, max = 6, integer = true }}\n")));
    let sandbox = Sandbox::with_study(&format!(
        "[model]\nkind = 'formula'\noutputs = {{ worth = '{}' }}\n[parameters]\n{parameters}[objective]\nmaximize = 'worth'\n\
         constraints = ['{} <= 100']\n[experiment]\nkind = 'fit'\nstarts = 8",
        sum(values),
        sum(weights)
    ));
    assert_eq!(number(&sandbox.run(""), "best.objective"), best[100] as f64);
}

#[test]
fn robustness_counts_the_values_that_fits_find() {
    let sandbox = stages(
        "n = { min = 3, max = 5, integer = true }",
        "[robustness]\nreplicates = 3\nnoise = { kind = 'normal', level = 0.01 }",
    );
    let summary = sandbox.run("");
    assert_eq!(summary["cells"][0]["parameters"]["rise"]["shares"], json!({ "exp": 1.0 }));
    assert!(summary["cells"][0]["parameters"]["rise"]["median"].is_null());
    assert_eq!([column(&sandbox, "rise"), column(&sandbox, "n")], [["exp"; 3], ["4"; 3]]);
}

#[test]
fn what_cannot_be_discrete_is_refused_by_name() {
    let refusal =
        stages("n = { min = 1, max = 5, integer = true }", "method = 'lm'").sinodal("check study.toml");
    refusal.exits(2).says("`lm` moves only real numbers, and `rise` is a choice");
    let sobol = "method = 'sobol'\nsamples = 8";
    for (outputs, parameters, experiment, message) in [
        (OF_MIXED, MIXED, "method = 'local'", "`local` takes derivatives"),
        (OF_MIXED, MIXED, "method = 'prcc'\nsamples = 50", "the words of `policy` have no order"),
        ("y = '2 * policy'", MIXED, sobol, "`policy` is a word, and no number"),
        ("y = \"policy == 'nones'\"", MIXED, sobol, "`policy` is never `nones`"),
        ("y = \"policy < 'none'\"", MIXED, sobol, "words have no order"),
        (
            "y = 'a * b'",
            "a = { min = 0, max = 1 }\nb = '2 * a'",
            sobol,
            "an expression belongs in [model.let]",
        ),
        ("y = 'a'", "a = { min = 0.5, max = 3, integer = true }", sobol, "must be whole"),
        ("y = 'a'", "a = { min = 0, integer = true }", sobol, "needs both `min` and `max`"),
        ("y = 'a'", "a = { choices = [1, 'two'] }", sobol, "all numbers, all words or all booleans"),
        ("y = 'a'", "a = { choices = [1, 1.0] }", sobol, "listed twice"),
        ("y = 'a'", "a = { choices = [1, 2], max = 3 }", sobol, "does not apply beside `choices`"),
        ("y = 'a'", "a = { choices = [1, 2], start = 3 }", sobol, "must be one of 1, 2"),
    ] {
        formula(outputs, parameters, experiment).sinodal("check study.toml").exits(2).says(message);
    }
}

#[test]
fn a_wrong_choice_is_among_the_headlines() {
    // Both words give the same model, so the first is always found.
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\noutputs.y = \"t + 0 * (w == 'b')\"\n[parameters]\nw = { choices = ['a', 'b'] }\n\
         [data]\ntruth = { w = 'b' }\ntimes = [1, 2, 3]\n[experiment]\nkind = 'fit'\n[robustness]\nreplicates = 2",
    );
    sandbox.run("");
    assert!(sandbox.read("out/report.html").contains("The true value of w is found in 0% of the answers."));
}
