//! PEtab problems, under every experiment.

use std::f64::consts::TAU;
use std::fs;

use crate::same_bytes::assert_same_in;
use crate::support::{Sandbox, assert_close, number};

const STUDY: &str = "[model]\nkind = 'petab'\nfile = 'problem/problem.yaml'\n[experiment]\n";

fn problem(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!("{STUDY}{experiment}"));
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/petab")).unwrap().flatten() {
        sandbox.write(&format!("problem/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
    }
    sandbox
}

/// Repeated measurements of `mu`, with an estimated `sigma`.
fn sample(distribution: &str, values: &[f64], experiment: &str) -> Sandbox {
    let sandbox = problem(experiment);
    let write =
        |name: &str, text: &str| sandbox.write(&format!("problem/{name}.tsv"), text.replace(' ', "\t"));
    let header = "parameterId parameterScale lowerBound upperBound estimate";
    write(
        "parameters",
        &format!("{header} initializationPriorType initializationPriorParameters\n{SAMPLE_PARAMETERS}"),
    );
    write("conditions", "conditionId\nonly");
    write(
        "observables",
        &format!("observableId observableFormula noiseFormula noiseDistribution\ny mu sigma {distribution}"),
    );
    let rows: String = values.iter().map(|value| format!("y only 0 {value}\n")).collect();
    write("measurements", &format!("observableId simulationConditionId time measurement\n{rows}"));
    sandbox
}

const SAMPLE_PARAMETERS: &str =
    "mu lin -9 9 1 laplace 2;0.5\nsigma log10 1e-5 1e3 1 parameterScaleNormal 1;0.25";
/// Their mean is 0.04, their median 0.03 and their mean squared deviation 0.001.
const VALUES: [f64; 5] = [0.01, 0.02, 0.03, 0.04, 0.1];

#[test]
fn a_normal_sample_has_the_textbook_estimates_errors_and_profile() {
    let sandbox = sample("normal", &VALUES, "kind = 'fit'\nuncertainty = ['profile']");
    let (count, sigma) = (5.0_f64, 0.001_f64.sqrt());
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.objective"), count / 2.0 * (1.0 + (TAU * 0.001).ln()), 1e-9);
    assert_eq!(number(&summary, "log_likelihood"), -number(&summary, "best.objective"));
    assert_close(number(&summary, "best.parameters.mu"), 0.04, 1e-6);
    assert_close(number(&summary, "best.parameters.sigma"), sigma, 1e-6);
    assert_close(number(&summary, "standard_errors.mu"), sigma / count.sqrt(), 1e-6);
    assert_close(number(&summary, "standard_errors.sigma"), sigma / (2.0 * count).sqrt(), 1e-6);
    // The likelihood ratio's statistic is n ln(1 + d^2 / sigma^2), and 3.841 at the interval's ends.
    let reach = sigma * ((3.841458820694124 / count).exp() - 1.0).sqrt();
    assert_close(number(&summary, "intervals.profile.mu.1"), 0.04 + reach, 1e-5);
    assert_eq!(summary["warnings"], serde_json::json!([]));

    for method in ["lm", "gauss-newton", "bfgs", "cma-es", "anneal-lm"] {
        let summary =
            sandbox.run(&format!("--set experiment.method={method} --set experiment.uncertainty=[]"));
        assert_close(number(&summary, "best.parameters.sigma"), sigma, 1e-3);
    }
}

#[test]
fn a_laplace_sample_has_its_median_and_mean_deviation() {
    let summary = sample("laplace", &VALUES, "kind = 'fit'").run("");
    assert_close(number(&summary, "best.parameters.mu"), 0.03, 1e-4);
    assert_close(number(&summary, "best.parameters.sigma"), 0.022, 1e-4);
    assert_close(number(&summary, "standard_errors.mu"), 0.022 / 5.0_f64.sqrt(), 1e-4);
}

