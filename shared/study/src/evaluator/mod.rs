//! The model, the data and the objective together: what a point is worth.

mod failure;
mod layout;
mod predictor;
mod simulation;
mod synthetic;
mod terms;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use sinodal_method::{Answer, Failure, Problem, Reply, Score, Want};
use sinodal_model::Simd;

use crate::description::{Cell, Data, Description, Objective, Response, SyntheticError};
pub(crate) use failure::explain;
use layout::Layout;
use predictor::Predictor;
use simulation::Table;
pub use simulation::{Simulation, SimulationRow};
use synthetic::Truth;
use terms::{Observations, Terms};

pub(crate) struct Evaluator {
    /// Predicts only what the terms and the responses read.
    predictor: Predictor,
    terms: Terms,
    /// Apart from the model and the terms, which would serve any values of the same cells.
    observations: Observations,
    problem: Option<Arc<Problem>>,
    maximize: bool,
    response_names: Vec<String>,
    /// Where each response is among the predictions. `None` is the objective.
    response_places: Vec<Option<usize>>,
    cells: Vec<Cell>,
    table: Table,
}

/// A sweep point's responses, in the study's own sign, and its score where there is an objective.
pub(crate) type Responses<'a> = Result<(&'a [f64], Option<Score>), Failure>;

impl Evaluator {
    pub(crate) fn new(mut description: Description, simd: Simd) -> Result<Evaluator, SyntheticError> {
        let mut cells = match &description.objective {
            Objective::LeastSquares(Data::Measured(cells)) => cells.clone(),
            Objective::LeastSquares(Data::Synthetic(recipe)) => {
                Truth::solve(recipe, simd)?.observe(&description, 0)?
            }
            Objective::None | Objective::Scalar { .. } => Vec::new(),
        };
        layout::sort_canonically(&mut cells, &description.kind);
        let Layout { outputs, kind, term_places, response_places } = Layout::new(&mut description, &cells);
        let terms = Terms::new(&description, &term_places, outputs.len() * predictor::row_count(&kind));
        let predictor = Predictor::new(&description, outputs, kind, simd);
        let problem = terms.form().map(|form| {
            let exact_jacobian = predictor.model().has_exact_derivatives();
            Arc::new(Problem::new(description.variables.clone(), form.clone(), exact_jacobian))
        });
        let name = |response: &Response| match *response {
            Response::Objective => "objective".to_owned(),
            Response::Output(output) => description.outputs[output].name.clone(),
        };
        Ok(Evaluator {
            predictor,
            terms,
            observations: Observations::new(&cells),
            problem,
            maximize: matches!(description.objective, Objective::Scalar { maximize: true, .. }),
            response_names: description.responses.iter().map(name).collect(),
            response_places,
            cells,
            table: Table::new(&description, simd),
        })
    }

    /// `None` for a study with no objective.
    pub(crate) fn problem(&self) -> Option<&Arc<Problem>> {
        self.problem.as_ref()
    }

    /// A score's objective in the study's own sign, which differs where it maximises.
    pub(crate) fn reported(&self, objective: f64) -> f64 {
        // Unlike negation, this never reports a negative zero.
        if self.maximize { 0.0 - objective } else { objective }
    }

    /// Objectives closer together than this, or than a small share of their size, are the same optimum.
    /// With data, it is the objective of a model that is right to five digits.
    pub(crate) fn negligible_objective(&self) -> f64 {
        let Some(problem) = self.problem.as_ref().filter(|_| !self.cells.is_empty()) else { return 1e-8 };
        let misses: Vec<f64> = self.cells.iter().map(|cell| 1e-5 * cell.observed / cell.sigma).collect();
        problem.form.score(&misses).objective
    }

    /// One reply for each point, in order.
    pub(crate) fn answer(&self, want: Want, points: &[&[f64]]) -> Vec<Reply> {
        if want == Want::Jacobian {
            return self.jacobian(0..self.jacobian_pieces(), points);
        }
        let mut replies = vec![None; points.len()];
        self.evaluate(points, |index, outcome| {
            replies[index] = Some(outcome.map(|(_, terms, score)| match want {
                Want::Score => Answer::Score(score.expect("only a study with an objective is asked")),
                _ => Answer::Terms(terms.to_vec()),
            }));
        });
        replies.into_iter().map(|reply| reply.expect("a model answers every point")).collect()
    }

    /// How many independent pieces a Jacobian comes in.
    pub(crate) fn jacobian_pieces(&self) -> usize {
        self.predictor.model().column_groups().len()
    }

    /// Some columns of each point's Jacobian. The pieces, end to end, are exactly what
    /// [`Self::answer`] gives, which fails as the first failed piece does.
    pub(crate) fn jacobian_piece(&self, piece: usize, points: &[&[f64]]) -> Vec<Reply> {
        self.jacobian(piece..piece + 1, points)
    }

    pub(crate) fn response_names(&self) -> &[String] {
        &self.response_names
    }

    /// Calls `sink` once for each point, in any order.
    pub(crate) fn respond(&self, points: &[&[f64]], sink: &mut dyn FnMut(usize, Responses)) {
        let mut responses = vec![0.0; self.response_places.len()];
        self.evaluate(points, |index, outcome| {
            let outcome = outcome.and_then(|(predictions, _, score)| {
                let objective = score.map_or(f64::NAN, |score| self.reported(score.objective));
                for (response, place) in responses.iter_mut().zip(&self.response_places) {
                    *response = place.map_or(objective, |place| predictions[place]);
                }
                if all_finite(&responses) { Ok(score) } else { Err(failure::not_finite()) }
            });
            sink(index, outcome.map(|score| (&responses[..], score)));
        });
    }

    pub(crate) fn simulate(&self, point: &[f64]) -> Result<Simulation, Failure> {
        let mut score = Ok(None);
        if self.problem.is_some() {
            self.evaluate(&[point], |_, outcome| score = outcome.map(|(_, _, score)| score));
        }
        self.table.simulate(point, &self.cells, score?)
    }

    /// Gives each point's predictions, terms and score, with no allocation for a point that succeeds.
    fn evaluate(
        &self,
        points: &[&[f64]],
        mut sink: impl FnMut(usize, Result<(&[f64], &[f64], Option<Score>), Failure>),
    ) {
        let mut terms = vec![0.0; self.terms.count()];
        self.predictor.model().predict(points, &mut |index, predictions| {
            let outcome = predictions.map_err(failure::of_model).and_then(|predictions| {
                let score = self.terms.fill(points[index], predictions, &self.observations, &mut terms)?;
                Ok((predictions, score))
            });
            sink(index, outcome.map(|(predictions, score)| (predictions, &terms[..], score)));
        });
    }

    fn jacobian(&self, pieces: std::ops::Range<usize>, points: &[&[f64]]) -> Vec<Reply> {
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
                        &self.observations,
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

fn all_finite(values: &[f64]) -> bool {
    // Without an early exit, the loop vectorises.
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}
