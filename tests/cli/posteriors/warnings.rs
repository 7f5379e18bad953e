//! Posteriors that fail, or need a remark, and studies that have none.

use super::*;
use crate::support::warning;

#[test]
fn an_improper_posterior_is_named() {
    for (output, parameters, objective, words) in [
        ("(a + b) * t", "a = {}\nb = {}", KNOWN, "`a` goes either way and `b` goes either way"),
        ("a * b * t", "a = { min = 0 }\nb = { min = 0 }", KNOWN, "`a` grows"),
        ("a * t + b", "a = {}\nb = { scale = 'log' }", KNOWN, "`b` goes to zero"),
        ("a * t", "a = {}", "", "state `sigma`"),
    ] {
        let sandbox = formula(output, parameters, objective, "draws = 400\nmax_evaluations = 60000");
        if objective.is_empty() {
            sandbox.write("data.csv", "t,y\n1,1\n2,2\n4,4\n");
        }
        let summary = sandbox.run("");
        assert!(warning(&summary, "improper-posterior").contains(words), "{summary:#}");
        assert!(summary["converged"] == false && summary["log_evidence"].is_null());
    }
}

#[test]
fn draws_on_a_bound_are_named_unless_the_prior_puts_them_there() {
    let summary = formula("a * t", "a = { min = 0, max = 2 }", KNOWN, "").run("");
    assert!(warning(&summary, "at-bound").contains("`a` pile up against its `max`, 2."));
    let half_normal = "a = { min = 0, prior = { distribution = 'normal', mean = 0, sd = 1 } }";
    let summary = formula("-a * t", half_normal, KNOWN, "").run("");
    assert!(warning(&summary, "at-bound").contains("its `min`, 0."));
    assert_eq!(expression(half_normal, "maximize = '0 * a'").run("")["warnings"], serde_json::json!([]));
}

#[test]
fn separate_modes_share_the_draws_and_are_named() {
    // The mode at minus the root has half the slope, and so twice the mass.
    let sandbox = formula("if(a > 0, 2 * a, -a) * t", "a = {}", KNOWN, "");
    assert!(warning(&sandbox.run(""), "several-modes").contains("`a`"));
    assert_near(share(&sandbox, |row| row.number("a") < 0.0), 2.0 / 3.0, 0.04);
}

#[test]
fn chains_that_have_not_converged_say_so() {
    let ring = "maximize = '-((sqrt(a^2 + b^2) - 5) / 1e-4)^2'";
    let summary = expression("a = { min = -9, max = 9 }\nb = { min = -9, max = 9 }", ring)
        .run("--set experiment.max_evaluations=20000");
    assert!(warning(&summary, "not-converged").contains("`max_evaluations` is 20,000"));
    assert!(summary["converged"] == false && number(&summary, "posterior.a.rhat") > 1.05);
    assert!(number(&summary, "posterior.a.ess") < 400.0 && number(&summary, "evaluations") < 25_000.0);
}

#[test]
fn failures_cut_the_posterior_and_are_told() {
    let model =
        "[model]\nkind = 'formula'\noutputs.y = 'a * t + 0 * sqrt(2.2 - a)'\nderived.root = 'sqrt(a - 2)'";
    let summary = with_data(model, "a = {}", KNOWN, "").run("");
    assert!(warning(&summary, "failed-evaluations").contains("`not-finite`"));
    assert!(
        warning(&summary, "derived-withheld").contains("`root`")
            && summary["posterior"]["root"]["mean"].is_null()
    );
    // Half of a normal distribution.
    assert_moments(&summary, "a", [SLOPE[0] - 0.797885 * SLOPE[1], 0.602810 * SLOPE[1]]);

    let nowhere = formula("sqrt(-1 - a^2) * t", "a = {}", KNOWN, "");
    nowhere.sinodal("run study.toml --out out").exits(1).says("zero at every point that was tried");
    assert!(nowhere.table("out/results.csv").is_empty());
    let no_room = formula("a * t", "a = { min = 1, max = 1.0000000000000002 }", KNOWN, "");
    no_room.sinodal("run study.toml --out out").exits(1).says("rule out each one");
}

#[test]
fn a_study_without_a_posterior_is_refused_by_name() {
    for (objective, rest, words) in [
        ("score = 'nse'", "", "a `score` is no likelihood"),
        ("score = 'kge'", "", "a `score` is no likelihood"),
        ("norm = 1", "", "likelihood = \"laplace\""),
        ("", "draws = 100\nchains = 50", "write draws = 1000"),
        ("", "method = 'lm'", "does not apply"),
        ("", "[model.derived]\nchain = 'a'", "column `chain` of its own"),
    ] {
        formula("a * t", "a = {}", objective, rest).sinodal("check study.toml").exits(2).says(words);
    }
    formula("a * t", "a = 1", "", "")
        .sinodal("check study.toml")
        .exits(2)
        .says("at least one free parameter");
    expression("a = {}", "").sinodal("check study.toml").exits(2).says("needs a likelihood");
    expression("a = {}", "minimize = 'a'\nconstraints = 'a == 1'")
        .sinodal("check study.toml")
        .exits(2)
        .says("with ==");
}

#[test]
fn a_sigma_that_is_far_too_small_shows_in_the_bands() {
    // The line misses the nearest measurement by 0.8.
    let summary = formula("a * t", "a = {}", "likelihood = 'normal'\nsigma = 0.1", "draws = 400").run("");
    assert!(warning(&summary, "data-outside-bands").contains("Only 0 of 5"));
}

#[test]
fn a_program_that_fails_in_places_or_reads_its_seed_is_told_of() {
    // It fails below zero, and its answer moves a little with its seed.
    let script = r#"while read -r line; do get a; get seed
        case $a in -*) echo '{"error": "negative"}' ;; *) echo "{\"y\": $a, \"z\": $((seed % 1000))}" ;; esac; done"#;
    let rest = "outputs = ['y', 'z']\npersistent = true\n[parameters]\na = { min = -3, max = 9 }\n\
        [objective]\nminimize = 'y^2 / 2 + z'\n[experiment]\nkind = 'sample'\ndraws = 400\nstarts = 2\nmax_evaluations = 9000";
    let summary = crate::programs::study(script, rest).run("");
    assert_moments(&summary, "a", [0.797885, 0.602810]);
    assert!(warning(&summary, "failed-evaluations").contains("counts as zero there"));
    assert!(warning(&summary, "depends-on-seed").contains("that of one seed"));
}
