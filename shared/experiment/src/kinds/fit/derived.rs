//! The derived quantities of a fit: their values, errors and intervals, and how they are reported.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sinodal_config::Warning;
use sinodal_method::{
    Answer, Ask, Interval, ProfileEnd, ProfileSide, Search, UNDEFINED, Variable, View, Want,
    percentile_interval, profile_derived_mixed,
};
use sinodal_report::listed;
use sinodal_report::terminal::{entries, figure, interval, printable, significant, table};

use super::findings::FitFindings;
use super::intervals::Fitted;
use super::linearising::Linearise;
use super::settings::Fit;
use crate::findings::warning;
use crate::models::explain;
use crate::study::Study;
use crate::work::batch::{Halt, version_mismatch};
use crate::work::runner::Runner;
use crate::work::searches::{Begun, Searches};

/// The resamples whose quantities one task finds.
const RESAMPLES_AT_ONCE: usize = 4096;
const ANY_NUMBER: Variable = Variable { min: f64::NEG_INFINITY, max: f64::INFINITY, start: None, log: false };

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct DerivedEstimate {
    pub(super) name: String,
    /// `None` where it is not finite.
    pub(super) value: Option<f64>,
    pub(super) standard_error: Option<f64>,
    /// By the name of their method.
    intervals: Vec<(String, Interval)>,
    /// Its lower side and its upper side, where profiles were asked for.
    pub(super) profile: Option<[ProfileSide; 2]>,
    /// Its value in each resample.
    pub(super) resampled: Vec<Option<f64>>,
}

impl DerivedEstimate {
    pub(super) fn interval_by(&self, method: &str) -> Interval {
        self.intervals.iter().find(|(own, _)| own == method).map(|&(_, ends)| ends).unwrap_or_default()
    }
}

/// Search `2 i` goes down from the estimate of quantity `i`, and the next goes up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DerivedProfiles {
    fitted: Fitted,
    /// One without an error has no profile.
    standard_errors: Vec<Option<f64>>,
}

impl Searches for DerivedProfiles {
    type Outcome = ProfileSide;
    const UNIT: Option<&'static str> = Some("profile sides");

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<ProfileSide>, Halt> {
        let quantity = (index / 2) as usize;
        if self.standard_errors.len() != study.evaluator.derived_names().len() {
            return Err(version_mismatch());
        }
        Ok(match *self.standard_errors.get(quantity).ok_or_else(version_mismatch)? {
            Some(error) => {
                profile_derived_mixed(self.fitted.optimum(study)?, quantity, index % 2 == 1, error)
            }
            None => Search::new(|_| async { ProfileSide::unwalked(ProfileEnd::Open) }),
        }
        .into())
    }

    fn is_sound(outcome: &ProfileSide, dimension: usize) -> bool {
        outcome.pressed.iter().all(|&parameter| parameter < dimension)
    }
}

/// The quantities at each of some points. A point that fails has none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeriveAt(Vec<Vec<f64>>);

impl Searches for DeriveAt {
    type Outcome = Vec<Vec<f64>>;
    const UNIT: Option<&'static str> = None;

    fn begin(&self, study: &Study, _index: u64) -> Result<Begun<Vec<Vec<f64>>>, Halt> {
        let points = self.0.clone();
        if study.evaluator.derived_names().is_empty()
            || points.iter().any(|point| point.len() != study.parameters.len())
        {
            return Err(version_mismatch());
        }
        let search = Search::new(|asker| async move {
            let replies = asker.ask(Ask { view: View::Derived, want: Want::Terms, points }).await;
            replies
                .into_iter()
                .map(|reply| if let Ok(Answer::Terms(values)) = reply { values } else { Vec::new() })
                .collect()
        });
        Ok(search.into())
    }

    fn is_sound(_: &Vec<Vec<f64>>, _: usize) -> bool {
        true
    }
}

