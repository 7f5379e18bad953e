//! 95% bands about a fitted curve: for the curve itself, by the delta method, and for a new measurement.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use sinodal_expr::Input;
use sinodal_method::statistics::{NORMAL_975, student_975};
use sinodal_method::{ErrorScale, Linearised, LocalUncertainty};
use sinodal_order::Order;
use sinodal_stats::{Family, Noise, Scale};

use super::Evaluator;
use super::arguments::{Context, Source};
use super::course::{Course, Series};
use crate::description::{Conditioning, Loss, Observation};

/// By output and condition, the place and the index of each observation, ascending. Under no condition is one of
/// the output's, for a condition that has none.
type Measurements = BTreeMap<(usize, Option<usize>), Vec<(f64, usize)>>;

/// What a fit found.
#[derive(Clone, Copy)]
pub struct Fitted<'a> {
    pub point: &'a [f64],
    pub uncertainty: &'a LocalUncertainty,
    /// Those that the likelihood leaves out, by output.
    pub sigmas: &'a [(String, f64)],
}

/// NaN for whatever is withheld.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Band {
    pub model: f64,
    pub curve: [f64; 2],
    /// Under `binomial`, as a share of the trials.
    pub measurement: [f64; 2],
}

/// It is stored with a run, so a new field needs `serde(default)`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Forecast {
    pub times: Vec<f64>,
    pub series: Vec<ForecastSeries>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ForecastSeries {
    pub output: String,
    pub conditioning: Option<Conditioning>,
    /// For each time.
    pub bands: Vec<Band>,
}

/// The scale on which an estimate's error is taken to be normal. It keeps a band within what the output can be.
#[derive(Clone, Copy, PartialEq)]
enum Link {
    Identity,
    Log,
    Logit,
}

impl Link {
    fn of(noise: Noise) -> Link {
        match noise.family {
            Family::Binomial => Link::Logit,
            family if family.is_count() || noise.scale != Scale::Linear => Link::Log,
            _ => Link::Identity,
        }
    }

    /// The ends of `value` plus and minus `reach`, to first order on this scale.
    fn ends(self, value: f64, reach: f64) -> [f64; 2] {
        [-reach, reach].map(|reach| match self {
            Link::Log if value > 0.0 => value * libm::exp(reach / value),
            Link::Logit if value > 0.0 && value < 1.0 => {
                value / (value + (1.0 - value) * libm::exp(-reach / (value * (1.0 - value))))
            }
            _ => value + reach,
        })
    }
}

impl Band {
    pub(super) fn bare(model: f64) -> Band {
        Band { model, curve: [f64::NAN; 2], measurement: [f64::NAN; 2] }
    }
}

impl Evaluator {
    /// `linearised` are the terms of `View::Forecast` at the fitted point.
    pub fn forecast(&self, fitted: Fitted, linearised: &Linearised) -> Option<Forecast> {
        let course = self.machinery.forecast.as_ref()?;
        Some(self.named(course, self.bands(course, fitted, linearised)))
    }

    /// `bands` are by series.
    pub(super) fn named(&self, course: &Course, bands: Vec<Vec<Band>>) -> Forecast {
        let problem = self.description();
        let series = |(series, bands): (&Series, _)| ForecastSeries {
            output: problem.system.outputs[series.output].name.clone(),
            conditioning: problem.conditions[series.condition].name.clone(),
            bands,
        };
        Forecast {
            times: course.along.clone(),
            series: course.series.iter().zip(bands).map(series).collect(),
        }
    }

    /// For each series of a course.
    pub(super) fn bands(&self, course: &Course, fitted: Fitted, linearised: &Linearised) -> Vec<Vec<Band>> {
        let (problem, widening) =
            (self.description(), fitted.uncertainty.noise.map(|noise| self.widening(noise)));
        let measured = self.measurements_of(course);
        let sigma = |output: usize| {
            let own = fitted.sigmas.iter().find(|(name, _)| *name == problem.system.outputs[output].name);
            own.map_or(f64::NAN, |&(_, sigma)| sigma)
        };
        let are_all_positive =
            problem.system.observables.iter().all(|each| Link::of(each.noise) == Link::Log);
        let of_series = |series: &Series| {
            let values = &linearised.values[series.first..][..course.along.len()];
            let Some([of_curve, of_noise]) = widening else {
                return values.iter().copied().map(Band::bare).collect();
            };
            let measured = [Some(series.condition), None]
                .iter()
                .find_map(|&condition| measured.get(&(series.output, condition)));
            let link = match measured {
                Some(own) => Link::of(problem.observable_of(&problem.observations[own[0].1]).noise),
                None if are_all_positive && values.iter().all(|&value| value >= 0.0) => Link::Log,
                None => Link::Identity,
            };
            let band = |(row, (&place, &model)): (usize, (&f64, &f64))| {
                let Some(error) = fitted.uncertainty.error_of(linearised, series.first + row) else {
                    return Band::bare(model);
                };
                let reach = of_curve * NORMAL_975 * error;
                // A state that has all but died out is only the solver's error, which a logarithm would blow up.
                let curve = if measured.is_none() && reach > model { Link::Identity } else { link }
                    .ends(model, reach);
                let Some(own) = measured.filter(|_| problem.loss() != Some(&Loss::Kge)) else {
                    return Band { curve, ..Band::bare(model) };
                };
                let solved = series
                    .first_of_arguments
                    .map(|first| first.map_or(f64::NAN, |at| linearised.values[at + row]));
                let (noise, arguments) = self.noise_like(
                    nearest(own, place),
                    (series.condition, model),
                    solved,
                    (fitted.point, &sigma),
                    &mut Vec::new(),
                );
                Band { model, curve, measurement: with_noise(model, curve, (noise, arguments), of_noise) }
            };
            course.along.iter().zip(values).enumerate().map(band).collect()
        };
        course.series.iter().map(of_series).collect()
    }

