//! The model, the data and the objective together: what a point is worth.

mod comparison;
mod curves;
mod data_set;
mod layout;
mod likelihood;
mod noise;
mod predictor;
mod quadratics;
mod replicates;
mod shortcuts;
mod simulation;
mod spans;
mod synthetic;
mod terms;
#[cfg(test)]
mod tests;
mod views;

use std::ops::Range;
use std::sync::Arc;

use sinodal_method::{Failure, Likelihood, Problem, Reply, Rounding, Score, View, Want, all_finite};
use sinodal_model::Simd;

use crate::description::{Cell, Data, Description, Objective, Response, SyntheticError};
use crate::failure;
use comparison::Comparison;
use curves::Tracer;
use data_set::DataSet;
use layout::Layout;
use likelihood::Measurements;
use noise::Draws;
use predictor::Predictor;
use shortcuts::Shortcuts;
use simulation::Table;
use spans::Span;
use synthetic::Truth;
use terms::Terms;

pub use curves::Curves;
pub use likelihood::{LikelihoodProblem, LikelihoodResponse, Measured};
pub use simulation::{Conditioning, Simulation, SimulationRow};

/// Cheap to clone: replicates share all but `data` and `cells`.
#[derive(Clone)]
pub struct Evaluator {
    /// Predicts only what the terms and the responses read.
    whole: Arc<Comparison>,
    spans: Arc<[Span]>,
    shortcuts: Option<Arc<Shortcuts>>,
    data: Arc<DataSet>,
    truth: Option<Arc<Truth>>,
    output_names: Arc<[String]>,
    problem: Option<Arc<Problem>>,
    maximize: bool,
    response_names: Arc<[String]>,
    /// The output and the time, of each response that is one time of several.
    response_times: Arc<[Option<(String, f64)>]>,
    /// Where each response is among the predictions. `None` is the objective.
    response_places: Arc<[Option<usize>]>,
    cells: Arc<[Cell]>,
    table: Arc<Tabulation>,
    tracer: Option<Arc<Tracer>>,
}

/// What a [`Simulation`] is made from.
enum Tabulation {
    Outputs(Table),
    Measurements(Measurements),
}

/// A sweep point's responses, in the study's own sign, and its score where there is an objective.
pub type Responses<'a> = Result<(&'a [f64], Option<Score>), Failure>;

/// The evaluator of a point, by its index.
type Owner<'a, 'b> = &'b dyn Fn(usize) -> &'a Evaluator;

impl Evaluator {
    pub fn new(mut description: Description, simd: Simd) -> Result<Evaluator, SyntheticError> {
        let output_names: Arc<[String]> =
            description.outputs.iter().map(|output| output.name.clone()).collect();
        let mut truth = None;
        let mut cells = match &description.objective {
            Objective::LeastSquares(Data::Measured(cells)) => cells.clone(),
            Objective::LeastSquares(Data::Synthetic(recipe)) => {
                let draws = Draws { seed: description.seed, replicate: 0, output_names: &output_names };
                truth.insert(Arc::new(Truth::solve(recipe, &description, simd)?)).observe(draws)?
            }
            Objective::None | Objective::Scalar { .. } => Vec::new(),
        };
        layout::sort_canonically(&mut cells, &description.kind);
        let layout = Layout::new(&mut description, &cells);
        let spans = if cells.is_empty() { Vec::new() } else { Span::all(&description, &layout, simd) };
        let (views, shortcuts) = views::offer(&description, &layout, &cells, &spans);
        let Layout { outputs, kind, term_places, response_places } = layout;
        let terms = Terms::new(&description, &term_places, outputs.len() * predictor::row_count(&kind));
        let predictor = Predictor::new(&description, outputs, kind, simd);
        let problem = terms.form().map(|form| {
            let exact_jacobian = predictor.model().has_exact_derivatives();
            Arc::new(Problem {
                views,
                cheap_gradient: predictor.model().has_cheap_gradient(),
                quadratics: quadratics::find(&description),
                ..Problem::new(description.variables.clone(), form.clone(), exact_jacobian)
            })
        });
        let name = |response: &Response| match *response {
            Response::Objective => "objective".to_owned(),
            Response::Output(output) => description.outputs[output].name.clone(),
            Response::OutputAt(output, time) => format!("{}@{time}", description.outputs[output].name),
        };
        let time = |response: &Response| match *response {
            Response::OutputAt(output, time) => Some((description.outputs[output].name.clone(), time)),
            _ => None,
        };
        Ok(Evaluator {
            whole: Arc::new(Comparison { predictor, terms }),
            data: Arc::new(DataSet::new(&cells, &spans, shortcuts.as_ref())),
            truth,
            output_names,
            spans: spans.into(),
            shortcuts: shortcuts.map(Arc::new),
            problem,
            maximize: matches!(description.objective, Objective::Scalar { maximize: true, .. }),
            response_names: description.responses.iter().map(name).collect(),
            response_times: description.responses.iter().map(time).collect(),
            response_places: response_places.into(),
            cells: cells.into(),
            table: Arc::new(Tabulation::Outputs(Table::new(&description, simd))),
            tracer: Tracer::new(&description, simd).map(Arc::new),
        })
    }

