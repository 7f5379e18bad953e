//! What a fit found.

use serde::{Deserialize, Serialize};
use sinodal_method::{Failure, Interval, LocalUncertainty, ProfileSide, Resample, StartOutcome};

use super::derived::DerivedEstimate;
use crate::findings::Best;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct FitFindings {
    pub(crate) starts: Vec<StartOutcome>,
    pub(crate) best: Option<Best>,
    /// How many starts came within 0.1% of the best objective.
    pub(crate) starts_at_best: u64,
    pub(crate) uncertainty: LocalUncertainty,
    /// By the name of their method, an interval for each parameter.
    pub(crate) intervals: Vec<(String, Vec<Interval>)>,
    /// Each parameter's lower side and upper side, where profiles were asked for.
    pub(crate) profiles: Vec<[ProfileSide; 2]>,

    pub(crate) resamples: Vec<Resample>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) derived: Vec<DerivedEstimate>,
    /// Why none of those has a value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) derived_failure: Option<Failure>,
    /// The index of each start, where some are missing because the run is unfinished.
    #[serde(skip)]
    pub(crate) indices: Vec<u64>,
}

impl FitFindings {
    /// The parameters' profiles, then those of the derived quantities, each by its name.
    pub(super) fn profile_curves<'a>(
        &'a self,
        parameters: &'a [String],
    ) -> impl Iterator<Item = (&'a str, Vec<(f64, f64)>)> {
        let derived = self.derived.iter().filter_map(|each| Some((&each.name, each.profile.as_ref()?)));
        // Both sides begin at the optimum.
        parameters.iter().zip(&self.profiles).chain(derived).map(|(name, [lower, upper])| {
            (name.as_str(), lower.points.iter().rev().chain(upper.points.iter().skip(1)).copied().collect())
        })
    }

    /// The objective at which a parameter's profile leaves its interval.
    pub(crate) fn profile_threshold(&self, parameter: usize) -> Option<f64> {
        Some(self.best.as_ref()?.objective + self.uncertainty.profile_scale(parameter)?.profile_rise())
    }

    pub(crate) fn best_start(&self) -> Option<&StartOutcome> {
        let best = self.best.as_ref()?.index;
        self.indexed_starts().find(|(index, _)| *index == best).map(|(_, start)| start)
    }

    pub(crate) fn indexed_starts(&self) -> impl Iterator<Item = (u64, &StartOutcome)> {
        let index = |position: usize| self.indices.get(position).copied().unwrap_or(position as u64);
        self.starts.iter().enumerate().map(move |(position, start)| (index(position), start))
    }
}