    pub(super) fn measurements_of(&self, course: &Course) -> Measurements {
        let (problem, mut measured) = (self.description(), BTreeMap::<_, Vec<_>>::new());
        let wanted = BTreeSet::from_iter(course.series.iter().map(|series| series.condition));
        for (index, observation) in problem.observations.iter().enumerate() {
            let (output, condition) = (problem.observable_of(observation).output, observation.condition);
            let place = problem.conditions[condition].coordinates(observation.at).next().unwrap_or(0.0);
            measured.entry((output, None)).or_insert_with(|| vec![(place, index)]);
            if wanted.contains(&condition) {
                measured.entry((output, Some(condition))).or_default().push((place, index));
            }
        }
        measured.values_mut().for_each(|own| own.order_by(|a, b| a.0.total_cmp(&b.0)));
        measured
    }

    /// What multiplies the reach of a known normal error: for the curve, and for the noise.
    fn widening(&self, noise: ErrorScale) -> [f64; 2] {
        let (problem, student) = (self.description(), noise.critical_value() / NORMAL_975);
        let is_fitted = |(observable, sources): (&crate::Observable, &[Source; 2])| {
            let read = problem.system.graph.inputs_of(observable.arguments[0].as_slice());
            let is_free = matches!(sources[0], Source::Estimated)
                || read.iter().any(|each| matches!(each, Input::Parameter(_)));
            is_free && !observable.noise.family.is_count()
        };
        if noise != ErrorScale::Modelled
            || !problem.system.observables.iter().zip(&self.machinery.sources).any(is_fitted)
        {
            return [student, student * noise.variance().sqrt()];
        }
        // The likeliest sigma is too small, and not known. This allows for both as a sum of squares does.
        let mut roots = problem.system.kind.roots();
        roots.extend(problem.system.observables.iter().map(|observable| observable.value));
        let read = problem.system.graph.inputs_of(&roots);
        let declared =
            read.iter().filter_map(|input| if let Input::Parameter(own) = input { Some(*own) } else { None });
        let of_curves = BTreeSet::from_iter(
            declared.flat_map(|own| problem.conditions.iter().map(move |each| each.position_of(own))),
        );
        let count = self.machinery.whole.observations.len();
        let freedom = count.saturating_sub(of_curves.len()).max(1);
        [student_975(freedom as u64) / NORMAL_975 * (count as f64 / freedom as f64).sqrt(); 2]
    }

    /// The noise of a measurement like the one of this index, in a condition, where the model has another value.
    /// `sigma` gives one that the likelihood leaves out, by its output.
    pub(super) fn noise_like(
        &self,
        index: usize,
        (condition, model): (usize, f64),
        solved: [f64; 2],
        (point, sigma): (&[f64], &dyn Fn(usize) -> f64),
        scratch: &mut Vec<f64>,
    ) -> (Noise, [f64; 2]) {
        let problem = self.description();
        let observation = &Observation { condition, ..problem.observations[index] };
        let observable = problem.observable_of(observation);
        let context = Context { problem, observation, point, observed: model, predicted: model };
        let is_scored = matches!(problem.loss(), Some(Loss::Nse | Loss::LogNse(_)));
        let argument = |slot: usize| match &self.machinery.sources[observation.observable][slot] {
            Source::Fixed(formula) if !is_scored => context.value(formula, scratch),
            Source::Unused | Source::Fixed(_) => self.data.values.fixed[index][slot],
            Source::Formula(formula) => context.value(&formula.value, scratch),
            Source::Solved(_) => solved[slot],
            Source::Estimated => sigma(observable.output),
        };
        (observable.noise, [0, 1].map(argument))
    }
}

/// The index of the observation that is nearest to a place.
pub(super) fn nearest(observations: &[(f64, usize)], place: f64) -> usize {
    let after = observations.partition_point(|&(own, _)| own < place).min(observations.len() - 1);
    let [before, after] = [after.saturating_sub(1), after].map(|at| observations[at]);
    if place - before.0 <= after.0 - place { before.1 } else { after.1 }
}

/// On each side, the reaches of the curve and of the noise add as squares: Zou's recovery of variances, which is
/// exact for a normal error.
fn with_noise(model: f64, curve: [f64; 2], (noise, arguments): (Noise, [f64; 2]), widening: f64) -> [f64; 2] {
    let own = noise.central_interval(model, arguments);
    let trials = if noise.family == Family::Binomial { arguments[0] } else { 1.0 };
    [(0, -1.0), (1, 1.0)].map(|(side, sign)| {
        if noise.family.is_count() {
            let outward = |end: f64| (sign * (end - trials * model)).max(0.0);
            let count = (trials * model
                + sign * libm::hypot(outward(trials * curve[side]), outward(own[side])))
            .round();
            let most = if noise.family == Family::Binomial { trials } else { f64::INFINITY };
            // Adding zero turns -0 into 0.
            return if own[side].is_nan() { f64::NAN } else { count.clamp(0.0, most) / trials + 0.0 };
        }
        let scale = if noise.scale == Scale::Linear { Scale::Linear } else { Scale::Log };
        let [middle, of_curve, of_noise] = [model, curve[side], own[side]].map(|value| scale.apply(value));
        let end = middle + sign * libm::hypot(of_curve - middle, widening * (of_noise - middle));
        if scale == Scale::Linear { end } else { libm::exp(end) }
    })
}
