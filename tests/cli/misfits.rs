//! Fits that converge and yet do not describe their data.

use serde_json::json;

use crate::support::{Sandbox, warning};

/// The best line through the origin has slope 1, and misses by 1, -1, -1 and 1.
const DATA: &str = "x,y\n1,2\n2,1\n3,2\n4,5\n";

fn fit(model: &str, objective: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "model = {{ kind = 'formula', outputs.y = '{model}' }}\nparameters.a.start = 1
        data.file = 'data.csv'\nexperiment.kind = 'fit'\n[objective]\n{objective}"
    ));
    sandbox.write("data.csv", DATA);
    sandbox
}

#[test]
fn a_fit_that_is_worse_than_the_mean_is_warned_of() {
    // Its best misses by 2, 1, 2 and 0, and so has the 9 of the mean. Shifted, it has 9 + 4 + 9 = 22.
    assert_eq!(fit("a * (x > 3)", "").run("")["warnings"], json!([]));
    assert!(warning(&fit("a * (x > 3) - 1", "").run(""), "worse-than-constant").contains("NSE -1.4"));
}

#[test]
fn a_few_failed_trial_points_in_a_good_fit_are_not_warned_of() {
    let run = |least: f64| {
        let flags =
            format!("--set parameters.a.min={least} --set parameters.a.max=2 --set experiment.starts=40");
        fit("sqrt(a) * x", "").run(&format!("{flags} --set experiment.method=lm"))
    };
    let summary = run(-0.2);
    let has_warned =
        summary["warnings"].as_array().unwrap().iter().any(|each| each["code"] == "failed-evaluations");
    assert!(summary["failed"] != 0 && !has_warned, "{summary}");
    assert!(warning(&run(-40.0), "failed-evaluations").contains("evaluations failed"));
}

#[test]
fn residuals_that_the_known_sigmas_cannot_explain_are_warned_of() {
    // With 3 degrees of freedom, chi² passes 16.27 once in a thousand.
    assert_eq!(fit("a * x", "sigma = 0.5\nsigma_known = true").run("")["warnings"], json!([]));
    assert_eq!(fit("a * x", "sigma = 0.4").run("")["warnings"], json!([]));
    let summary = fit("a * x", "sigma = 0.4\nsigma_known = true").run("");
    assert!(warning(&summary, "sigmas-rejected").contains("chi² 25"));

    // Here chi² is 17.4. A prior gives back a degree of freedom, and with 4 the limit is 18.47.
    let sandbox = fit("a * x", "sigma = 0.48\nsigma_known = true");
    assert!(warning(&sandbox.run(""), "sigmas-rejected").contains("3 degrees"));
    assert_eq!(sandbox.run("--set parameters.a.prior={mean=0,sd=100}")["warnings"], json!([]));
}