/// Once the parameters have their own intervals.
pub(super) async fn conduct(
    study: &Study,
    fit: &mut FitFindings,
    runner: &mut Runner<'_>,
) -> Result<(), Halt> {
    let (names, Fit { uncertainty: asked, .. }) = (study.evaluator.derived_names(), study.experiment_as()?);
    let Some(best) = fit.best.as_ref().filter(|_| !names.is_empty()) else { return Ok(()) };
    let (local, mut all) = (&fit.uncertainty, Vec::new());
    let found = Linearise::at(View::Derived, &best.point, local).run(study, runner).await?;
    let has_discrete = study.parameters.iter().any(|parameter| parameter.domain.is_discrete());
    for (index, name) in names.iter().enumerate() {
        let value = found.as_ref().ok().map(|found| found.values[index]).filter(|value| value.is_finite());
        let standard_error = found.as_ref().ok().and_then(|found| local.error_of(found, index));
        // It may well move with a discrete parameter, whose error is unknown.
        let standard_error = standard_error.filter(|&error| error > 0.0 || !has_discrete);
        let end = |sign: f64| Some(value? + sign * local.noise?.critical_value() * standard_error?);
        let intervals = vec![("wald".to_owned(), [-1.0, 1.0].map(end))];
        all.push(DerivedEstimate {
            name: name.clone(),
            value,
            standard_error,
            intervals,
            ..DerivedEstimate::default()
        });
    }
    if asked.profile {
        if let Some(fitted) = Fitted::of(&best.point, local) {
            let profiles = DerivedProfiles {
                fitted,
                standard_errors: all.iter().map(|each| each.standard_error).collect(),
            };
            let sides = runner.run(study, profiles, 2 * all.len() as u64).await?;
            all.iter_mut()
                .zip(sides.as_chunks().0)
                .for_each(|(each, sides)| each.profile = Some(sides.clone()));
        }
        for each in &mut all {
            let ends = each.profile.as_ref().map(|sides| sides.each_ref().map(ProfileSide::crossing));
            each.intervals.push(("profile".to_owned(), ends.unwrap_or_default()));
        }
    }
    if asked.bootstrap_samples.is_some() {
        for resamples in fit.resamples.chunks(RESAMPLES_AT_ONCE) {
            let points = resamples.iter().map(|resample| resample.point.clone()).collect();
            let found = runner.run(study, DeriveAt(points), 1).await?.remove(0);
            for (place, resample) in resamples.iter().enumerate() {
                let value =
                    |index: usize| found.get(place)?.get(index).copied().filter(|&value| value != UNDEFINED);
                (0..).zip(&mut all).for_each(|(index, each)| {
                    each.resampled.push(value(index).filter(|_| resample.objective.is_ok()))
                });
            }
        }
        for each in &mut all {
            // Percentiles of only the values that are finite would hide the others.
            let values: Option<Vec<f64>> = fit
                .resamples
                .iter()
                .zip(&each.resampled)
                .filter(|(own, _)| own.objective.is_ok())
                .map(|(_, value)| *value)
                .collect();
            let ends = values
                .zip(each.standard_error.and(local.noise))
                .map(|(values, noise)| percentile_interval(values, &ANY_NUMBER, noise));
            each.intervals.push(("bootstrap".to_owned(), ends.unwrap_or_default()));
        }
    }
    (fit.derived, fit.derived_failure) = (all, found.err());
    Ok(())
}

pub(super) fn warnings(fit: &FitFindings) -> Vec<Warning> {
    const CODE: &str = "derived-withheld";
    if let Some(failure) = &fit.derived_failure {
        return vec![warning(
            CODE,
            format!("The derived quantities could not be computed: {}", explain(failure)),
        )];
    }
    let names = |is_meant: &dyn Fn(&DerivedEstimate) -> bool| {
        listed(fit.derived.iter().filter(|each| is_meant(each)).map(|each| each.name.clone()))
    };
    let (undefined, undetermined) = (
        names(&|each| each.value.is_none()),
        names(&|each| {
            each.value.is_some() && each.standard_error.is_none() && fit.uncertainty.noise.is_some()
        }),
    );
    let sentences = [
        (
            undefined,
            "has no finite value at the best fit, as where a condition is never met or a span is not simulated",
        ),
        (
            undetermined,
            "has no standard error, since it depends on parameters that are undetermined, discrete or on a bound",
        ),
    ];
    let said = sentences.into_iter().filter(|(names, _)| !names.is_empty());
    said.map(|(names, fault)| warning(CODE, format!("Each of these {fault}: {names}."))).collect()
}

pub(super) fn summary(all: &[DerivedEstimate]) -> Value {
    let entry = |each: &DerivedEstimate| {
        let intervals = Value::from_iter(each.intervals.iter().map(|(method, ends)| (method, json!(ends))));
        (
            each.name.clone(),
            json!({ "value": each.value, "standard_error": each.standard_error, "intervals": intervals }),
        )
    };
    Value::Object(all.iter().map(entry).collect())
}

/// From their [`summary`], which is null where there are none.
pub(super) fn account(derived: &Value) -> String {
    let Some((_, first)) = entries(derived).next() else { return String::new() };
    // Wald's intervals only restate the standard errors.
    let methods: Vec<_> =
        entries(&first["intervals"]).map(|(method, _)| method).filter(|method| *method != "wald").collect();
    let end = |end: &Value| end.as_f64().map_or_else(|| "?".to_owned(), |end| significant(end, 5));
    let rows = entries(derived).map(|(name, each)| {
        let ends = methods.iter().map(|&method| interval(&each["intervals"][method], end));
        [printable(name), figure(&each["value"], 8), figure(&each["standard_error"], 5)]
            .into_iter()
            .chain(ends)
            .collect()
    });
    let titles: Vec<_> = methods.iter().map(|method| format!("95% {method}")).collect();
    table(
        &Vec::from_iter(
            ["derived", "estimate", "std. error"].into_iter().chain(titles.iter().map(String::as_str)),
        ),
        rows,
    )
}
