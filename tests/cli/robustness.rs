//! Robustness studies: their statistics against theory and against Guerra's figures recomputed with SciPy.

use serde_json::{Value, json};

use crate::same_bytes::{MODEL, assert_same_everywhere};
use crate::support::{Sandbox, assert_close, number, warning};

const LINE: &str = r#"
seed = 5
[model]
kind = "formula"
[model.outputs]
y = "a + b * t"
[parameters]
a = { start = 0 }
b = { start = 0 }
[data]
truth = { a = 1, b = 2 }
times = { from = -2, to = 2, count = 9 }
noise = { kind = "normal", level = 0.3 }
[experiment]
kind = "fit"
method = "lm"
[robustness]
"#;

fn cells(summary: &Value) -> &[Value] {
    summary["cells"].as_array().unwrap()
}

#[test]
fn intervals_cover_the_truth_and_errors_follow_theory() {
    let summary = Sandbox::with_study(&format!("{LINE}replicates = 1000")).run("");
    // The nine times have a sum of squares of 15.
    for (name, deviation) in [("a", 0.3 / 3.0), ("b", 0.3 / 15_f64.sqrt())] {
        let figures = &summary["cells"][0]["parameters"][name];
        assert!((0.93..=0.97).contains(&number(figures, "coverage")), "{figures}");
        assert_close(number(figures, "rmse"), deviation, 0.07);
        assert!(number(figures, "bias").abs() < 3.0 * deviation / 1000_f64.sqrt());
    }
    // The median of a chi-square with seven degrees of freedom.
    assert_close(number(&summary, "cells.0.objective.median"), 0.09 * 6.3458, 0.07);
    assert_eq!(number(&summary, "cells.0.success_rate"), 1.0);
}

#[test]
fn intervals_of_a_nonlinear_fit_cover_the_truth() {
    let sandbox = Sandbox::with_example("lotka-volterra");
    let study =
        sandbox.read("study.toml").replace("relative-normal\", level = 0.1", "normal\", level = 0.05");
    let study =
        study.replace("sigma = \"sqrt(abs(observed))\"", "").replace("\"log\" }", "\"log\", start = 1 }");
    sandbox.write("study.toml", study + "[robustness]\nreplicates = 1000");
    let summary = sandbox.run("--set experiment.starts=1 --set parameters.prey0.start=2");
    for (name, figures) in summary["cells"][0]["parameters"].as_object().unwrap() {
        assert!((0.93..=0.97).contains(&number(figures, "coverage")), "{name}: {figures}");
    }
}

/// Guerra's system with these initial states and true rates. A rate of zero is a constant.
fn guerra(initial: [f64; 2], rates: [f64; 6], starts_at_truth: bool) -> String {
    let rates = || ["a1", "b1", "c1", "a2", "b2", "c2"].into_iter().zip(rates);
    let parameter = |(name, rate)| match rate {
        0.0 => format!("{name} = 0\n"),
        _ if starts_at_truth => format!("{name} = {{ start = {rate} }}\n"),
        _ => format!("{name} = {{}}\n"),
    };
    format!(
        "seed = 1\n[model]\nkind = 'map'\n[model.states]\n\
         u = {{ initial = {}, next = 'u + u * (a1 - b1 * u - c1 * v)' }}\n\
         v = {{ initial = {}, next = 'v + v * (a2 - b2 * v - c2 * u)' }}\n\
         [parameters]\n{}[data]\ntimes = {{ from = 1, to = 50, count = 50 }}\nnoise.kind = 'relative-uniform'\n{}\
         [experiment]\nkind = 'fit'\n[robustness]\nreplicates = 200\n\
         vary = {{ 'data.noise.shared' = [false, true], 'data.noise.level' = [0.05, 0.1] }}",
        initial[0],
        initial[1],
        rates().map(parameter).collect::<String>(),
        rates().map(|(name, rate)| format!("truth.{name} = {rate}\n")).collect::<String>(),
    )
}

