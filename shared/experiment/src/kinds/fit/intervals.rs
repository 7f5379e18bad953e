//! A fit's intervals. Each side of a profile, and each resample, is a search of its own.

use serde::{Deserialize, Serialize};
use sinodal_method::{
    ErrorScale, Interval, LocalUncertainty, Optimum, ProfileEnd, ProfileSide, Resample, Search,
    percentile_interval, profile_mixed, resample_mixed,
};

use super::findings::FitFindings;
use super::settings::Fit;
use crate::study::Study;
use crate::work::batch::{Halt, version_mismatch};
use crate::work::runner::Runner;
use crate::work::searches::{Begun, Searches, minimization};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Fitted {
    point: Vec<f64>,
    noise: ErrorScale,
}

impl Fitted {
    /// `None` without an estimate of the noise.
    pub(super) fn of(point: &[f64], local: &LocalUncertainty) -> Option<Fitted> {
        Some(Fitted { point: point.to_vec(), noise: local.noise? })
    }

    pub(super) fn optimum(&self, study: &Study) -> Result<Optimum, Halt> {
        let Fit { uncertainty, .. } = study.experiment_as()?;
        let (problem, refit) = (minimization(study)?.clone(), uncertainty.refit.clone());
        Ok(Optimum { problem, point: self.point.clone(), noise: self.noise, refit })
    }
}

/// Search `2 i` goes down from the estimate of parameter `i`, and the next goes up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Profiles {
    fitted: Fitted,
    standard_errors: Vec<Option<f64>>,
    /// For each parameter, where they do not share the fit's. One without any has no profile.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scales: Vec<Option<ErrorScale>>,
}

impl Searches for Profiles {
    type Outcome = ProfileSide;
    const UNIT: Option<&'static str> = Some("profile sides");

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<ProfileSide>, Halt> {
        let parameter = (index / 2) as usize;
        let standard_error = *self.standard_errors.get(parameter).ok_or_else(version_mismatch)?;
        let Some(noise) = self.scales.get(parameter).copied().unwrap_or(Some(self.fitted.noise)) else {
            return Ok(Search::new(|_| async { ProfileSide::unwalked(ProfileEnd::Open) }).into());
        };
        Ok(profile_mixed(
            Optimum { noise, ..self.fitted.optimum(study)? },
            parameter,
            index % 2 == 1,
            standard_error,
        )
        .into())
    }

    fn is_sound(outcome: &ProfileSide, dimension: usize) -> bool {
        outcome.pressed.iter().all(|&parameter| parameter < dimension)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Resamples(Fitted);

impl Searches for Resamples {
    type Outcome = Resample;
    const UNIT: Option<&'static str> = Some("resamples");

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<Resample>, Halt> {
        Ok(resample_mixed(self.0.optimum(study)?, study.seed, index).into())
    }

    fn is_sound(outcome: &Resample, dimension: usize) -> bool {
        outcome.point.len() == dimension
    }
}

/// Adds the intervals that the study asks for. Without an estimate of the noise, every end is withheld.
pub(super) async fn conduct(
    study: &Study,
    fit: &mut FitFindings,
    runner: &mut Runner<'_>,
) -> Result<(), Halt> {
    let (Fit { uncertainty: asked, .. }, Some(best)) = (study.experiment_as()?, &fit.best) else {
        return Ok(());
    };
    let (problem, local) = (minimization(study)?, &fit.uncertainty);
    let fitted = Fitted::of(&best.point, local);
    // What ends the walk of an undetermined parameter is another's bound, not the data.
    let for_each_determined = |interval: &dyn Fn(usize) -> Option<Interval>| -> Vec<Interval> {
        let is_real = |parameter: usize| !study.parameters[parameter].domain.is_discrete();
        let determined = |parameter| {
            interval(parameter).filter(|_| is_real(parameter) && !local.is_undetermined(parameter))
        };
        (0..best.point.len()).map(|parameter| determined(parameter).unwrap_or_default()).collect()
    };
    let wald = for_each_determined(&|parameter| Some(local.wald_interval(problem, &best.point, parameter)));
    fit.intervals.push(("wald".into(), wald));

    if asked.profile {
        if let Some(fitted) = fitted.clone() {
            let mut scales: Vec<_> =
                (0..best.point.len()).map(|parameter| local.profile_scale(parameter)).collect();
            if scales.iter().all(|scale| *scale == local.noise) {
                scales.clear();
            }
            let profiles = Profiles { fitted, standard_errors: local.standard_errors.clone(), scales };
            let sides = runner.run(study, profiles, 2 * best.point.len() as u64).await?;
            fit.profiles = sides.as_chunks::<2>().0.to_vec();
        }
        let intervals = for_each_determined(&|parameter| {
            Some(fit.profiles.get(parameter)?.each_ref().map(ProfileSide::crossing))
        });
        fit.intervals.push(("profile".into(), intervals));
    }

    if let Some(count) = asked.bootstrap_samples {
        if let Some(fitted) = fitted {
            fit.resamples = runner.run(study, Resamples(fitted), count).await?;
        }
        let intervals = for_each_determined(&|parameter| {
            let fits = fit.resamples.iter().filter(|resample| resample.objective.is_ok());
            let estimates = fits.map(|resample| resample.point[parameter]).collect();
            Some(percentile_interval(estimates, &problem.variables[parameter], local.noise?))
        });
        fit.intervals.push(("bootstrap".into(), intervals));
    }
    Ok(())
}
