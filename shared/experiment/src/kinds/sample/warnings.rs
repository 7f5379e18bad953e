//! What a reader of the draws must be told.

use sinodal_config::Warning;
use sinodal_config::wording::quoted;
use sinodal_method::{Domain, Failure};
use sinodal_order::order_numbers;
use sinodal_report::listed;
use sinodal_report::wording::{count, percent, significant};
use sinodal_sampler::Runaway;
use sinodal_sampler::diagnostics::Diagnoser;

use super::draws::Draws;
use super::findings::SampleFindings;
use super::jobs::Failures;
use super::posterior::Unknown;
use super::settings::Sample;
use crate::findings::{Findings, INFEASIBLE, warning};
use crate::models::explain;
use crate::study::Study;

/// Fewer failures are those of the far tails, and take no mass that would show.
const TELLING_FAILED_SHARE: f64 = 0.01;
const MOST_NAMED: usize = 10;

fn commonest(failures: &Failures) -> Option<&Failure> {
    failures.iter().max_by_key(|&(_, count)| count).map(|(failure, _)| failure)
}

fn in_words(failure: &Failure) -> String {
    format!("most often with `{}`: {}", failure.0, explain(failure))
}

/// For a posterior that has no density at any point that was tried.
pub(super) fn fail(study: &Study, findings: &mut Findings, failures: &Failures) {
    let cause = commonest(failures);
    let reason = cause.map_or("the bounds, the priors or a constraint rule out each one".to_owned(), |own| {
        format!("the model failed, {}", in_words(own))
    });
    findings.failure = Some(format!("the posterior is zero at every point that was tried: {reason}"));
    findings.cause = Some(cause.cloned().unwrap_or(Failure(INFEASIBLE.to_owned())));
    findings.locate_failure(study, &study.typical_point());
}

pub(super) fn about_forecast(failures: &Failures) -> Option<Warning> {
    let (cause, failed) = (in_words(commonest(failures)?), count(failures.values().sum()));
    let message = format!(
        "{failed} of the draws could not be simulated at the `times` of the forecast, {cause}. Its bands leave them out, \
         and are withheld if that is over 2.5% of the draws."
    );
    Some(warning("forecast-failed", message))
}

pub(super) fn about(
    sample: &Sample,
    found: &SampleFindings,
    draws: &Draws,
    (evaluations, failures): (u64, &Failures),
) -> Vec<Warning> {
    let (unknowns, mut warnings) = (&sample.posterior.unknowns, Vec::new());
    let runaways = found.outcome.as_ref().map_or(&[][..], |outcome| &outcome.runaways);
    warnings.extend(about_runaways(unknowns, runaways));
    if !found.has_converged() {
        let is_spent = found.outcome.is_some() && runaways.is_empty();
        warnings.push(about_convergence(
            found,
            draws,
            is_spent.then_some((evaluations, sample.max_evaluations)),
        ));
    }
    if let Some((outcome, cause)) = found.outcome.as_ref().zip(commonest(failures))
        && outcome.failed_share >= TELLING_FAILED_SHARE
    {
        let (share, cause) = (percent(outcome.failed_share), in_words(cause));
        let message = format!(
            "The model failed at {share} of the points near the draws, {cause}. The posterior counts as zero there."
        );
        warnings.push(warning("failed-evaluations", message));
    }
    let (mut piles, mut splits) = (Vec::new(), Vec::new());
    let has_shape = |(_, own): &(usize, &Unknown)| runaways.is_empty() && !own.domain().is_choice();
    for (quantity, unknown) in unknowns.iter().enumerate().filter(has_shape) {
        let mut sorted = draws.column(quantity);
        order_numbers(&mut sorted);
        piles.extend(about_bounds(unknown, &sorted));
        if *unknown.domain() == Domain::Real && found.has_converged() && has_gap(unknown, &sorted) {
            splits.push(quoted(&unknown.name));
        }
    }
    if piles.len() > MOST_NAMED {
        let message =
            format!("The draws of {} parameters reach a bound. The first are named below.", piles.len());
        warnings.push(warning("at-bound", message));
    }
    warnings.extend(piles.into_iter().take(MOST_NAMED));
    if !splits.is_empty() {
        let message = format!(
            "The draws of {} fall into separate groups, so a mean or an interval may lie where there are none. Look at \
             the marginals, and if the groups are many, raise `starts` to find them all.",
            listed(splits)
        );
        warnings.push(warning("several-modes", message));
    }
    let undefined = found.marginals[unknowns.len()..].iter().filter(|own| own.mean.is_nan());
    let undefined = listed(undefined.map(|own| quoted(&own.name)));
    if !undefined.is_empty() {
        let message =
            format!("Some draws give no finite value of {undefined}. Only results.csv has the others.");
        warnings.push(warning("derived-withheld", message));
    }
    warnings.extend(about_bands(found.within[0]));
    warnings
}

fn about_runaways(unknowns: &[Unknown], runaways: &[Runaway]) -> Option<Warning> {
    let side = |sides: &[Runaway]| {
        let Unknown { name, coordinate, .. } = &unknowns[sides[0].coordinate];
        let way = match sides {
            [_, _] => "goes either way",
            [Runaway { is_upward: true, .. }] => "grows",
            _ if coordinate.is_log => "goes to zero",
            _ => "falls",
        };
        format!("{} {way}", quoted(name))
    };
    let is_sigma = |side: &Runaway| unknowns[side.coordinate].parameter.is_none();
    let mend = match runaways.iter().all(is_sigma) {
        true => {
            "The data do not show the size of the noise: state `sigma`, with `likelihood` or sigma_known = true."
        }
        false => "Give each such parameter a `prior`, or both bounds.",
    };
    let message = format!(
        "The posterior is improper: it does not fall off as {}. So its draws mean nothing as they stand. {mend}",
        listed(runaways.chunk_by(|a, b| a.coordinate == b.coordinate).map(side))
    );
    (!runaways.is_empty()).then(|| warning("improper-posterior", message))
}