    /// Before the evaluator is shared.
    pub fn set_roundings(&mut self, roundings: Vec<Option<Rounding>>) {
        if let Some(problem) = &mut self.problem {
            Arc::make_mut(problem).roundings = roundings;
        }
    }

    /// `None` for a study with no objective.
    pub fn problem(&self) -> Option<&Arc<Problem>> {
        self.problem.as_ref()
    }

    /// A score's objective in the study's own sign, which differs where it maximises.
    pub fn reported(&self, objective: f64) -> f64 {
        // Unlike negation, this never reports a negative zero.
        if self.maximize { 0.0 - objective } else { objective }
    }

    /// Objectives closer together than this, or than a small share of their size, are the same optimum.
    /// With data, it is the objective of a model that is right to five digits.
    pub fn negligible_objective(&self) -> f64 {
        if self.is_likelihood() {
            return Likelihood::NEGLIGIBLE;
        }
        let Some(problem) = self.problem.as_ref().filter(|_| !self.cells.is_empty()) else { return 1e-8 };
        let misses: Vec<f64> = self.cells.iter().map(|cell| 1e-5 * cell.observed / cell.sigma).collect();
        problem.form.score(&misses).objective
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
            View::Whole | View::Span(_) => self.whole.predictor.model().column_groups().len(),
            View::Steps | View::Slopes | View::Integrals => 1,
        }
    }

    /// Some columns of each point's Jacobian. The pieces, end to end, are exactly what
    /// [`Self::answer`] gives, which fails as the first failed piece does.
    pub fn jacobian_piece(&self, view: View, piece: usize, points: &[&[f64]]) -> Vec<Reply> {
        self.answer_pieces(view, Want::Jacobian, piece..piece + 1, points, &|_| self)
    }

    pub fn response_names(&self) -> &[String] {
        &self.response_names
    }

    pub fn response_times(&self) -> &[Option<(String, f64)>] {
        &self.response_times
    }

    /// Calls `sink` once for each point, in any order.
    pub fn respond(&self, points: &[&[f64]], sink: &mut dyn FnMut(usize, Responses)) {
        let mut responses = vec![0.0; self.response_places.len()];
        self.whole.evaluate(
            points,
            |_| &self.data.whole,
            |index, outcome| {
                let outcome = outcome.and_then(|(predictions, _, score)| {
                    let objective = score.map_or(f64::NAN, |score| self.reported(score.objective));
                    for (response, place) in responses.iter_mut().zip(&*self.response_places) {
                        *response = place.map_or(objective, |place| predictions[place]);
                    }
                    if all_finite(&responses) { Ok(score) } else { Err(failure::not_finite()) }
                });
                sink(index, outcome.map(|score| (&responses[..], score)));
            },
        );
    }

    pub fn simulate(&self, point: &[f64]) -> Result<Simulation, Failure> {
        let table = match &*self.table {
            Tabulation::Outputs(table) => table,
            Tabulation::Measurements(measurements) => return measurements.simulate(point),
        };
        let mut score = Ok(None);
        if self.problem.is_some() {
            self.whole.evaluate(
                &[point],
                |_| &self.data.whole,
                |_, outcome| score = outcome.map(|(_, _, score)| score),
            );
        }
        table.simulate(point, &self.cells, score?)
    }

    /// As [`Self::simulate`], with what a simulator has to show besides. That costs another run.
    pub fn simulate_in_detail(&self, point: &[f64]) -> Result<Simulation, Failure> {
        let simulation = self.simulate(point)?;
        let Tabulation::Outputs(table) = &*self.table else { return Ok(simulation) };
        Ok(Simulation { details: table.details(point)?, ..simulation })
    }

    fn answer_pieces(
        &self,
        view: View,
        want: Want,
        pieces: Range<usize>,
        points: &[&[f64]],
        owner: Owner,
    ) -> Vec<Reply> {
        match view {
            View::Whole => self.whole.answer(want, pieces, points, |point| &owner(point).data.whole),
            View::Span(span) => {
                let span = usize::from(span);
                self.spans[span]
                    .comparison
                    .answer(want, pieces, points, |point| &owner(point).data.spans[span])
            }
            View::Steps | View::Slopes | View::Integrals => {
                let shortcuts = self.shortcuts.as_ref().expect("only a view on offer is asked for");
                let answer = |(index, point): (usize, &&[f64])| {
                    shortcuts.answer(view, want, point, &owner(index).data.tracks, &self.whole.terms)
                };
                points.iter().enumerate().map(answer).collect()
            }
        }
    }
}
