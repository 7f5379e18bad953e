//! The model, the data and the objective together: what a point is worth.

mod arguments;
mod bands;
mod comparison;
mod course;
mod curves;
mod gauge;
mod machinery;
mod multipliers;
mod posterior;
mod predictive;
mod quadratics;
mod randomness;
mod replicates;
mod shortcuts;
mod simulating;
mod spans;
mod structure;
mod synthetic;
mod table;
mod terms;
#[cfg(test)]
mod tests;
mod values;

use std::ops::Range;
use std::sync::Arc;

pub use bands::{Band, Fitted, Forecast, ForecastSeries};
pub use curves::{Curves, Drawn};
use machinery::{DataSet, Machinery};
pub use predictive::{Places, bands_of_draws};
pub use replicates::Unusable;
use sinodal_method::{
    Failure, Likelihood, Minimization, Reply, Rounding, Score, View, Want, all_finite, sum_of_squares,
};
pub use values::DataFault;

use crate::description::{Loss, Objective, Problem, Response};
use crate::failure;

/// Cheap to clone.
#[derive(Clone)]
pub struct Evaluator {
    machinery: Arc<Machinery>,
    data: Arc<DataSet>,
    minimization: Option<Arc<Minimization>>,
}

/// A sweep point's responses, in the study's own sign, and its score where there is an objective.
pub type Responses<'a> = Result<(&'a [f64], Option<Score>), Failure>;

/// The evaluator of a point, by its index.
type Owner<'a, 'b> = &'b dyn Fn(usize) -> &'a Evaluator;

impl Evaluator {
    pub fn description(&self) -> &Problem {
        &self.machinery.problem
    }

    /// Before the evaluator is shared.
    pub fn set_roundings(&mut self, roundings: Vec<Option<Rounding>>) {
        if let Some(minimization) = &mut self.minimization {
            Arc::make_mut(minimization).roundings = roundings;
        }
    }

    /// `None` for a study with no objective.
    pub fn minimization(&self) -> Option<&Arc<Minimization>> {
        self.minimization.as_ref()
    }

    /// Whether the objective's zero is arbitrary, so that only differences in it mean anything.
    pub fn is_likelihood(&self) -> bool {
        self.description().loss() == Some(&Loss::Likelihood)
    }

    /// A score's objective in the study's own sign, which differs where it maximises.
    pub fn reported(&self, objective: f64) -> f64 {
        let maximize = matches!(self.description().objective, Objective::Scalar { maximize: true, .. });
        // Unlike negation, this never reports a negative zero.
        if maximize { 0.0 - objective } else { objective }
    }

    /// Objectives closer together than this, or than a small share of their size, are the same optimum.
    /// With data, it is the objective of a model that is right to five digits.
    pub fn negligible_objective(&self) -> f64 {
        const FIVE_DIGITS: f64 = 1e-5;
        let (problem, values) = (self.description(), &self.data.values);
        let miss = |&index: &usize| {
            FIVE_DIGITS * values.measurements[index].number() / values.rough_sigma(problem, index)
        };
        let misses = || self.machinery.whole.observations.iter().map(miss).collect::<Vec<f64>>();
        match (problem.loss(), &self.data.whole.form) {
            (Some(Loss::Likelihood), _) => Likelihood::NEGLIGIBLE,
            (Some(Loss::Kge), _) => FIVE_DIGITS,
            (Some(Loss::Residuals { .. }), Some(form)) => form.score(&misses()).objective,
            (Some(_), _) => sum_of_squares(&misses()),
            (None, _) => 1e-8,
        }
    }

    /// One reply for each point, in order.
    pub fn answer(&self, view: View, want: Want, points: &[&[f64]]) -> Vec<Reply> {
        self.answer_for(view, want, points, &|_| self)
    }

    /// As [`Self::answer`], with each point set against the data of its own replicate of this evaluator.
    pub fn answer_for<'a>(
        &self,
        view: View,
        want: Want,
        points: &[&[f64]],
        owner: Owner<'a, '_>,
    ) -> Vec<Reply> {
        self.answer_pieces(view, want, 0..self.jacobian_pieces(view), points, owner)
    }

    /// How many independent pieces a Jacobian comes in.
    pub fn jacobian_pieces(&self, view: View) -> usize {
        match view {
            View::Whole | View::Span(_) => self.machinery.whole.predictor.model().column_groups().len(),
            View::Steps | View::Slopes | View::Integrals | View::Derived | View::Forecast => 1,
        }
    }

    /// Some columns of each point's Jacobian. The pieces, end to end, are exactly what
    /// [`Self::answer`] gives, which fails as the first failed piece does.
    pub fn jacobian_piece(&self, view: View, piece: usize, points: &[&[f64]]) -> Vec<Reply> {
        self.answer_pieces(view, Want::Jacobian, piece..piece + 1, points, &|_| self)
    }

    /// Those of the terms of [`View::Derived`].
    pub fn derived_names(&self) -> &[String] {
        self.machinery.derived.as_ref().map_or(&[], |(names, _)| names)
    }

    pub fn response_names(&self) -> &[String] {
        &self.machinery.response_names
    }

    /// The series and the time, of each response that is one time of several.
    pub fn response_times(&self) -> Vec<Option<(String, f64)>> {
        let time = |response: &Response| match response {
            Response::Value { series, time: Some(time), .. } if time.is_finite() => {
                Some((series.clone(), *time))
            }
            _ => None,
        };
        self.description().responses.iter().map(time).collect()
    }

    /// Up to so many points of one call of [`Self::respond`] reach a simulator together.
    pub fn most_points_at_once(&self) -> usize {
        self.machinery.whole.predictor.model().most_points_at_once()
    }

    /// Calls `sink` once for each point, in any order.
    pub fn respond(&self, points: &[&[f64]], sink: &mut dyn FnMut(usize, Responses)) {
        let Machinery { whole, response_positions, .. } = &*self.machinery;
        let (mut responses, target) = (vec![0.0; response_positions.len()], &self.data.whole);
        whole.evaluate(
            points,
            |_| target,
            |index, outcome| {
                let outcome = outcome.and_then(|(predictions, _, score)| {
                    let objective = score.map_or(f64::NAN, |score| self.reported(score.objective));
                    for (response, position) in responses.iter_mut().zip(response_positions) {
                        *response = position.map_or(objective, |position| predictions[position]);
                    }
                    if all_finite(&responses) { Ok(score) } else { Err(failure::not_finite()) }
                });
                sink(index, outcome.map(|score| (&responses[..], score)));
            },
        );
    }

    fn answer_pieces(
        &self,
        view: View,
        want: Want,
        pieces: Range<usize>,
        points: &[&[f64]],
        owner: Owner,
    ) -> Vec<Reply> {
        let Machinery { whole, spans, shortcuts, .. } = &*self.machinery;
        match view {
            View::Whole => whole.answer(want, pieces, points, &|point| &owner(point).data.whole),
            View::Span(span) => {
                let span = usize::from(span);
                spans[span].answer(want, pieces, points, &|point| &owner(point).data.spans[span])
            }
            View::Derived | View::Forecast => {
                self.machinery.gauge(view).expect("only a view on offer is asked for").answer(want, points)
            }
            View::Steps | View::Slopes | View::Integrals => {
                let shortcuts = shortcuts.as_ref().expect("only a view on offer is asked for");
                let answer = |(index, point): (usize, &&[f64])| {
                    shortcuts.answer(view, want, point, &owner(index).data.trajectories, &whole.terms)
                };
                points.iter().enumerate().map(answer).collect()
            }
        }
    }
}
