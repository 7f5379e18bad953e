//! The model at closer steps than the data have, for drawing. No answer rests on it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use sinodal_method::{Step, View, linearise_mixed};
use sinodal_order::order_numbers;

use super::Evaluator;
use super::bands::{Band, Fitted, Forecast};
use super::course::Course;
use super::machinery::Machinery;
use super::table::rows_of;
use crate::description::{Condition, SystemKind};
use crate::simulation::SimulationRow;

const STEPS: usize = 400;
/// Enough to draw a jump upright.
const STEPS_WITH_EVENTS: usize = 2000;
/// With more, the bands would take longer than the rest of a report.
const MOST_BANDED_PARAMETERS: usize = 300;

type Curve = Vec<(f64, Band)>;

/// Each output along time, or along a formula's only predictor. A condition is solved when first asked for.
pub struct Curves<'a> {
    evaluator: &'a Evaluator,
    point: &'a [f64],
    fitted: Option<Fitted<'a>>,
    /// Some draws of a posterior, where the bands come from those.
    draws: &'a [&'a [f64]],
    forecast: Option<&'a Forecast>,
    /// A posterior's bands at the measurements, by output and condition, in the order of a simulation's rows.
    at_data: BTreeMap<(usize, usize), Vec<Band>>,
    /// One sigma below and above each measurement, in the same order. Empty unless the sigmas are known.
    error_bars: BTreeMap<(usize, usize), Vec<[f64; 2]>>,
    /// By condition, then by output.
    solved: RefCell<BTreeMap<usize, BTreeMap<usize, Curve>>>,
}

/// What a posterior has to draw with.
pub struct Drawn<'a> {
    pub draws: &'a [&'a [f64]],
    /// For each observation, or for none.
    pub at_data: &'a [Band],
}

impl Evaluator {
    pub fn curves<'a>(&'a self, point: &'a [f64]) -> Curves<'a> {
        let (at_data, error_bars, solved) = Default::default();
        Curves {
            evaluator: self,
            point,
            fitted: None,
            draws: &[],
            forecast: None,
            at_data,
            error_bars,
            solved,
        }
    }

    /// They have bands, and reach as far as any forecast.
    pub fn fitted_curves<'a>(&'a self, fitted: Fitted<'a>, forecast: Option<&'a Forecast>) -> Curves<'a> {
        Curves { fitted: Some(fitted), forecast, ..self.curves(fitted.point) }
    }

    /// As [`Self::fitted_curves`]. Each is the median of the draws' own.
    pub fn drawn_curves<'a>(
        &'a self,
        point: &'a [f64],
        drawn: Drawn<'a>,
        forecast: Option<&'a Forecast>,
    ) -> Curves<'a> {
        let mut curves = Curves { draws: drawn.draws, forecast, ..self.curves(point) };
        for row in rows_of(self.description()).0 {
            let band = row.observation.and_then(|index| drawn.at_data.get(index));
            curves.at_data.entry((row.output, row.condition)).or_default().extend(band);
        }
        curves
    }
}

