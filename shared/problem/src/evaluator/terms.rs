//! From a model's predictions to the terms that a method sees, and likewise for their derivatives.

use std::f64::consts::LN_10;
use std::ops::Range;

use sinodal_method::{Failure, Form, Score};

use super::all_finite;
use crate::description::{Cell, Description, Objective, Prior};
use crate::failure;

/// The values of one data set, in the order of the terms.
pub(super) struct Observations {
    observed: Vec<f64>,
    /// Empty if every one is 1, which saves the divisions.
    sigma: Vec<f64>,
}

impl Observations {
    pub(super) fn new(cells: &[Cell]) -> Observations {
        let is_weighted = cells.iter().any(|cell| cell.sigma != 1.0);
        Observations {
            observed: cells.iter().map(|cell| cell.observed).collect(),
            sigma: cells.iter().filter(|_| is_weighted).map(|cell| cell.sigma).collect(),
        }
    }

    fn divide_by_sigma(&self, terms: &mut [f64]) {
        terms.iter_mut().zip(&self.sigma).for_each(|(term, sigma)| *term /= sigma);
    }
}

pub(super) struct Terms {
    form: Option<Form>,
    /// The predictions that become terms, as unbroken runs: complete data is a single copy.
    runs: Vec<Range<usize>>,
    predicted_terms: usize,
    prediction_count: usize,
    priors: Vec<PriorTerm>,
}

struct PriorTerm {
    prior: Prior,
    in_decades: bool,
}

impl PriorTerm {
    fn residual(&self, point: &[f64]) -> f64 {
        let scaled = |value| if self.in_decades { libm::log10(value) } else { value };
        (scaled(point[self.prior.parameter]) - scaled(self.prior.mean)) / self.prior.sd
    }

    fn derivative(&self, point: &[f64], by: usize) -> f64 {
        if by != self.prior.parameter {
            return 0.0;
        }
        1.0 / if self.in_decades { self.prior.sd * LN_10 * point[by] } else { self.prior.sd }
    }
}

impl Terms {
    pub(super) fn new(description: &Description, places: &[usize], prediction_count: usize) -> Terms {
        let form = match &description.objective {
            Objective::None => None,
            Objective::LeastSquares(_) => {
                Some(Form::of_residuals(places.len(), description.priors.len(), description.norm))
            }
            Objective::Scalar { constraints, .. } => {
                Some(Form::Scalar { is_equality: constraints.iter().map(|each| each.is_equality).collect() })
            }
        };
        let runs = places.chunk_by(|&a, &b| a + 1 == b).map(|run| run[0]..run[0] + run.len()).collect();
        let priors = (description.priors.iter())
            .map(|&prior| PriorTerm { prior, in_decades: description.variables[prior.parameter].log })
            .collect();
        Terms { form, runs, predicted_terms: places.len(), prediction_count, priors }
    }

    /// The terms are the first of the predictions.
    pub(super) fn predicted(form: Form, prediction_count: usize) -> Terms {
        let predicted_terms = form.term_count();
        let runs = Vec::from_iter(Some(0..predicted_terms));
        Terms { form: Some(form), runs, predicted_terms, prediction_count, priors: Vec::new() }
    }

    pub(super) fn form(&self) -> Option<&Form> {
        self.form.as_ref()
    }

    pub(super) fn count(&self) -> usize {
        self.predicted_terms + self.priors.len()
    }

    /// Writes the terms and gives their score, where there is an objective.
    pub(super) fn fill(
        &self,
        point: &[f64],
        predictions: &[f64],
        data: &Observations,
        terms: &mut [f64],
    ) -> Result<Option<Score>, Failure> {
        let Some(form) = &self.form else { return Ok(None) };
        self.gather(predictions, terms);
        terms.iter_mut().zip(&data.observed).for_each(|(term, observed)| *term -= observed);
        data.divide_by_sigma(terms);
        for (term, prior) in terms[self.predicted_terms..].iter_mut().zip(&self.priors) {
            *term = prior.residual(point);
        }
        let score = form.score(terms);
        // A finite sum of squares vouches for every one of its terms.
        let terms_are_finite = !matches!(form, Form::Scalar { .. }) || all_finite(terms);
        if terms_are_finite && score.objective.is_finite() && score.violation.is_finite() {
            Ok(Some(score))
        } else {
            Err(failure::not_finite())
        }
    }

    /// Adds the objective's derivative by each prediction to `weights`, and gives the gradient of the priors.
    pub(super) fn weigh(
        &self,
        point: &[f64],
        predictions: &[f64],
        data: &Observations,
        weights: &mut [f64],
    ) -> Result<Vec<f64>, Failure> {
        let mut terms = vec![0.0; self.count()];
        self.fill(point, predictions, data, &mut terms)?;
        let slopes = self.form.as_ref().expect("only a study with an objective is asked").slopes(&terms);
        for (term, place) in self.runs.iter().cloned().flatten().enumerate() {
            weights[place] += slopes[term] / data.sigma.get(term).unwrap_or(&1.0);
        }
        let mut gradient = vec![0.0; point.len()];
        for (term, slope) in self.priors.iter().zip(&slopes[self.predicted_terms..]) {
            gradient[term.prior.parameter] += slope * term.derivative(point, term.prior.parameter);
        }
        Ok(gradient)
    }

    /// Adds the Jacobian's columns for some parameters, from the model's derivatives by them.
    pub(super) fn append_columns(
        &self,
        parameters: Range<usize>,
        point: &[f64],
        derivatives: &[f64],
        data: &Observations,
        entries: &mut Vec<f64>,
    ) -> Result<(), Failure> {
        let first = entries.len();
        entries.resize(first + parameters.len() * self.count(), 0.0);
        let columns =
            entries[first..].chunks_mut(self.count()).zip(derivatives.chunks(self.prediction_count));
        for (parameter, (column, derivatives)) in parameters.zip(columns) {
            self.gather(derivatives, column);
            data.divide_by_sigma(column);
            for (entry, prior) in column[self.predicted_terms..].iter_mut().zip(&self.priors) {
                *entry = prior.derivative(point, parameter);
            }
        }
        if all_finite(&entries[first..]) { Ok(()) } else { Err(failure::derivative_not_finite()) }
    }

    /// Adds the priors' residuals, or their derivatives by one parameter.
    pub(super) fn append_priors(&self, point: &[f64], by: Option<usize>, numbers: &mut Vec<f64>) {
        let of =
            |prior: &PriorTerm| by.map_or_else(|| prior.residual(point), |by| prior.derivative(point, by));
        numbers.extend(self.priors.iter().map(of));
    }

    fn gather(&self, predictions: &[f64], terms: &mut [f64]) {
        let mut filled = 0;
        for run in &self.runs {
            match &predictions[run.clone()] {
                [alone] => terms[filled] = *alone,
                several => terms[filled..][..several.len()].copy_from_slice(several),
            }
            filled += run.len();
        }
    }
}
