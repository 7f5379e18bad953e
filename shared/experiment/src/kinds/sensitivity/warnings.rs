//! What a reader of the indices must be told.

use sinodal_config::Warning;
use sinodal_method::sensitivity::Indices;
use sinodal_order::Order;

use super::findings::{ResponseFindings, SensitivityFindings};
use super::read::MOST_CHAOS_POINTS;
use super::settings::{Method, Question};
use crate::findings::warning;
use crate::study::Study;
use crate::values::shown;

const MOST_NAMES: usize = 6;
/// Failures that span more of a parameter's distribution than this say nothing about it.
const TELLING_SHARE: f64 = 0.9;
/// Noise in an effect below this share of the largest mu* changes no ranking that matters.
const TELLING_NOISE: f64 = 0.2;

/// What it takes for indices to count as converged.
pub(super) struct Standard {
    /// With fewer, the bootstrap's intervals are themselves too unsure to judge by.
    fewest_samples: u64,
    most_uncertainty: f64,
    /// Where the doubling towards a `precision` begins.
    pub(super) first_stage: u64,
    /// The study's key for the number of samples.
    key: &'static str,
    noun: &'static str,
}

impl Standard {
    pub(super) fn of(question: &Question) -> Standard {
        let (fewest_samples, most_uncertainty, key, noun) = match question.method {
            Method::Morris => (10, 0.25, "trajectories", "trajectories"),
            Method::Chaos => (20, 0.05, "samples", "points"),
            Method::Prcc => (30, 0.1, "samples", "points"),
            Method::Sobol | Method::Local => (64, 0.05, "samples", "base samples"),
        };
        let first_stage = match question.method {
            Method::Morris => 16,
            Method::Sobol | Method::Local => 128,
            Method::Chaos | Method::Prcc => {
                (4 * question.inputs.marginals.len() as u64).next_power_of_two().max(64)
            }
        };
        let most_uncertainty = question.precision.map_or(most_uncertainty, |width| width / 2.0);
        Standard { fewest_samples, most_uncertainty, first_stage, key, noun }
    }

    pub(super) fn is_met(&self, indices: &Indices, samples: u64) -> bool {
        samples >= self.fewest_samples && indices.uncertainty() <= Some(self.most_uncertainty)
    }
}

pub(super) fn of(
    study: &Study,
    question: &Question,
    found: &SensitivityFindings,
    infeasible: u64,
    is_partial: bool,
) -> Vec<Warning> {
    let broken = (infeasible > 0).then(|| {
        format!("{infeasible} points break a constraint; the indices count them like any other point.")
    });
    let mut messages = vec![("infeasible-points", broken)];
    if question.method != Method::Local {
        let standard = Standard::of(question);
        messages.push(("dropped-samples", dropped(study, found, &standard)));
        if shortfall(question, found).is_none() {
            messages.push(("no-variance", without_variance(found)));
            messages.push((
                "indices-not-converged",
                unconverged(found, &standard, if is_partial { Remedy::Wait } else { Remedy::Raise }),
            ));
            messages.push(("noisy-effects", noisy_effects(found)));
        }
    }
    coded(messages)
}

pub(super) fn about_table(question: &Question, found: &SensitivityFindings) -> Vec<Warning> {
    let dropped = (found.dropped > 0).then(|| {
        format!(
            "{} rows failed or lack a response, and are left out, so the indices may lean towards \
             where the model works.",
            found.dropped
        )
    });
    coded(vec![
        ("dropped-samples", dropped),
        ("no-variance", without_variance(found)),
        ("indices-not-converged", unconverged(found, &Standard::of(question), Remedy::AddRows)),
    ])
}

fn coded(messages: Vec<(&str, Option<String>)>) -> Vec<Warning> {
    messages.into_iter().filter_map(|(code, message)| Some(warning(code, message?))).collect()
}

/// `doubts` are the parameters with a doubtful local derivative.
pub(super) fn about_derivatives(study: &Study, doubts: &[usize]) -> Option<Warning> {
    let message = format!(
        "The derivatives by {} are missing or unsure: a step failed, or the model has a kink, a jump \
         or solver noise there. Move the `start`, or tighten the solver's `rtol`.",
        listed(doubts.iter().map(|&parameter| study.parameters[parameter].name.as_str()))
    );
    (!doubts.is_empty()).then(|| warning("indices-not-converged", message))
}

/// Why failed points have left no answer at all.
pub(super) fn shortfall(question: &Question, found: &SensitivityFindings) -> Option<String> {
    if question.method == Method::Local {
        let has_failed = found.responses.iter().all(|response| response.indices.is_none());
        return has_failed
            .then(|| "the model fails at the point itself; give other `start` values".to_owned());
    }
    let (dropped, samples, noun) = (found.dropped, found.samples, Standard::of(question).noun);
    (samples - dropped < question.least_samples()).then(|| {
        format!("{dropped} of {samples} {noun} have a failed point, which leaves too few for any index")
    })
}

