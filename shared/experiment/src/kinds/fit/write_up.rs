//! How a fit was made, for the report's paragraph on methods.

use sinodal_method::Stop;
use sinodal_problem::Loss;
use sinodal_report::wording::counted;
use sinodal_report::{Document, prose};

use super::findings::FitFindings;
use super::settings::Fit;
use crate::detail::Run;

pub(super) fn describe(document: &mut Document, run: Run, settings: &Fit, fit: &FitFindings) {
    run.write_up_subject(document);
    run.write_up_objective(document);
    document.method(format!(
        "It was {} over {} from {}, in {} of the model.",
        if run.study.maximises() { "maximised" } else { "minimised" },
        counted(run.study.parameters.len() as u64, "parameter"),
        counted(fit.starts.len() as u64, "start"),
        counted(run.findings.evaluations, "evaluation"),
    ));
    if let Some(repeats) = settings.repeats {
        document.method(format!("Each evaluation was the mean over the same {}.", counted(repeats, "seed")));
    }
    let Some(start) = fit.best_start().filter(|start| start.stop != Stop::Unfinished) else { return };
    let mut steps: Vec<String> = start.methods.iter().map(|name| prose::search(name)).collect();
    steps.dedup();
    let ending = match start.stop {
        Stop::Converged => "converged".to_owned(),
        stop => format!("stopped without converging (`{}`)", stop.code()),
    };
    if !steps.is_empty() {
        let (steps, iterations) = (steps.join(", then "), counted(start.iterations, "iteration"));
        document.method(format!("The best start used {steps}, and {ending} after {iterations}."));
    }
    if fit.uncertainty.noise.is_some() {
        uncertainty(document, run, fit);
    }
    if run.findings.statistics.as_ref().is_some_and(|found| found.aic.is_some()) {
        document.method("The criteria AIC (Akaike 1974) and BIC (Schwarz 1978) count each estimated sigma as a parameter.");
    }
}

fn uncertainty(document: &mut Document, run: Run, fit: &FitFindings) {
    let loss = run.study.evaluator.description().loss();
    let (source, resampling) = match loss {
        Some(Loss::Likelihood) => ("the expected Fisher information", "drawn from the fitted error model"),
        Some(Loss::Kge) => ("the sandwich estimator (Huber 1967)", "made by resampling the residuals"),
        _ if run.study.sigma_known => {
            ("the Jacobian at the optimum, with the sigmas taken as known", "drawn with normal errors")
        }
        _ => (
            "the Jacobian at the optimum, with the error variance estimated from the residuals",
            "made by resampling the residuals",
        ),
    };
    document.method(format!(
        "Standard errors and 95% Wald intervals came from {source}, and assume independent errors."
    ));
    if fit
        .uncertainty
        .serial_correlation
        .as_ref()
        .is_some_and(|serial| serial.standard_errors.iter().any(Option::is_some))
    {
        document.method(
            "Since the residuals were serially correlated, a second error is given: the largest of the usual one, that \
             of Newey and West (1987), and that under a first-order autoregression.",
        );
    }
    if !fit.profiles.is_empty() {
        document.method(
            "Profile intervals came from fitting again with each parameter held in turn (Raue et al. 2009).",
        );
    }
    if !fit.resamples.is_empty() {
        let sets = counted(fit.resamples.len() as u64, "data set");
        document.method(format!(
            "Bootstrap intervals (Efron 1979) are percentiles of the fits to {sets}, {resampling}."
        ));
    }
    if !fit.derived.is_empty() {
        document.method("The standard errors of derived quantities came from the delta method.");
    }
}