#[test]
fn starts_are_drawn_from_the_initialization_priors() {
    let sandbox = sample(
        "normal",
        &VALUES,
        "kind = 'fit'\nmethod = 'gauss-newton'\nstarts = 2000\nmax_evaluations = 1",
    );
    sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    let mean =
        |column, of: fn(f64) -> f64| rows.iter().map(|row| of(row.number(column))).sum::<f64>() / 2000.0;
    assert_close(mean("mu", |mu| mu), 2.0, 0.03);
    assert_close(mean("mu", |mu| (mu - 2.0).abs()), 0.5, 0.08);
    assert_close(mean("sigma", f64::log10), 1.0, 0.02);
    assert_close(mean("sigma", |sigma| (sigma.log10() - 1.0).powi(2)), 0.0625, 0.1);
}

#[test]
fn a_problem_runs_without_a_study_and_its_rows_name_their_conditions() {
    let sandbox = problem("");
    sandbox.sinodal("check problem/problem.yaml --set experiment.method=lm").exits(0);
    sandbox.sinodal("run problem/problem.yaml --set experiment.kind=simulate").exits(0);
    let rows = sandbox.table("problem-out/simulation.csv");
    let cells = ["output", "condition", "preequilibration", "time"].map(|column| rows[1].text(column));
    assert_eq!(cells, ["level", "high", "rest", "inf"]);
    assert_close(rows[1].number("model"), 1.5 * (1.0 + 5.0) / 0.5, 1e-6);
    assert!(sandbox.read("problem-out/report.html").contains("assay"));
}

#[test]
fn sweeps_and_sensitivities_follow_an_observable_wherever_it_is_measured() {
    let sandbox = problem("kind = 'sweep'\ndesign = 'lhs'\nsamples = 20\nresponses = ['objective', 'level']");
    sandbox.run("");
    for row in sandbox.table("out/results.csv") {
        let expected = row.number("gain") * row.number("basal") / row.number("decay");
        assert_close(row.number("level[rest>low]@0"), expected, 1e-5);
    }
    let summary =
        problem("kind = 'sensitivity'\nmethod = 'morris'\ntrajectories = 4\nresponses = ['level']").run("");
    assert_eq!(number(&summary, "indices.level[rest>high]@inf.first.mu_star"), 0.0);
    assert!(number(&summary, "indices.level[rest>high]@inf.gain.mu") > 0.0);
}

#[test]
fn methods_compare_in_a_robustness_study() {
    let experiment = "kind = 'fit'\n[robustness]\nreplicates = 4\n[robustness.vary]\n'experiment.max_evaluations' = [2, 900]";
    let summary = sample("normal", &VALUES, experiment).run("--set experiment.method=lm");
    assert_eq!([0, 1].map(|cell| number(&summary, &format!("cells.{cell}.success_rate"))), [0.0, 1.0]);
}

#[test]
fn exact_synthetic_data_are_the_model_at_the_truth() {
    let sandbox =
        problem("kind = 'simulate'\n[data]\ntruth = { gain = 2 }\nnoise = { kind = 'normal', level = 0 }");
    sandbox.run("");
    assert_close(sandbox.table("out/simulation.csv")[1].number("observed"), 2.0 * (1.0 + 5.0) / 0.5, 1e-6);
}

#[test]
fn replicates_draw_from_the_observables_noise_or_add_their_own() {
    let sandbox = sample("normal", &VALUES, "kind = 'fit'\nmethod = 'lm'\n[robustness]\nreplicates = 100");
    // The mean of five values has their deviation over the root of five.
    for (flag, centre) in
        [("data.truth={mu=2,sigma=0.5}", 2.0), ("robustness.noise={kind='normal',level=0.5}", 0.04)]
    {
        sandbox.run(&format!("--set {flag}"));
        let squares: f64 =
            sandbox.table("out/results.csv").iter().map(|row| (row.number("mu") - centre).powi(2)).sum();
        assert_close((squares / 100.0).sqrt(), 0.5 / 5.0_f64.sqrt(), 0.2);
    }
}

