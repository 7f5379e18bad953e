//! Error models and scores, on one straight line through sixteen counts.

mod censored;
mod drawn;
mod estimates;
mod scores;

use serde_json::Value;

use crate::support::{Sandbox, assert_close, number};

const COUNTS: [u32; 16] = [9, 4, 17, 12, 27, 14, 31, 22, 41, 25, 49, 33, 38, 62, 44, 57];

/// A fit of `a + b * t`, and what SciPy makes of it. Errors are from the expected information, by quadrature.
struct Case {
    /// The keys of `[objective]`. A binomial's line is in per cent, and `c` is a third parameter.
    keys: &'static str,
    objective: f64,
    /// The slope and its standard error.
    b: [f64; 2],
    profile: [f64; 2],
    /// Where the summary has the errors' size, and what that is.
    spread: Option<(&'static str, f64)>,
}

const CASES: [Case; 8] = [
    Case {
        keys: "likelihood = 'normal'",
        objective: 55.3786205,
        b: [3.216176, 0.418011],
        profile: [2.34516, 4.08719],
        spread: Some(("sigmas.y", 7.707742)),
    },
    Case {
        keys: "likelihood = 'normal'\nsigma = 'c * predicted'",
        objective: 55.4171179,
        b: [2.948941, 0.375395],
        profile: [2.17937, 3.69718],
        spread: Some(("best.parameters.c", 0.297148)),
    },
    Case {
        keys: "likelihood = 'log-normal'",
        objective: 56.7497916,
        b: [3.038541, 0.426723],
        profile: [2.2077, 3.94539],
        spread: Some(("sigmas.y", 0.3407111)),
    },
    Case {
        keys: "likelihood = 'laplace'",
        objective: 58.0814186,
        b: [2.5, 0.376239],
        profile: [1.99641, 4.06743],
        spread: Some(("sigmas.y", 6.9375)),
    },
    Case {
        keys: "likelihood = 'student'\ndegrees = 4",
        objective: 56.7390389,
        b: [3.094157, 0.459824],
        profile: [2.20333, 4.0353],
        spread: Some(("sigmas.y", 7.165843)),
    },
    Case {
        keys: "likelihood = 'poisson'",
        objective: 56.8899023,
        b: [3.165132, 0.261284],
        profile: [2.65417, 3.65953],
        spread: None,
    },
    Case {
        keys: "likelihood = 'negative-binomial'\ndispersion = '100 * c'",
        objective: 54.6643509,
        b: [3.142218, 0.370007],
        profile: [2.38459, 3.90795],
        spread: Some(("best.parameters.c", 0.2940212)),
    },
    Case {
        keys: "likelihood = 'binomial'\ntrials = 'n'",
        objective: 63.3372059,
        b: [3.123353, 0.212789],
        profile: [2.70134, 3.51846],
        spread: None,
    },
];

fn line(keys: &str, cells: [String; 16]) -> Sandbox {
    let scale = if keys.contains("'binomial'") { 100 } else { 1 };
    let third =
        if keys.contains("c *") || keys.contains("* c") { "c = { start = 0.3, scale = 'log' }" } else { "" };
    let sandbox = Sandbox::with_study(&format!(
        "model = {{ kind = 'formula', outputs.y = '(a + b * t) / {scale}' }}\ndata.file = 'data.csv'\n\
         [parameters]\na.start = 8\nb.start = 3\n{third}\n\
         [objective]\n{keys}\n[experiment]\nkind = 'fit'\nmethod = 'lm'"
    ));
    let row = |(t, cell): (usize, &String)| format!("{t},{cell},{}\n", [90, 100, 110, 100][t % 4]);
    sandbox.write("data.csv", format!("t,y,n\n{}", String::from_iter(cells.iter().enumerate().map(row))));
    sandbox
}

fn counts() -> [String; 16] {
    COUNTS.map(|count| count.to_string())
}

impl Case {
    #[track_caller]
    fn assert_fit(&self, cells: [String; 16]) -> Value {
        let summary = self.assert_values(cells);
        assert_eq!(summary["warnings"], serde_json::json!([]));
        summary
    }

    /// Fits with a profile, and gives the summary.
    #[track_caller]
    fn assert_values(&self, cells: [String; 16]) -> Value {
        println!("{}", self.keys);
        let summary = line(self.keys, cells).run("--set experiment.uncertainty=profile");
        assert_close(number(&summary, "best.objective"), self.objective, 1e-6);
        assert_close(number(&summary, "best.parameters.b"), self.b[0], 1e-4);
        assert_close(number(&summary, "standard_errors.b"), self.b[1], 1e-4);
        for (end, expected) in self.profile.iter().enumerate() {
            assert_close(number(&summary, &format!("intervals.profile.b.{end}")), *expected, 1e-3);
        }
        if let Some((path, expected)) = self.spread {
            assert_close(number(&summary, path), expected, 1e-4);
        }
        summary
    }

    /// The slope's interval is about as wide as its standard error says, around the estimate.
    #[track_caller]
    fn assert_bootstrap(&self, cells: [String; 16]) {
        let flags = "--set experiment.uncertainty=bootstrap --set experiment.bootstrap_samples=200";
        let summary = line(self.keys, cells).run(flags);
        let [low, high] = [0, 1].map(|end| number(&summary, &format!("intervals.bootstrap.b.{end}")));
        let [estimate, error] = self.b;
        let width = (high - low) / (2.0 * 1.96 * error);
        // The ends of 200 resamples are uncertain by 0.2 errors each. A median of 16 varies more than in the limit.
        assert!((0.8..1.45).contains(&width), "{}: {low} to {high}", self.keys);
        assert!(((low + high) / 2.0 - estimate).abs() < 0.6 * error, "{}: {low} to {high}", self.keys);
    }
}
