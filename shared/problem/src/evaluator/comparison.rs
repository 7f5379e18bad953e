//! A model and the terms made from its predictions, for any values of the same observations.

use std::ops::Range;
use std::sync::Arc;

use sinodal_method::{Answer, Argument, Failure, Form, Reply, Score, Want, all_finite};
use sinodal_model::Simd;

use super::arguments::Source;
use super::terms::{FormulaSlopes, Target, Terms, VaryingArguments};
use crate::description::{Loss, Objective, Problem, Reading};
use crate::failure;
use crate::solving::Predictor;

pub(super) struct Comparison {
    pub(super) predictor: Predictor,
    pub(super) terms: Terms,
    /// The indices of those that it compares with.
    pub(super) observations: Vec<usize>,
    /// Under a likelihood, for each of those: its arguments that are not fixed.
    pub(super) arguments: Vec<[Option<Argument>; 2]>,
    /// Where the further readings are among the predictions.
    pub(super) further: Vec<usize>,
}

/// A point's predictions, its terms and, where there is an objective, its score.
pub(super) type Evaluation<'a> = Result<(&'a [f64], &'a [f64], Option<Score>), Failure>;

impl Comparison {
    /// Its terms are those of the scalar objective, or of `loss` at `observations`. It also predicts `further`.
    pub(super) fn new(
        problem: &Arc<Problem>,
        sources: &[[Source; 2]],
        loss: Option<&Loss>,
        observations: Vec<usize>,
        further: &[Reading],
        simd: Simd,
    ) -> Comparison {
        let observed = observations.iter().map(|&index| {
            let observation = &problem.observations[index];
            let node = match loss {
                Some(Loss::LogNse(logarithms)) => logarithms[observation.observable],
                _ => problem.observable_of(observation).value,
            };
            Reading { node, condition: observation.condition, at: observation.at }
        });
        let mut readings: Vec<Reading> = observed.collect();
        if let Objective::Scalar { minimized, constraints, .. } = &problem.objective {
            let nodes = [*minimized].into_iter().chain(constraints.iter().map(|each| each.excess));
            readings.extend(nodes.map(|node| Reading {
                node,
                condition: 0,
                at: problem.conditions[0].at_horizon(),
            }));
        }
        let varying = match loss {
            Some(Loss::Likelihood) => VaryingArguments::new(problem, sources, &observations),
            _ => VaryingArguments::default(),
        };
        readings.extend(varying.solved.iter().chain(further));
        let (predictor, mut positions) = Predictor::new(problem, readings, simd);
        let further = positions.split_off(positions.len() - further.len());
        let are_residuals = !matches!(loss, None | Some(Loss::Likelihood | Loss::Kge));
        let terms = Terms::new(problem, &positions, varying.formulas, are_residuals);
        Comparison { predictor, terms, observations, arguments: varying.by_observation, further }
    }

