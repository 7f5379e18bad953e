//! A model and the terms made from its predictions, for any values of the same cells.

use std::ops::Range;

use sinodal_method::{Answer, Failure, Reply, Score, Want};

use super::all_finite;
use super::predictor::Predictor;
use super::terms::{Observations, Terms};
use crate::failure;

pub(super) struct Comparison {
    pub(super) predictor: Predictor,
    pub(super) terms: Terms,
}

impl Comparison {
    /// One reply for each point, in order, against its own `data`. A Jacobian has only the columns of `pieces`.
    pub(super) fn answer<'a>(
        &self,
        want: Want,
        pieces: Range<usize>,
        points: &[&[f64]],
        data: impl Fn(usize) -> &'a Observations,
    ) -> Vec<Reply> {
        if want == Want::Jacobian {
            return self.jacobian(pieces, points, data);
        }
        if want == Want::Gradient {
            return points
                .iter()
                .enumerate()
                .map(|(index, point)| self.gradient(point, data(index)))
                .collect();
        }
        let mut replies = vec![None; points.len()];
        self.evaluate(points, data, |index, outcome| {
            replies[index] = Some(outcome.map(|(_, terms, score)| match want {
                Want::Score => Answer::Score(score.expect("only a study with an objective is asked")),
                _ => Answer::Terms(terms.to_vec()),
            }));
        });
        replies.into_iter().map(|reply| reply.expect("a model answers every point")).collect()
    }

    /// Gives each point's predictions, terms and score, with no allocation for a point that succeeds.
    pub(super) fn evaluate<'a>(
        &self,
        points: &[&[f64]],
        data: impl Fn(usize) -> &'a Observations,
        mut sink: impl FnMut(usize, Result<(&[f64], &[f64], Option<Score>), Failure>),
    ) {
        let mut terms = vec![0.0; self.terms.count()];
        self.predictor.model().predict(points, &mut |index, predictions| {
            let outcome = predictions.map_err(failure::of_model).and_then(|predictions| {
                let score = self.terms.fill(points[index], predictions, data(index), &mut terms)?;
                Ok((predictions, score))
            });
            sink(index, outcome.map(|(predictions, score)| (predictions, &terms[..], score)));
        });
    }

    fn gradient(&self, point: &[f64], data: &Observations) -> Reply {
        let mut of_priors = Err(failure::not_finite());
        let gradients = self.predictor.model().gradients(point, &mut |predictions| {
            let mut weights = vec![0.0; predictions.len()];
            of_priors = self.terms.weigh(point, predictions, data, &mut weights);
            vec![weights]
        });
        let of_model = gradients.map_err(failure::of_model)?.remove(0);
        let gradient: Vec<f64> =
            of_model.iter().zip(of_priors?).map(|(model, priors)| model + priors).collect();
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
        data: impl Fn(usize) -> &'a Observations,
    ) -> Vec<Reply> {
        let model = self.predictor.model();
        let mut jacobians: Vec<Result<Vec<f64>, Failure>> = vec![Ok(Vec::new()); points.len()];
        for piece in pieces {
            let columns = &model.column_groups()[piece];
            model.differentiate(piece, points, &mut |index, derivatives| {
                let Ok(entries) = &mut jacobians[index] else { return };
                let outcome = derivatives.map_err(failure::of_model).and_then(|derivatives| {
                    self.terms.append_columns(
                        columns.clone(),
                        points[index],
                        derivatives,
                        data(index),
                        entries,
                    )
                });
                if let Err(failure) = outcome {
                    jacobians[index] = Err(failure);
                }
            });
        }
        jacobians.into_iter().map(|entries| entries.map(Answer::Jacobian)).collect()
    }
}