/// Each reference is the median of 200 other draws, so its rank among ours is 0.5 with a deviation of 0.05.
#[test]
fn guerras_medians_are_met_for_independent_and_shared_noise() {
    for (initial, rates, [linear, refined, optimum]) in [
        (
            [4.0, 10.0],
            [0.1, 0.0007, 0.001, 0.075, 0.0007, 0.0007],
            [[291.0, 936.0, 2.9e5, 6.5e4], [81.7, 329.0, 86.5, 384.0], [81.7, 328.0, 82.2, 328.0]],
        ),
        (
            [10.0, 20.0],
            [0.1, 0.0014, 0.0012, 0.08, 0.0009, 0.001],
            [[225.0, 1141.0, 531.0, 5356.0], [94.0, 376.0, 93.8, 380.0], [94.0, 375.0, 93.8, 375.0]],
        ),
        (
            [1.2, 1.1],
            [0.1, 0.0, 0.1, -0.1, 0.0, -0.1],
            [[0.129, 0.817, 0.496, 1.7e4], [0.0776, 0.311, 0.0785, 0.316], [0.0776, 0.311, 0.0785, 0.314]],
        ),
    ] {
        // The reference's pipeline gives up where the linear estimate overflows, and ours recovers. So its
        // median lies between the reference's for that pipeline and for a fit from the truth.
        for (method, least, most) in [
            ("linear-ls", linear, linear),
            ("lm", optimum, optimum),
            ("['linear-ls','lm']", optimum, refined),
        ] {
            let sandbox = Sandbox::with_study(&guerra(initial, rates, method == "lm"));
            sandbox.run(&format!("--set experiment.method={method}"));
            for (cell, rows) in sandbox.table("out/results.csv").chunks(200).enumerate() {
                let ranks = [least[cell], most[cell]].map(|median| {
                    let fits = rows.iter().filter(|row| row.text("status") == "ok");
                    fits.filter(|row| row.number("objective") < median).count() as f64 / 200.0
                });
                assert!(
                    ranks[0] <= 0.65 && ranks[1] >= 0.35,
                    "{initial:?}, {method}, cell {cell}: {ranks:?}"
                );
            }
        }
    }
}

#[test]
fn cells_are_paired_and_in_factorial_order() {
    let vary = "replicates = 12\n[robustness.vary]\ndata.noise.level = [0.1, 0.2]\n'experiment.method' = ['lm', ['linear-ls', 'lm']]";
    let sandbox = Sandbox::with_study(&format!("{LINE}{vary}"));
    let summary = sandbox.run("");
    assert_eq!(
        cells(&summary)[1]["factors"],
        json!({ "data.noise.level": 0.1, "experiment.method": ["linear-ls", "lm"] })
    );
    let header =
        "index,cell,replicate,data.noise.level,experiment.method,a,b,objective,evaluations,success,status\n";
    assert!(sandbox.read("out/results.csv").starts_with(header));
    let rows = sandbox.table("out/results.csv");
    for (quiet, loud) in rows[..24].iter().zip(&rows[24..]) {
        // The same draws at twice the level double a linear fit's error.
        assert_close(loud.number("b") - 2.0, 2.0 * (quiet.number("b") - 2.0), 1e-5);
    }
    assert_ne!(rows[0].number("b"), rows[1].number("b"));
    assert_eq!(summary["comparisons"][1]["cells"], json!([2, 3]));
    assert_eq!(summary["comparisons"][1]["ties"], 12);

    let alone = Sandbox::with_study(&LINE.replace("[robustness]", "")).run("--set data.noise.level=0.1");
    assert_eq!(number(&alone, "best.objective"), rows[0].number("objective"));
}

#[test]
fn a_worse_method_loses_every_pair() {
    let vary = "replicates = 10\n[robustness.vary]\n'experiment.max_evaluations' = [1, 100]";
    let summary = Sandbox::with_study(&format!("{LINE}{vary}")).run("");
    assert_eq!(summary["comparisons"][0]["wins"], json!([0, 10]));
    assert_close(number(&summary, "comparisons.0.p_value"), 2.0 / 1024.0, 1e-12);
    assert_eq!([0, 1].map(|cell| number(&cells(&summary)[cell], "success_rate")), [0.0, 1.0]);
}

