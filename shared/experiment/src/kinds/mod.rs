//! The registry. An experiment is a folder here, and is named nowhere else.
//!
//! The names of jobs and findings are those of stored runs, so they never change.

pub(crate) mod fit;
pub(crate) mod robustness;
pub(crate) mod sample;
pub(crate) mod sensitivity;
pub(crate) mod simulate;
pub(crate) mod spraying;
pub(crate) mod sweep;

use crate::detail::Detail;
use crate::kind::Kind;
use crate::stored::stored_as;
use crate::work::job::Job;
use crate::work::{points, simulation, spread};

/// What `[experiment] kind` may be. A robustness study repeats any of them.
pub(crate) const KINDS: &[&Kind] =
    &[&simulate::KIND, &sweep::KIND, &sensitivity::KIND, &fit::KIND, &sample::KIND, &spraying::KIND];

stored_as!(Job {
    [Sweep] = points::Points,
    LaterPoints(points::LaterPoints),
OtherSeeds(crate::repeats::OtherSeeds),
Simulate(simulation::SimulateAt),
    Evaluate(spread::Evaluate),
    Starts(fit::Starts),
    Examine(fit::Examine),
    Profiles(fit::Profiles),
    Resamples(fit::Resamples),
    Linearise(fit::Linearise),
    DerivedProfiles(fit::DerivedProfiles),
    DeriveAt(fit::DeriveAt),
    Modes(sample::Modes),
    Densities(sample::Densities),
    Advance(sample::Advance),
    Predict(sample::Predict),
    Spraying(spraying::SprayingJob),
    FitReplicates(robustness::FitReplicates),
    Replicates(robustness::Replicates),
});

stored_as!(Detail {
    Simulate(simulate::SimulateFindings),
    Sweep(sweep::SweepFindings),
    Sensitivity(sensitivity::SensitivityFindings),
    Fit(fit::FitFindings),
    Sample(sample::SampleFindings),
    Spraying(spraying::SprayingFindings),
    Robustness(robustness::RobustnessFindings),
});
