//! The descent and annealing methods, as a study names them.

use serde_json::json;

use crate::same_bytes::{MODEL, assert_method_is_the_same_everywhere, assert_same_everywhere};
use crate::support::{Sandbox, assert_close, number};

fn assert_options_are_the_same_everywhere(method: &str, options: &str) {
    assert_same_everywhere(&format!(
        "{MODEL}kind = 'fit'\nmethod = '{method}'\nstarts = 3\nmax_evaluations = 120\n[methods.{method}]\n{options}"
    ));
}

#[test]
fn bfgs_gives_the_same_bytes() {
    assert_options_are_the_same_everywhere("bfgs", "");
}

#[test]
fn newton_gives_the_same_bytes() {
    assert_options_are_the_same_everywhere("newton", "");
}

#[test]
fn gradient_gives_the_same_bytes() {
    assert_options_are_the_same_everywhere("gradient", "");
}

#[test]
fn gauss_newton_gives_the_same_bytes() {
    assert_method_is_the_same_everywhere("'gauss-newton'");
}

#[test]
fn fletchers_rule_gives_the_same_bytes() {
    assert_options_are_the_same_everywhere("lm", "damping = 'fletcher'");
}

#[test]
fn anneal_lm_gives_the_same_bytes() {
    assert_options_are_the_same_everywhere(
        "anneal-lm",
        "perturbation = 'covariance'\ncooling = 'logarithmic'",
    );
}

const VALLEY: &str = "
[model]
kind = 'formula'
[model.outputs]
height = '3 - 100 * (y - x^2)^2 - (1 - x)^2'
[parameters]
x = { start = -1.2 }
y = { start = 1 }
[objective]
maximize = 'height'
[experiment]
kind = 'fit'
";

#[test]
fn an_expression_is_maximised_by_bfgs_unless_another_method_is_named() {
    let sandbox = Sandbox::with_study(VALLEY);
    for (flags, method) in [("", "bfgs"), ("--set experiment.method=newton", "newton")] {
        let summary = sandbox.run(flags);
        assert_eq!(summary["best"]["methods"], json!([method]));
        assert_eq!(summary["best"]["stop"], "converged");
        assert_close(number(&summary, "best.objective"), 3.0, 1e-12);
    }
}

#[test]
fn methods_for_data_refuse_an_expression() {
    let sandbox = Sandbox::with_study(VALLEY);
    for method in ["gauss-newton", "anneal-lm"] {
        let refusal = sandbox.sinodal(&format!("run study.toml --set experiment.method={method}"));
        refusal.exits(2).says(&format!("`{method}` fits a model to data"));
    }
}
