//! What a fit found.

use serde::{Deserialize, Serialize};
use sinodal_method::{Interval, LocalUncertainty, ProfileSide, Resample, StartOutcome};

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
    /// The index of each start, where some are missing because the run is unfinished.
    #[serde(skip)]
    pub(crate) indices: Vec<u64>,
}

impl FitFindings {
    /// A parameter's values, ascending, each with the lowest objective there.
    pub(crate) fn profile_curve(&self, parameter: usize) -> Vec<(f64, f64)> {
        let Some([lower, upper]) = self.profiles.get(parameter) else { return Vec::new() };
        // Both sides begin at the optimum.
        lower.points.iter().rev().chain(upper.points.iter().skip(1)).copied().collect()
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
