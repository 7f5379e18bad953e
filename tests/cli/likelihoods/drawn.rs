//! Synthetic data that a likelihood draws.

use super::{CASES, counts, line};
use crate::support::{assert_close, number};

#[test]
fn draws_have_the_mean_and_variance_of_their_likelihood() {
    let widening = 0.04_f64.exp();
    for (keys, mean, variance) in [
        ("likelihood = 'normal'\nsigma = '0.1 * predicted'", 20.0, 4.0),
        (
            "likelihood = 'log-normal'\nsigma = 0.2",
            20.0 * widening.sqrt(),
            400.0 * widening * (widening - 1.0),
        ),
        ("likelihood = 'laplace'\nsigma = 2", 20.0, 8.0),
        ("likelihood = 'student'\nsigma = 2\ndegrees = 8", 20.0, 16.0 / 3.0),
        ("likelihood = 'poisson'", 20.0, 20.0),
        ("likelihood = 'negative-binomial'\ndispersion = 10", 20.0, 60.0),
        ("likelihood = 'binomial'\ntrials = 100", 20.0, 16.0),
    ] {
        let sandbox = line(keys, counts());
        sandbox.run(
            "--set experiment={kind='simulate'} --set data={truth={a=20,b=0},times={from=0,to=1,count=4000}}",
        );
        let draws =
            Vec::from_iter(sandbox.table("out/simulation.csv").iter().map(|row| row.number("observed")));
        assert_close(draws.iter().sum::<f64>() / 4000.0, mean, 0.02);
        assert_close(draws.iter().map(|draw| (draw - mean).powi(2)).sum::<f64>() / 4000.0, variance, 0.11);
    }
}

#[test]
fn replicates_scatter_as_the_standard_errors_say() {
    for case in &CASES {
        let sandbox = line(case.keys, counts());
        let fitted = sandbox.run("");
        let truth = fitted["best"]["parameters"].to_string().replace(':', "=");
        let sigma = fitted["sigmas"]["y"].as_f64().map(|sigma| format!("--set objective.sigma={sigma}"));
        let summary = sandbox.run(&format!(
            "--set data.times=file --set data.truth={truth} --set robustness.replicates=100 {}",
            sigma.unwrap_or_default()
        ));
        let figure = |name| number(&summary, &format!("cells.0.parameters.b.{name}"));
        assert!(summary["cells"][0]["success_rule"].as_str().unwrap().contains("within 0.1 of"));
        let error = case.b[1];
        assert!(figure("bias").abs() < 0.4 * error, "{}: {summary:#}", case.keys);
        assert!((0.8..1.45).contains(&(figure("rmse") / error)), "{}: {summary:#}", case.keys);
        assert!(figure("coverage") >= 0.8, "{}: {summary:#}", case.keys);
    }
}