/// Noise adds to the size of an effect, and unlike its variance, that cannot be taken out again.
fn noisy_effects(found: &SensitivityFindings) -> Option<String> {
    let is_noisy = |response: &&ResponseFindings| {
        let Some(Indices::Morris(effects)) = &response.indices else { return false };
        let largest = effects.mu_star.iter().map(|estimate| estimate.value).fold(0.0, f64::max);
        effects.noise.iter().any(|&noise| noise > TELLING_NOISE * largest)
    };
    let noisy: Vec<_> = found.responses.iter().filter(is_noisy).collect();
    (!noisy.is_empty()).then(|| {
        format!(
            "The seed's noise makes mu* too large for the weaker factors of {}; summary.json has it \
             as `noise`. Raise `repeats`.",
            names(&noisy)
        )
    })
}

fn dropped(study: &Study, found: &SensitivityFindings, standard: &Standard) -> Option<String> {
    if found.dropped == 0 {
        return None;
    }
    let mut confined: Vec<_> = (study.parameters.iter().zip(&found.failed_within))
        .map(|(parameter, &range)| (parameter.distribution().share_within(range), parameter, range))
        // Nothing lies between two words.
        .filter(|(share, parameter, [low, high])| {
            *share < TELLING_SHARE && (parameter.domain.is_ordered() || low == high)
        })
        .collect();
    confined.order_by(|a, b| a.0.total_cmp(&b.0));
    let ranges: Vec<String> = (confined.iter().take(3))
        .map(|&(_, parameter, ends)| {
            let is_discrete = parameter.domain.is_discrete();
            match ends.map(|end| if is_discrete { shown(parameter, end, 4) } else { rounded(end, 4) }) {
                [low, high] if is_discrete && low == high => format!("`{}` = {low}", parameter.name),
                [low, high] => format!("`{}` from {low} to {high}", parameter.name),
            }
        })
        .collect();
    let place = if ranges.is_empty() {
        "No one parameter's range holds the failed points; results.csv lists them".to_owned()
    } else {
        format!("Every failed point has {}", ranges.join(" and "))
    };
    let what = if standard.noun == "points" {
        "failed and are left out"
    } else {
        "have a failed point and are left out whole"
    };
    Some(format!(
        "{} of {} {} {what}, so the indices are biased towards where the \
         model works. {place}.",
        found.dropped, found.samples, standard.noun
    ))
}

fn without_variance(found: &SensitivityFindings) -> Option<String> {
    let constant: Vec<_> = found.responses.iter().filter(|response| response.indices.is_none()).collect();
    (!constant.is_empty())
        .then(|| format!("There is no variance in {}, and so there are no indices of it.", names(&constant)))
}

enum Remedy {
    /// The run is unfinished.
    Wait,
    Raise,
    AddRows,
}

fn unconverged(found: &SensitivityFindings, standard: &Standard, remedy: Remedy) -> Option<String> {
    let is_unsure = |response: &&ResponseFindings| response.indices.is_some() && !response.is_converged;
    let unsure: Vec<_> = found.responses.iter().filter(is_unsure).collect();
    let indices = || unsure.iter().filter_map(|response| response.indices.as_ref());
    let worst = indices().filter_map(Indices::uncertainty).reduce(f64::max)?;
    let kept = found.samples - found.dropped;
    let reason = if kept < standard.fewest_samples {
        format!("{kept} {} are too few to trust even the intervals", standard.noun)
    } else if let Some(Indices::Morris(_)) = indices().next() {
        format!("a 95% interval reaches {:.0}% of the largest mu* to each side", 100.0 * worst)
    } else {
        format!("a 95% interval reaches {} to each side", rounded(worst, 2))
    };
    if let Remedy::Wait = remedy {
        return Some(format!("The indices of {} have not converged yet: {reason}.", names(&unsure)));
    }
    if matches!(remedy, Remedy::AddRows) || (found.method == "chaos" && 2 * found.samples > MOST_CHAOS_POINTS)
    {
        return Some(format!(
            "The indices of {} have not converged: {reason}. That takes more runs{}.",
            names(&unsure),
            if found.method == "chaos" { ", or `sobol`" } else { "" }
        ));
    }
    // Intervals shrink with the root of the number of samples, or faster.
    let excess = worst / standard.most_uncertainty;
    // A polynomial's error has no such law.
    let growth = if found.method == "chaos" { 2.0 } else { excess * excess };
    let needed = (kept as f64 * growth).max(standard.fewest_samples as f64);
    let needed =
        ((needed * found.samples as f64 / kept as f64).ceil() as u64).clamp(found.samples + 1, 1 << 32);
    Some(format!(
        "The indices of {} have not converged: {reason}. Try `{} = {}`.",
        names(&unsure),
        standard.key,
        needed.next_power_of_two()
    ))
}

fn names(responses: &[&ResponseFindings]) -> String {
    listed(responses.iter().map(|response| response.name.as_str()))
}

pub(super) fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown: Vec<String> = names.by_ref().take(MOST_NAMES).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

fn rounded(value: f64, digits: usize) -> String {
    format!("{:?}", format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}
