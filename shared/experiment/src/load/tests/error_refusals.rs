//! Mistakes in a likelihood or a score, and data that one cannot have. Each error names the mend.

use super::{Case, ode, synthetic};

fn with(keys: &str) -> Case {
    ode().edit("sigma = 2", keys)
}

#[test]
fn a_likelihood_has_its_own_keys_and_no_others() {
    with("likelihood = 'poison'").is_refused("'poison'", &["did you mean `poisson`"]);
    with("likelihood = 'student'").is_refused("'student'", &["needs `degrees`", "degrees = 4"]);
    with("likelihood = 'negative-binomial'").is_refused("'negative-binomial'", &["dispersion = \"k\""]);
    with("likelihood = 'binomial'").is_refused("'binomial'", &["trials = \"n\""]);
    with("likelihood = 'poisson'\nsigma = 2").is_refused("sigma", &["`poisson` likelihood"]);
    with("likelihood = 'normal'\nnorm = 1").is_refused("norm", &["to a likelihood"]);
    with("dispersion = 3").is_refused("dispersion", &["add likelihood = \"negative-binomial\""]);
    with("likelihood.Q = 'poisson'").is_refused("Q", &["output"]);
}

#[test]
fn a_score_takes_no_likelihood_sigma_or_prior() {
    with("likelihood = 'normal'\nscore = 'nse'").is_refused("score", &["keep one of them"]);
    with("score = 'kge'\nsigma = 2").is_refused("sigma", &["to a score"]);
    with("score = 'nse'")
        .edit("start = 1.5", "prior = { mean = 1, sd = 1 }")
        .is_refused("prior", &["beside a `score`"]);
    with("score = 'nse'").data("t,P\n0,2\n1,2\n").is_refused("'nse'", &["all equal", "remove `score`"]);
}

#[test]
fn only_a_likelihoods_keys_may_read_the_fit() {
    with("sigma = '0.1 * predicted'").is_refused("predicted", &["add likelihood = \"normal\""]);
    with("sigma = 'beta'").is_refused("beta", &["add likelihood = \"normal\""]);
    with("likelihood = 'normal'\nsigma = '0.1 * double'").is_refused("double", &["write `predicted`"]);
    with("likelihood = 'normal'\nweights = 'beta'").is_refused("beta", &["data columns"]);
    with("likelihood = 'binomial'\ntrials = 'beta'").is_refused("beta", &["data columns"]);
}

#[test]
fn a_measurement_is_one_that_its_error_model_can_give() {
    let cell = |keys: &str, cell: &str, parts: &[&str]| {
        with(keys).data(format!("t,P\n0,1\n1,{cell}\n2,3\n")).is_refused(cell, parts);
    };
    cell("likelihood = 'poisson'", "2.5", &["data.csv:3:3:", "raw counts"]);
    cell("likelihood = 'poisson'", "-2", &["whole and not negative"]);
    cell("likelihood = 'poisson'", "<0", &["write 0"]);
    cell("likelihood = 'log-normal'", "0", &["positive values", "`<0.5`"]);
    cell("score = 'log-nse'", "0", &["weights = \"observed > 0\""]);
    cell("likelihood = 'binomial'\ntrials = 5", "6", &["out of 5 trials"]);
    cell("sigma = 2", "<0.5", &["likelihood = \"normal\""]);
    cell("score = 'kge'", ">100", &["only under a likelihood"]);
}

#[test]
fn weights_are_not_negative_and_not_all_zero() {
    with("weights = 't - 1'").is_refused("0", &["data.csv:2:1:", "0 leaves the measurement out"]);
    with("weights = 't > 9'").is_refused("'t > 9'", &["every measurement has a weight of 0"]);
}

#[test]
fn synthetic_data_need_a_noise_that_can_be_drawn() {
    let with = |keys: &str| synthetic().plus(&format!("[objective]\n{keys}"));
    with("likelihood = 'normal'").is_refused("truth", &["give `sigma`"]);
    with("likelihood = 'poisson'")
        .under("data", "noise = { kind = 'normal', level = 1 }")
        .is_refused("noise", &["remove `noise`"]);
    with("likelihood = 'binomial'\ntrials = 9").is_refused("truth", &["change the truth"]);
    with("likelihood = 'binomial'\ntrials = 9.5")
        .edit("initial = 1", "initial = 0.1")
        .is_refused("9.5", &["whole"]);
}
