//! The efficiencies of hydrology.

use super::{Case, counts, line};
use crate::support::{assert_close, number};

const SQUARES: [Case; 2] = [
    Case {
        keys: "score = 'nse'",
        objective: 0.212772653,
        b: [3.216176, 0.446873],
        profile: [2.25773, 4.17462],
        spread: None,
    },
    Case {
        keys: "score = 'log-nse'",
        objective: 0.224729230,
        b: [3.038541, 0.456186],
        profile: [2.12619, 4.04273],
        spread: None,
    },
];

#[test]
fn nash_and_sutcliffes_efficiencies_are_sums_of_squares() {
    // Their likelihoods are the normal and the log-normal.
    for (case, log_likelihood) in SQUARES.iter().zip([-55.3786205, -56.7497916]) {
        assert_close(number(&case.assert_fit(counts()), "statistics.log_likelihood"), log_likelihood, 1e-7);
        case.assert_bootstrap(counts());
    }
}

#[test]
fn the_best_line_by_the_kge_has_the_mean_and_spread_of_the_data() {
    // So its slope is sd(y) / sd(t), and the objective is 1 - r. By the delta method the slope's variance is
    // that of the noise over the times' sum of squares, as for least squares.
    let (slope, error) = (3.624848, SQUARES[0].b[1]);
    let sandbox = line("score = 'kge'", counts());
    let summary = sandbox.run("--set experiment.uncertainty=['profile','bootstrap']");
    assert_close(number(&summary, "best.objective"), 0.112741668, 1e-7);
    assert_close(number(&summary, "statistics.outputs.y.kge"), 1.0 - 0.112741668, 1e-7);
    assert_close(number(&summary, "best.parameters.b"), slope, 1e-5);
    assert_close(number(&summary, "standard_errors.b"), error, 1e-3);
    assert!(summary["statistics"]["aic"].is_null());
    for (method, tolerance) in [("profile", 1e-3), ("bootstrap", 0.2)] {
        let [low, high] = [0, 1].map(|end| number(&summary, &format!("intervals.{method}.b.{end}")));
        assert!(low < slope && slope < high, "{method}");
        // Student's t for 14 degrees of freedom.
        assert_close(high - low, 2.0 * 2.144787 * error, tolerance);
    }
}

#[test]
fn every_score_finds_the_truth_under_slight_noise() {
    for keys in ["score = 'nse'", "score = 'log-nse'", "score = 'kge'"] {
        let summary = line(keys, counts()).run(
            "--set data.times=file --set data.truth={a=20,b=3} --set data.noise={kind='normal',level=1} \
             --set robustness.replicates=60",
        );
        let figure = |name| number(&summary, &format!("cells.0.parameters.b.{name}"));
        // The times' squared deviations sum to 340.
        assert_close(figure("rmse"), 340.0_f64.sqrt().recip(), 0.3);
        assert!(figure("coverage") > 0.8, "{keys}: {summary:#}");
    }
}
