//! `cma-es`, `es`, `ga` and `bremermann`, on the problems of Breton (2014) and Guerra (1982).

use serde_json::json;

use crate::same_bytes::{MODEL, assert_method_is_the_same_everywhere, assert_same_everywhere};
use crate::support::{Sandbox, assert_close, number};

/// Recomputed with SciPy.
const MEXICO_OPTIMUM: f64 = 0.091280509;

/// `options` is `key=value` pairs, where a word stands for its string.
fn flags(pipeline: &[&str], options: &str) -> String {
    let settings = options.split_whitespace().map(|pair| {
        let (key, value) = pair.split_once('=').unwrap();
        let quote = if value.parse::<f64>().is_ok() { "" } else { "'" };
        format!(" --set methods.{}.{key}={quote}{value}{quote}", pipeline[0])
    });
    format!("--set experiment.method={}{}", json!(pipeline), settings.collect::<String>())
}

fn assert_reaches_mexicos_optimum(method: &str, variants: &[&str]) {
    let sandbox = Sandbox::with_example("mexico");
    for options in variants {
        let run = |pipeline: &[&str]| {
            let flags = flags(pipeline, &format!("{options} generations=40"));
            number(&sandbox.run(&format!("--set experiment.starts=1 {flags}")), "best.objective")
        };
        let alone = run(&[method]);
        assert!(alone < 0.5, "{options}: {alone}");
        assert_close(run(&[method, "lm"]), MEXICO_OPTIMUM, 1e-8);
    }
}

#[test]
fn every_kind_of_ga_nears_mexicos_optimum_and_lm_reaches_it() {
    assert_reaches_mexicos_optimum(
        "ga",
        &[
            "genes=binary selection=proportional survivors=plus",
            "genes=binary bits=12 elites=5",
            "crossover=whole-arithmetic mutation=uniform selection=proportional survivors=plus",
            "crossover=simple-arithmetic crossover_weight=0.5 elites=0 offspring=200",
            "crossover=one-point",
        ],
    );
}

#[test]
fn every_kind_of_es_nears_mexicos_optimum_and_lm_reaches_it() {
    assert_reaches_mexicos_optimum(
        "es",
        &[
            "recombination=discrete survivors=plus",
            "recombination=intermediate survivors=plus",
            "recombination=discrete step_sizes=one",
            "recombination=intermediate step_sizes=one",
        ],
    );
}

#[test]
fn cma_es_reaches_mexicos_optimum_alone_and_bremermann_with_lm() {
    let sandbox = Sandbox::with_example("mexico");
    for pipeline in [&["cma-es"][..], &["bremermann", "lm"]] {
        let summary = sandbox.run(&format!("--set experiment.starts=1 {}", flags(pipeline, "")));
        assert_close(number(&summary, "best.objective"), MEXICO_OPTIMUM, 1e-6);
        assert_eq!(summary["best"]["stop"], "converged");
    }
}

#[test]
fn options_that_make_no_sense_together_are_refused_with_the_mend() {
    let sandbox = Sandbox::with_example("mexico");
    for (method, options, mend) in [
        ("ga", "mutation=bit-flip", "set `genes = \"binary\"`"),
        ("ga", "bits=8", "set `genes = \"binary\"`"),
        ("ga", "genes=binary mutation=normal", "set `mutation = \"bit-flip\"`"),
        ("ga", "genes=binary crossover=whole-arithmetic", "set `crossover = \"one-point\"`"),
        ("ga", "crossover_weight=0.5", "\"whole-arithmetic\""),
        ("ga", "mutation=uniform mutation_scale=0.1", "remove `mutation_scale`"),
        ("ga", "selection=proportional tournament=2", "remove `tournament`"),
        ("ga", "survivors=plus elites=2", "remove `elites`"),
        ("ga", "offspring=50", "raise `offspring`"),
        ("es", "parents=10 offspring=10", "raise `offspring`"),
        ("es", "parents=1 recombination=discrete", "raise `parents`"),
        ("cma-es", "population=3", "from 4 to"),
    ] {
        sandbox
            .sinodal(&format!("run study.toml --out out {}", flags(&[method], options)))
            .exits(2)
            .says(mend);
    }
}

/// Guerra's ranking: it does not beat `lm`, and leaves at most 81% of the regression's objective (his table 4).
#[test]
fn bremermann_improves_on_the_linear_estimate_of_competing_species() {
    let sandbox = Sandbox::with_example("competition");
    let reached = |pipeline| number(&sandbox.run(&flags(pipeline, "")), "best.objective");
    let [linear, bremermann, lm] =
        [&["linear-ls"][..], &["linear-ls", "bremermann"], &["linear-ls", "lm"]].map(reached);
    assert!(lm <= bremermann && bremermann < 0.81 * linear, "{linear} {bremermann} {lm}");
}

#[test]
fn bremermann_refuses_constraints_and_cma_es_honours_them() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\n[model.outputs]\nq = 'sqrt(x * y)'\n\
         [parameters]\nx = { start = 1 }\ny = { start = 2 }\n\
         [objective]\nmaximize = 'q'\nconstraints = ['2 * x + y <= 6', 'x >= 0']\n\
         [experiment]\nkind = 'fit'\nmethod = 'bremermann'",
    );
    sandbox.sinodal("check study.toml").exits(2).says("cannot honour constraints");
    let summary = sandbox.run(&flags(&["cma-es"], ""));
    assert_close(number(&summary, "best.parameters.x"), 1.5, 1e-4);
    assert_close(number(&summary, "best.parameters.y"), 3.0, 1e-4);
}

#[test]
fn auto_turns_to_cma_es_among_many_minima() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\n[model.outputs]\n\
         f = '(x - 1)^2 + (y - 2)^2 - 10 * cos(2 * pi * x) - 10 * cos(2 * pi * y)'\n\
         [parameters]\nx = { min = -5, max = 5 }\ny = { min = -5, max = 5 }\n\
         [objective]\nminimize = 'f'\n[experiment]\nkind = 'fit'",
    );
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.objective"), -20.0, 1e-10);
    assert!(summary["best"]["methods"].as_array().unwrap().contains(&json!("cma-es")), "{summary:#}");
}

#[test]
fn cma_es_is_the_same_everywhere() {
    assert_method_is_the_same_everywhere("'cma-es'");
}

#[test]
fn bremermann_is_the_same_everywhere() {
    assert_method_is_the_same_everywhere("'bremermann'");
}

#[test]
fn bretons_ga_and_es_are_the_same_everywhere() {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'fit'\nmethod = ['ga', 'es']\nstarts = 3\nmax_evaluations = 330\n\
         [methods.ga]\npopulation = 30\ngenes = 'binary'\nselection = 'proportional'\nsurvivors = 'plus'\n\
         [methods.es]\nparents = 5\nstep_sizes = 'one'\nrecombination = 'discrete'"
    ));
}