#[test]
fn a_normal_samples_bootstrap_has_the_normal_interval() {
    let summary = sample("normal", &VALUES, "kind = 'fit'\nmethod = 'lm'\nuncertainty = 'bootstrap'").run("");
    let reach = 1.96 * (0.001_f64 / 5.0).sqrt();
    assert_close(number(&summary, "intervals.bootstrap.mu.1") - 0.04, reach, 0.12);
    assert_close(0.04 - number(&summary, "intervals.bootstrap.mu.0"), reach, 0.12);
}

#[test]
fn a_fit_has_the_same_bytes_everywhere() {
    assert_same_in(&problem("kind = 'fit'\nmethod = 'lm'\nstarts = 4\nmax_evaluations = 40"));
}

#[test]
fn a_misspelt_fixed_parameter_is_refused() {
    let sandbox = problem("kind = 'simulate'");
    let table = sandbox.read("problem/parameters.tsv");
    sandbox.write("problem/parameters.tsv", format!("{table}cel\tlin\t\t\t5\t0\n"));
    sandbox.sinodal("check study.toml").exits(2).says("did you mean `cell`?");
}

#[test]
fn one_evaluation_puts_a_scaling_and_a_sigma_at_their_best() {
    let mean = |of: fn(f64) -> f64| VALUES.into_iter().map(of).sum::<f64>() / 5.0;
    let (of_logs, of_squares) = (mean(f64::log10), mean(|value| value.log10().powi(2)));
    let cases = [
        ("2*mu sigma lin", [0.02, 0.001_f64.sqrt()]),
        ("2*mu sigma log10", [10_f64.powf(of_logs) / 2.0, (of_squares - of_logs * of_logs).sqrt()]),
        // The root of 0.0026 u^2 - 0.08 u = 1, for the reciprocal u of mu.
        ("2*mu mu lin", [0.0052 / (0.08 + 0.0168_f64.sqrt()), f64::NAN]),
    ];
    for (formulas, best) in cases {
        let sandbox =
            sample("normal", &VALUES, "kind = 'fit'\nmethod = 'lm'\nstarts = 3\nmax_evaluations = 1");
        let write =
            |name: &str, text: &str| sandbox.write(&format!("problem/{name}.tsv"), text.replace(' ', "\t"));
        write(
            "parameters",
            "parameterId parameterScale lowerBound upperBound estimate\nmu log10 1e-5 1e3 1\nsigma log10 1e-9 1e3 1",
        );
        write(
            "observables",
            &format!("observableId observableFormula noiseFormula observableTransformation\ny {formulas}"),
        );
        sandbox.run("");
        for row in sandbox.table("out/results.csv") {
            let known = ["mu", "sigma"].into_iter().zip(best).filter(|(_, best)| !best.is_nan());
            known.for_each(|(name, best)| assert_close(row.number(name), best, 1e-9));
        }
    }
}

#[test]
fn a_quantity_may_be_derived_from_the_parameters() {
    let sandbox = sample(
        "normal",
        &VALUES,
        "kind = 'fit'\nuncertainty = ['profile', 'bootstrap']\nbootstrap_samples = 40\n[model.derived]\nvariance = 'sigma^2'",
    );
    let summary = sandbox.run("");
    assert_close(number(&summary, "derived.variance.value"), 0.001, 1e-6);
    assert_close(number(&summary, "derived.variance.standard_error"), 0.001 * (2.0_f64 / 5.0).sqrt(), 1e-5);
    let highest = number(&summary, "intervals.profile.sigma.1");
    assert_close(number(&summary, "derived.variance.intervals.profile.1"), highest * highest, 1e-3);

    sandbox.run("--set experiment.kind=sweep --set experiment.design=lhs --set experiment.samples=5");
    for row in sandbox.table("out/results.csv") {
        assert_close(row.number("variance"), row.number("sigma").powi(2), 1e-14);
    }
    for (formula, expected) in [("peak(mu)", "no functions over time"), ("y", "only its table's parameters")]
    {
        sandbox
            .sinodal(&format!("check study.toml --set model.derived.it={formula}"))
            .exits(2)
            .says(expected);
    }
}