impl Curves<'_> {
    /// `sigma_known` says that the sigmas of a sum of squares are true errors, and not mere weights.
    pub fn with_error_bars(mut self, sigma_known: bool) -> Self {
        let (problem, values) = (self.evaluator.description(), &self.evaluator.data.values);
        if !values.has_stated_errors(problem, sigma_known) {
            return self;
        }
        for row in rows_of(problem).0 {
            let bar = row.observation.map(|index| values.error_bar(problem, index));
            self.error_bars.entry((row.output, row.condition)).or_default().extend(bar);
        }
        self
    }

    /// Each of these rows that has an error bar, with its ends. They are whole series.
    pub fn error_bars<'r>(&self, rows: &'r [SimulationRow]) -> Vec<(&'r SimulationRow, [f64; 2])> {
        let mut bars = self.beside_measurements(rows, &self.error_bars);
        bars.retain(|(row, [low, high])| row.censoring.is_none() && low < high);
        bars
    }

    /// The curve through `row`. `None` where the model has no such curve, or fails on it.
    pub fn through(&self, row: &SimulationRow) -> Option<Curve> {
        let (output, condition) = self.series_of(row)?;
        let mut solved = self.solved.borrow_mut();
        solved
            .entry(condition)
            .or_insert_with(|| self.solve(condition).unwrap_or_default())
            .get(&output)
            .cloned()
    }

    pub fn are_of_posterior(&self) -> bool {
        !self.draws.is_empty()
    }

    /// Each of these rows that is measured, with a posterior's band there. They are whole series.
    pub fn at_measurements<'r>(&self, rows: &'r [SimulationRow]) -> Vec<(&'r SimulationRow, Band)> {
        self.beside_measurements(rows, &self.at_data)
    }

    fn beside_measurements<'r, T: Copy>(
        &self,
        rows: &'r [SimulationRow],
        by_series: &BTreeMap<(usize, usize), Vec<T>>,
    ) -> Vec<(&'r SimulationRow, T)> {
        let of_series = |rows: &'r [SimulationRow]| {
            let own = self.series_of(&rows[0]).and_then(|series| by_series.get(&series));
            rows.iter().filter(|row| row.observed.is_some()).zip(own.into_iter().flatten().copied())
        };
        rows.chunk_by(|a, b| a.conditioning == b.conditioning).flat_map(of_series).collect()
    }

    /// Its output and its condition.
    fn series_of(&self, row: &SimulationRow) -> Option<(usize, usize)> {
        let (problem, conditioning) = (self.evaluator.description(), row.conditioning.as_deref());
        let output = problem.system.outputs.iter().position(|output| *output.name == *row.output)?;
        Some((
            output,
            problem.conditions.iter().position(|condition| condition.name.as_ref() == conditioning)?,
        ))
    }

    /// What the forecast has of the same series.
    pub fn forecast_through(&self, row: &SimulationRow) -> Option<Curve> {
        let forecast = self.forecast?;
        let mut series = forecast.series.iter();
        let own = series.find(|each| {
            *each.output == *row.output && each.conditioning.as_ref() == row.conditioning.as_deref()
        })?;
        Some(forecast.times.iter().copied().zip(own.bands.iter().copied()).collect())
    }

    fn solve(&self, index: usize) -> Option<BTreeMap<usize, Curve>> {
        let Machinery { problem, sources, simd, .. } = &*self.evaluator.machinery;
        let along = self.abscissas(&problem.conditions[index])?;
        let course = Course::new((problem, sources), index..index + 1, along, *simd);
        if course.series.is_empty() {
            return None;
        }
        let bands = self.bands(&course).or_else(|| {
            let values = course.gauge.values(self.point).ok()?;
            let bare = |first: usize| {
                values[first..][..course.along.len()].iter().copied().map(Band::bare).collect()
            };
            Some(course.series.iter().map(|series| bare(series.first)).collect())
        })?;
        let curves = bands.into_iter().map(|bands| course.along.iter().copied().zip(bands).collect());
        Some(course.series.iter().map(|series| series.output).zip(curves).collect())
    }

    fn bands(&self, course: &Course) -> Option<Vec<Vec<Band>>> {
        if self.are_of_posterior() {
            return self.evaluator.drawn_bands(course, self.draws);
        }
        let is_worthwhile = |fitted: &Fitted| {
            fitted.uncertainty.noise.is_some() && self.point.len() <= MOST_BANDED_PARAMETERS
        };
        let (fitted, problem) = (self.fitted.filter(is_worthwhile)?, self.evaluator.minimization()?);
        let mut search =
            linearise_mixed(problem, (View::Forecast, course.gauge.count()), self.point.to_vec(), true);
        loop {
            match search.ask() {
                Step::Evaluate(ask) => {
                    search.tell(
                        course.gauge.answer(ask.want, &Vec::from_iter(ask.points.iter().map(Vec::as_slice))),
                    );
                }
                Step::Done(linearised) => {
                    return Some(self.evaluator.bands(course, fitted, &linearised.ok()?));
                }
            }
        }
    }

    /// Ascending and distinct.
    fn abscissas(&self, condition: &Condition) -> Option<Vec<f64>> {
        let system = &self.evaluator.description().system;
        match &system.kind {
            // A simulator may be dear, or a program that only a worker is allowed to run.
            SystemKind::Simulated { .. } => return None,
            SystemKind::Formula if system.coordinates.len() != 1 => return None,
            _ => {}
        }
        let has_events = system.kind.equations().is_some_and(|equations| !equations.events.list.is_empty());
        let steps = if has_events { STEPS_WITH_EVENTS } else { STEPS };
        let given: Vec<f64> =
            condition.places().into_iter().flat_map(|at| condition.coordinates(at)).collect();
        let forecast = self.forecast.into_iter().flat_map(|each| &each.times);
        let all = || given.iter().chain(forecast.clone()).copied();
        let (mut first, last) = (all().reduce(f64::min)?, all().reduce(f64::max)?);
        first = system.kind.start(condition).filter(|_| first == last || has_events).unwrap_or(first);
        let mut along = evenly(first, last, steps);
        if first > 0.0 && last > 20.0 * first {
            // These may be drawn on a log scale.
            along.extend(evenly(libm::log(first), libm::log(last), steps).into_iter().map(libm::exp));
            along.retain(|x| (first..=last).contains(x));
        }
        if !condition.inputs.is_empty() {
            // An input can put a peak on any row.
            along.extend(given);
        }
        if let SystemKind::Map(equations) = &system.kind {
            along.iter_mut().for_each(|time| *time = equations.start + (*time - equations.start).round());
        }
        let doses =
            condition.event_rows.iter().map(|row| row.time).filter(|time| (first..=last).contains(time));
        along.extend(doses.flat_map(|time| [time.next_down(), time]));
        order_numbers(&mut along);
        along.dedup();
        Some(along)
    }
}

fn evenly(first: f64, last: f64, steps: usize) -> Vec<f64> {
    let at = |share: f64| (first * (1.0 - share) + last * share).clamp(first, last);
    (0..=steps).map(|step| at(step as f64 / steps as f64)).collect()
}