#[test]
fn a_failed_replicate_is_counted() {
    let study = "[model]\nkind = 'formula'\n[parameters]\na = { min = 0, max = 2 }\n\
        [objective]\nminimize = '(sqrt(a - 1) - 0.5)^2'\n[experiment]\nkind = 'fit'\nmethod = 'bfgs'\n[robustness]\nreplicates = 100";
    let sandbox = Sandbox::with_study(study);
    let summary = sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    let failed = rows.iter().filter(|row| row.text("status") == "not-finite").count() as f64;
    assert!(rows.len() == 100 && (35.0..=65.0).contains(&failed));
    assert_eq!(number(&summary, "cells.0.failed"), failed);
    assert!(number(&summary, "cells.0.success_rate") <= (100.0 - failed) / 100.0);
    assert!(summary["cells"][0]["objective"]["q95"].is_null());
    assert!(warning(&summary, "failed-replicates").starts_with(&format!("{failed} of 100")));
}

#[test]
fn the_user_can_set_the_rule_for_success() {
    let sandbox = Sandbox::with_study(&format!("{LINE}replicates = 50\nsuccess = 'abs(b - true_b) < 0.05'"));
    let summary = sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    assert!(rows.iter().all(|row| (row.text("success") == "true") == ((row.number("b") - 2.0).abs() < 0.05)));
    assert!((0.2..0.8).contains(&number(&summary, "cells.0.success_rate")));
}

#[test]
fn measured_data_vary_their_starts_and_gain_noise_on_request() {
    let sandbox = Sandbox::with_example("mexico");
    let flags = "--set robustness.replicates=20 --set experiment.method=lm --set experiment.starts=1";
    let plain = sandbox.run(flags);
    assert_close(number(&plain, "cells.0.objective.q95"), 0.091280509, 1e-6);
    assert!(number(&plain, "cells.0.evaluations.q05") < number(&plain, "cells.0.evaluations.q95"));
    assert!(plain["cells"][0]["parameters"]["K"]["coverage"].is_null());

    let noisy = sandbox.run(&format!("{flags} --set robustness.noise={{kind='relative-normal',level=0.02}}"));
    assert!(number(&noisy, "cells.0.parameters.K.q95") > 1.05 * number(&noisy, "cells.0.parameters.K.q05"));
}

#[test]
fn a_bad_key_or_level_is_refused_before_anything_runs() {
    for (factor, place, mend) in [
        ("'data.noise.levle' = [0.1]", "study.toml:19:", "level"),
        ("'data.noise.level' = [0.1, -1]", "study.toml:19:28", "0 or more"),
        ("'experiment.method' = ['lm', 'lmm']", "study.toml:19:30", "`lm`"),
        ("'parameters.bb' = [1, 2]", "study.toml:19:", "no parameter `bb`"),
        ("'data.noise.level' = 0.1", "study.toml:19:", "list of levels"),
        ("'data.noise.level' = []", "study.toml:19:", "no levels"),
        ("'data.noise.level' = [0.1, 0.1]", "study.toml:19:", "twice"),
        ("'robustness.replicates' = [1, 2]", "study.toml:19:", "cannot be varied"),
    ] {
        let sandbox = Sandbox::with_study(&format!("{LINE}[robustness.vary]\n{factor}"));
        sandbox.sinodal("run study.toml --out out").exits(2).says(place).says(mend);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn replicate_fits_are_the_same_everywhere() {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'fit'\nstarts = 2\nmax_evaluations = 30\n[robustness]\nreplicates = 3\n\
         vary = {{ 'experiment.method' = ['lm', 'anneal'] }}"
    ));
}

#[test]
fn replicate_sweeps_small_and_large_are_the_same_everywhere() {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'sweep'\ndesign = 'lhs'\n[robustness]\nreplicates = 2\nvary = {{ 'experiment.samples' = [20, 4096] }}"
    ));
}