/// `spent` has the evaluations and their limit, where more of them would help.
fn about_convergence(found: &SampleFindings, draws: &Draws, spent: Option<(u64, u64)>) -> Warning {
    let diagnoser = Diagnoser::new(found.draws.chains, draws.length);
    let failing = || found.marginals.iter().filter(|own| !own.has_converged);
    let judged = || failing().filter_map(|own| Some((quoted(&own.name), own.convergence?)));
    let mut faults = Vec::new();
    let highest = judged().max_by(|a, b| a.1.rhat.total_cmp(&b.1.rhat));
    if let Some((name, own)) = highest.filter(|(_, own)| own.rhat > diagnoser.most_rhat()) {
        let [rhat, most] = [own.rhat, diagnoser.most_rhat()].map(|value| significant(value, 4));
        faults.push(format!("the `rhat` of {name} is {rhat}, above {most}"));
    }
    let fewest = judged().min_by(|a, b| a.1.ess.total_cmp(&b.1.ess));
    if let Some((name, own)) = fewest.filter(|(_, own)| own.ess < diagnoser.least_ess()) {
        faults.push(format!("the draws of {name} are worth only {} independent ones", count(own.ess as u64)));
    }
    if faults.is_empty() {
        faults.push("a parameter never moved".to_owned());
    }
    let mend = spent.map_or(String::new(), |(evaluations, most)| {
        // Well short of its budget, the sampler was content with the parameters themselves.
        if evaluations < most / 4 {
            return " Ask for more `draws`.".to_owned();
        }
        format!(
            " The run made {} evaluations, and `max_evaluations` is {}. Raise that, or give priors to the parameters \
             that the data say least about.",
            count(evaluations),
            count(most)
        )
    });
    warning(
        "not-converged",
        format!("The chains have not converged: {}. Do not rely on these draws.{mend}", listed(faults)),
    )
}

/// Where the density does not fall off towards a bound, so that the bound decides part of the answer. A stated prior
/// may rightly peak there, as a half-Cauchy does, so the draws must then crowd it far more than the prior does.
fn about_bounds(unknown: &Unknown, sorted: &[f64]) -> Option<Warning> {
    /// Of the draws, in the first ninth of the way from the bound to the far decile. A flat density has a tenth there.
    const CROWDED: f64 = 0.07;
    let (coordinate, variable) = (&unknown.coordinate, &unknown.parameter.as_ref()?.variable);
    let is_crowded = |side: usize| {
        let (bound, far) =
            (coordinate.on_scale(coordinate.ends[side]), sorted[[9, 1][side] * sorted.len() / 10]);
        let edge = |way: f64| {
            let place = bound + way * (coordinate.on_scale(far) - bound);
            if coordinate.is_log { libm::exp(place) } else { place }
        };
        let share = |way: f64| {
            let below = sorted.partition_point(|&value| value < edge(way)) as f64 / sorted.len() as f64;
            [below, 1.0 - below][side]
        };
        if *unknown.domain() == Domain::Whole {
            let end = [variable.min, variable.max][side];
            return sorted.iter().filter(|&&value| value == end).count() as f64 > 0.5 * sorted.len() as f64;
        }
        let slice = [[coordinate.ends[0], edge(1.0 / 9.0)], [edge(1.0 / 9.0), coordinate.ends[1]]][side];
        let of_prior = || unknown.prior_share(slice).filter(|_| unknown.has_stated_prior()).unwrap_or(0.0);
        bound.is_finite()
            && share(1.0 / 9.0) >= CROWDED.max(3.0 * of_prior())
            && share(1.0 / 45.0) >= 0.1 * share(1.0 / 9.0)
    };
    let [min, max] = [variable.min, variable.max].map(|bound| significant(bound, 6));
    let bounds = match [0, 1].map(is_crowded) {
        [false, false] => return None,
        [true, false] => format!("its `min`, {min}"),
        [false, true] => format!("its `max`, {max}"),
        [true, true] => format!("both its bounds, {min} and {max}"),
    };
    let message = format!(
        "The draws of {} pile up against {bounds}. The data allow values beyond, so its interval rests on the bound.",
        quoted(&unknown.name)
    );
    Some(warning("at-bound", message))
}

/// Whether an empty stretch lies between two groups of draws, far wider than those beside it are spread.
fn has_gap(unknown: &Unknown, sorted: &[f64]) -> bool {
    let fewest = (sorted.len() / 50).max(20);
    let at = |index: usize| unknown.coordinate.on_scale(sorted[index]);
    let middle_half = |first: usize, count: usize| at(first + 3 * count / 4) - at(first + count / 4);
    (fewest..=sorted.len().saturating_sub(fewest)).any(|split| {
        // Only the nearest draws of each side, since either may hold further groups.
        let near = fewest.min(split).min(sorted.len() - split);
        at(split) - at(split - 1) > 2.0 * (middle_half(split - near, near) + middle_half(split, near))
    })
}

fn about_bands([inside, all]: [u64; 2]) -> Option<Warning> {
    let (share, noise) = (inside as f64 / all as f64, (0.95 * 0.05 / all as f64).sqrt());
    let message = format!(
        "Only {} of {} measurements lie within their 95% predictive bands. The model or its `sigma` does not suit the \
         data, so the posterior is too sure.",
        count(inside),
        count(all)
    );
    (share < 0.85 && share < 0.95 - 4.0 * noise).then(|| warning("data-outside-bands", message))
}