    /// One reply for each point, in order, against its own `target`. A Jacobian has only the columns of `pieces`.
    pub(super) fn answer<'a>(
        &self,
        want: Want,
        pieces: Range<usize>,
        points: &[&[f64]],
        target: &dyn Fn(usize) -> &'a Target,
    ) -> Vec<Reply> {
        if want == Want::Jacobian {
            return self.jacobian(pieces, points, target);
        }
        if want == Want::Gradient {
            return points
                .iter()
                .enumerate()
                .map(|(index, point)| self.gradient(point, target(index)))
                .collect();
        }
        let mut replies = vec![None; points.len()];
        self.evaluate(points, target, |index, outcome| {
            replies[index] = Some(outcome.map(|(_, terms, score)| match want {
                Want::Score => Answer::Score(score.expect("only a study with an objective is asked")),
                _ => Answer::Terms(terms.to_vec()),
            }));
        });
        replies.into_iter().map(|reply| reply.expect("a model answers every point")).collect()
    }

    /// Calls `sink` once for each point, with no allocation for one that succeeds.
    pub(super) fn evaluate<'a>(
        &self,
        points: &[&[f64]],
        target: impl Fn(usize) -> &'a Target,
        mut sink: impl FnMut(usize, Evaluation),
    ) {
        let mut terms = vec![0.0; self.terms.count()];
        self.predictor.model().predict(points, &mut |index, predictions| {
            let outcome = predictions.map_err(failure::of_model).and_then(|predictions| {
                let target = target(index);
                let Some(form) = &target.form else { return Ok((predictions, None)) };
                self.terms.fill(points[index], predictions, target, &mut terms);
                Ok((predictions, Some(score(form, &terms)?)))
            });
            sink(index, outcome.map(|(predictions, score)| (predictions, &terms[..], score)));
        });
    }

    /// The terms at one point, finite or not.
    pub(super) fn terms_at(&self, point: &[f64], target: &Target) -> Result<Vec<f64>, Failure> {
        let mut terms = vec![0.0; self.terms.count()];
        self.terms.fill(point, &self.predictor.predict_one(point)?, target, &mut terms);
        Ok(terms)
    }

    /// The arguments of its observation number `term` under a likelihood. NaN for one that is estimated.
    pub(super) fn arguments_of(&self, term: usize, terms: &[f64], fixed: [f64; 2]) -> [f64; 2] {
        std::array::from_fn(|slot| match self.arguments[term][slot] {
            Some(Argument::Term(index)) => terms[self.observations.len() + index],
            _ => fixed[slot],
        })
    }

    fn gradient(&self, point: &[f64], target: &Target) -> Reply {
        let form = target.form.as_ref().expect("only a study with an objective is asked");
        let mut direct = Err(failure::not_finite());
        let gradients = self.predictor.model().gradients(point, &mut |predictions| {
            let (mut terms, mut weights) = (vec![0.0; self.terms.count()], vec![0.0; predictions.len()]);
            self.terms.fill(point, predictions, target, &mut terms);
            direct = score(form, &terms)
                .map(|_| self.terms.weigh(point, &terms, form.slopes(&terms), target, &mut weights));
            vec![weights]
        });
        let through_model = gradients.map_err(failure::of_model)?.remove(0);
        let gradient: Vec<f64> =
            through_model.iter().zip(direct?).map(|(model, direct)| model + direct).collect();
        if all_finite(&gradient) {
            Ok(Answer::Gradient(gradient))
        } else {
            Err(failure::derivative_not_finite())
        }
    }

    fn jacobian<'a>(
        &self,
        pieces: Range<usize>,
        points: &[&[f64]],
        target: &dyn Fn(usize) -> &'a Target,
    ) -> Vec<Reply> {
        let (model, slopes) = (self.predictor.model(), self.formula_slopes(points, target));
        let mut jacobians: Vec<Result<Vec<f64>, Failure>> = vec![Ok(Vec::new()); points.len()];
        for piece in pieces {
            let parameters = &model.column_groups()[piece];
            model.differentiate(piece, points, &mut |index, derivatives| {
                let Ok(entries) = &mut jacobians[index] else { return };
                let outcome = derivatives.map_err(failure::of_model).and_then(|derivatives| {
                    let (first, slopes) = (entries.len(), slopes[index].as_ref().map_err(Failure::clone)?);
                    entries.resize(first + parameters.len() * self.terms.count(), 0.0);
                    let (point, columns) = (points[index], &mut entries[first..]);
                    self.terms.fill_columns(
                        parameters.clone(),
                        point,
                        derivatives,
                        slopes,
                        target(index),
                        columns,
                    );
                    if all_finite(columns) { Ok(()) } else { Err(failure::derivative_not_finite()) }
                });
                if let Err(failure) = outcome {
                    jacobians[index] = Err(failure);
                }
            });
        }
        jacobians.into_iter().map(|entries| entries.map(Answer::Jacobian)).collect()
    }

    fn formula_slopes<'a>(
        &self,
        points: &[&[f64]],
        target: &dyn Fn(usize) -> &'a Target,
    ) -> Vec<Result<FormulaSlopes, Failure>> {
        let at = |index: usize, terms: &[f64]| self.terms.formula_slopes(points[index], terms, target(index));
        if !self.terms.derivatives_need_predictions() {
            return (0..points.len()).map(|index| Ok(at(index, &[]))).collect();
        }
        let mut slopes: Vec<_> = points.iter().map(|_| Ok(FormulaSlopes::default())).collect();
        let mut terms = vec![0.0; self.terms.count()];
        self.predictor.model().predict(points, &mut |index, predictions| {
            slopes[index] = predictions.map_err(failure::of_model).map(|predictions| {
                self.terms.fill(points[index], predictions, target(index), &mut terms);
                at(index, &terms)
            });
        });
        slopes
    }
}

#[inline]
fn score(form: &Form, terms: &[f64]) -> Result<Score, Failure> {
    let score = form.score(terms);
    // A finite sum of squares vouches for every one of its terms.
    let terms_are_finite = matches!(form, Form::LeastSquares { .. }) || all_finite(terms);
    if terms_are_finite && score.objective.is_finite() && score.violation.is_finite() {
        Ok(score)
    } else {
        Err(failure::not_finite())
    }
}
