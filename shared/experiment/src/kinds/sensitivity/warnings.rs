//! What a reader of the indices must be told.

use sinodal_config::Warning;
use sinodal_method::sensitivity::{Analysis, Indices};
use sinodal_order::Order;

use super::findings::{ResponseFindings, SensitivityFindings};
use crate::findings::warning;
use crate::study::Study;

const MOST_NAMES: usize = 6;
/// Failures that span more of a parameter's distribution than this say nothing about it.
const TELLING_SHARE: f64 = 0.9;

/// What it takes for indices to count as converged.
pub(super) struct Standard {
    /// With fewer, the bootstrap's intervals are themselves too unsure to judge by.
    fewest_samples: u64,
    most_uncertainty: f64,
    /// The study's key for the number of samples.
    key: &'static str,
    noun: &'static str,
}

impl Standard {
    pub(super) fn of(analysis: &Analysis) -> Standard {
        match analysis {
            Analysis::Morris(_) => Standard {
                fewest_samples: 10,
                most_uncertainty: 0.25,
                key: "trajectories",
                noun: "trajectories",
            },
            _ => {
                Standard { fewest_samples: 64, most_uncertainty: 0.05, key: "samples", noun: "base samples" }
            }
        }
    }

    pub(super) fn is_met(&self, indices: &Indices, samples: u64) -> bool {
        samples >= self.fewest_samples && indices.uncertainty() <= Some(self.most_uncertainty)
    }
}

/// `doubts` are the parameters with a doubtful local derivative.
pub(super) fn of(
    study: &Study,
    analysis: &Analysis,
    found: &SensitivityFindings,
    infeasible: u64,
    doubts: &[usize],
) -> Vec<Warning> {
    let broken = (infeasible > 0).then(|| {
        format!("{infeasible} points break a constraint; the indices count them like any other point.")
    });
    let mut messages = vec![("infeasible-points", broken)];
    if let Analysis::Local(_) = analysis {
        let doubt = (!doubts.is_empty()).then(|| {
            format!(
                "The derivatives by {} are missing or unsure: a step failed, or the model has a kink, a jump \
                 or solver noise there. Move the `start`, or tighten the solver's `rtol`.",
                listed(doubts.iter().map(|&parameter| study.parameters[parameter].name.as_str()))
            )
        });
        messages.push(("indices-not-converged", doubt));
    } else {
        let standard = Standard::of(analysis);
        messages.push(("dropped-samples", dropped(study, found, &standard)));
        if shortfall(analysis, found).is_none() {
            messages.push(("no-variance", without_variance(found)));
            messages.push(("indices-not-converged", unconverged(found, &standard, analysis.samples())));
        }
    }
    messages.into_iter().filter_map(|(code, message)| Some(warning(code, message?))).collect()
}

/// Why failed points have left no answer at all.
pub(super) fn shortfall(analysis: &Analysis, found: &SensitivityFindings) -> Option<String> {
    if let Analysis::Local(_) = analysis {
        let has_failed = found.responses.iter().all(|response| response.indices.is_none());
        return has_failed
            .then(|| "the model fails at the point itself; give other `start` values".to_owned());
    }
    let (dropped, samples, noun) = (found.dropped, found.samples, Standard::of(analysis).noun);
    (samples - dropped < 2).then(|| {
        format!("{dropped} of {samples} {noun} have a failed point, which leaves too few for any index")
    })
}

fn dropped(study: &Study, found: &SensitivityFindings, standard: &Standard) -> Option<String> {
    if found.dropped == 0 {
        return None;
    }
    let mut confined: Vec<_> = (study.parameters.iter().zip(&found.failed_within))
        .map(|(parameter, &range)| (parameter.distribution().share_within(range), &parameter.name, range))
        .filter(|(share, ..)| *share < TELLING_SHARE)
        .collect();
    confined.order_by(|a, b| a.0.total_cmp(&b.0));
    let ranges: Vec<String> = (confined.iter().take(3))
        .map(|(_, name, [low, high])| format!("`{name}` from {} to {}", rounded(*low, 4), rounded(*high, 4)))
        .collect();
    let place = if ranges.is_empty() {
        "No one parameter's range holds the failed points; results.csv lists them".to_owned()
    } else {
        format!("Every failed point has {}", ranges.join(" and "))
    };
    Some(format!(
        "{} of {} {} have a failed point and are left out whole, so the indices are biased towards where the \
         model works. {place}.",
        found.dropped, found.samples, standard.noun
    ))
}

fn without_variance(found: &SensitivityFindings) -> Option<String> {
    let constant: Vec<_> = found.responses.iter().filter(|response| response.indices.is_none()).collect();
    (!constant.is_empty())
        .then(|| format!("There is no variance in {}, and so there are no indices of it.", names(&constant)))
}

/// An unfinished run has fewer samples than `planned`.
fn unconverged(found: &SensitivityFindings, standard: &Standard, planned: u64) -> Option<String> {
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
    if found.samples < planned {
        return Some(format!("The indices of {} have not converged yet: {reason}.", names(&unsure)));
    }
    // Intervals shrink with the root of the number of samples, or faster.
    let excess = worst / standard.most_uncertainty;
    let needed = (kept as f64 * excess * excess).max(standard.fewest_samples as f64);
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

fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown: Vec<String> = names.by_ref().take(MOST_NAMES).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

fn rounded(value: f64, digits: usize) -> String {
    format!("{:?}", format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}
