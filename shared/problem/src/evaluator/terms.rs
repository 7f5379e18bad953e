//! From a model's predictions to the terms that a method sees, and likewise for their derivatives.
//!
//! The terms are some of the predictions, then the noise's arguments that have formulas, then the priors'.

use std::collections::BTreeMap;
use std::f64::consts::LN_10;
use std::ops::Range;
use std::sync::Arc;

use sinodal_expr::Input;
use sinodal_method::{Argument, Form, PriorDensity};
use sinodal_stats::{PriorFamily, Scale};

use super::arguments::{Context, Formula, Source};
use crate::description::{Objective, Problem, Reading};

/// What one comparison needs of one data set, in the order of its observations.
pub(super) struct Target {
    /// `None` for a study without an objective.
    pub(super) form: Option<Form>,
    /// What residuals are taken from, or else what a noise's formula reads as the measurement.
    pub(super) observed: Vec<f64>,
    /// What residuals are divided by. Empty if every one is 1, which saves the divisions.
    pub(super) sigma: Vec<f64>,
}

pub(super) struct Terms {
    problem: Arc<Problem>,
    /// Whether the predictions and priors become residuals. If not, the form sets them against the data.
    pub(super) are_residuals: bool,
    /// The predictions that become terms, as unbroken runs: complete data is a single copy.
    runs: Vec<Range<usize>>,
    gathered: usize,
    formulas: Vec<FormulaTerm>,
    /// Each with its parameter.
    pub(super) priors: Vec<(usize, PriorDensity)>,
}

pub(super) struct FormulaTerm {
    formula: Arc<Formula>,
    /// The first observation that has this argument: its index in the problem, and among the terms.
    observation: usize,
    term: usize,
}

/// The arguments of a likelihood that change with the parameters.
#[derive(Default)]
pub(super) struct VaryingArguments {
    /// For each observation, its arguments that are terms or are estimated.
    pub(super) by_observation: Vec<[Option<Argument>; 2]>,
    /// The first of those terms.
    pub(super) solved: Vec<Reading>,
    pub(super) formulas: Vec<FormulaTerm>,
}

impl VaryingArguments {
    /// Observations share a term wherever it must have the same value for them.
    pub(super) fn new(problem: &Problem, sources: &[[Source; 2]], observations: &[usize]) -> Self {
        let sources_of = |&index: &usize| &sources[problem.observations[index].observable];
        let is_solved = |source: &&Source| matches!(source, Source::Solved(_));
        let solved_count = observations.iter().flat_map(sources_of).filter(is_solved).count();
        let (mut varying, mut shared) = (VaryingArguments::default(), BTreeMap::new());
        for (term, index) in observations.iter().enumerate() {
            let observation = &problem.observations[*index];
            let arguments = sources_of(index).each_ref().map(|source| match source {
                Source::Unused | Source::Fixed(_) => None,
                Source::Estimated => Some(Argument::Estimated),
                &Source::Solved(node) => {
                    varying.solved.push(Reading {
                        node,
                        condition: observation.condition,
                        at: observation.at,
                    });
                    Some(Argument::Term(varying.solved.len() - 1))
                }
                Source::Formula(formula) => {
                    let mut add = || {
                        varying.formulas.push(FormulaTerm {
                            formula: formula.clone(),
                            observation: *index,
                            term,
                        });
                        solved_count + varying.formulas.len() - 1
                    };
                    Some(Argument::Term(match formula.reads_observation {
                        true => add(),
                        false => *shared.entry((formula.node, observation.condition)).or_insert_with(add),
                    }))
                }
            });
            varying.by_observation.push(arguments);
        }
        varying
    }
}

impl Terms {
    /// `positions` are those of the predictions that become terms.
    pub(super) fn new(
        problem: &Arc<Problem>,
        positions: &[usize],
        formulas: Vec<FormulaTerm>,
        are_residuals: bool,
    ) -> Terms {
        let runs = positions.chunk_by(|&a, &b| a + 1 == b).map(|run| run[0]..run[0] + run.len()).collect();
        let priors =
            problem.parameters.iter().enumerate().filter_map(|(index, each)| Some((index, each.prior?)));
        // Beside an expression they count only in a posterior, whose sampler adds them itself.
        let priors = priors.filter(|_| !matches!(problem.objective, Objective::Scalar { .. }));
        let (problem, priors) = (problem.clone(), priors.collect());
        Terms { problem, are_residuals, runs, gathered: positions.len(), formulas, priors }
    }

    pub(super) fn count(&self) -> usize {
        self.before_priors() + self.priors.len()
    }

    pub(super) fn before_priors(&self) -> usize {
        self.gathered + self.formulas.len()
    }

    /// Whether the terms' derivatives depend on the predictions, and not only on their derivatives.
    pub(super) fn derivatives_need_predictions(&self) -> bool {
        self.formulas.iter().any(|term| term.formula.variables.contains(&Input::Predicted))
    }

    #[inline]
    pub(super) fn fill(&self, point: &[f64], predictions: &[f64], target: &Target, terms: &mut [f64]) {
        self.gather(predictions, terms);
        if self.are_residuals {
            terms.iter_mut().zip(&target.observed).for_each(|(term, observed)| *term -= observed);
            divide(terms, &target.sigma);
        }
        let mut scratch = Vec::new();
        for (index, term) in self.formulas.iter().enumerate() {
            let context = self.context(term, point, terms, target);
            terms[self.gathered + index] = context.value(&term.formula.value, &mut scratch);
        }
        for (term, &(parameter, prior)) in terms[self.before_priors()..].iter_mut().zip(&self.priors) {
            *term =
                if self.are_residuals { prior_residual(prior, point[parameter]) } else { point[parameter] };
        }
    }

    /// The derivatives of the formulas' terms. `terms` may be empty where no formula reads its prediction.
    pub(super) fn formula_slopes(&self, point: &[f64], terms: &[f64], target: &Target) -> FormulaSlopes {
        let (mut slopes, mut scratch) = (FormulaSlopes::default(), Vec::new());
        for (index, term) in self.formulas.iter().enumerate() {
            let (context, own) = (self.context(term, point, terms, target), self.gathered + index);
            let condition = &self.problem.conditions[context.observation.condition];
            let derivatives = term.formula.derivatives.evaluate(&|input| context.input(input), &mut scratch);
            for (variable, slope) in term.formula.variables.iter().zip(derivatives) {
                match *variable {
                    Input::Parameter(declared) => {
                        slopes.by_parameter.push((own, condition.position_of(declared), slope))
                    }
                    _ => slopes.by_prediction.push((own, term.term, slope)),
                }
            }
        }
        slopes
    }

    /// Fills the Jacobian's `columns` for some parameters, from the model's derivatives by each in turn.
    pub(super) fn fill_columns(
        &self,
        parameters: Range<usize>,
        point: &[f64],
        derivatives: &[f64],
        slopes: &FormulaSlopes,
        target: &Target,
        columns: &mut [f64],
    ) {
        let derivatives = derivatives.chunks(derivatives.len() / parameters.len());
        for (parameter, (column, derivatives)) in
            parameters.clone().zip(columns.chunks_mut(self.count()).zip(derivatives))
        {
            self.gather(derivatives, column);
            divide(column, &target.sigma);
            for &(term, prediction, slope) in &slopes.by_prediction {
                // A prediction that does not move adds nothing, even where the slope is infinite.
                if column[prediction] != 0.0 {
                    column[term] = slope * column[prediction];
                }
            }
            if let Ok(prior) = self.priors.binary_search_by_key(&parameter, |(own, _)| *own) {
                column[self.before_priors() + prior] = self.prior_slope(prior, point);
            }
        }
        for &(term, parameter, slope) in &slopes.by_parameter {
            if parameters.contains(&parameter) {
                columns[(parameter - parameters.start) * self.count() + term] += slope;
            }
        }
    }

    /// Adds the objective's derivative by each prediction to `weights`, and gives the rest of its gradient.
    pub(super) fn weigh(
        &self,
        point: &[f64],
        terms: &[f64],
        mut by_term: Vec<f64>,
        target: &Target,
        weights: &mut [f64],
    ) -> Vec<f64> {
        let (mut gradient, slopes) = (vec![0.0; point.len()], self.formula_slopes(point, terms, target));
        for (term, prediction, slope) in slopes.by_prediction {
            by_term[prediction] += by_term[term] * slope;
        }
        for (term, parameter, slope) in slopes.by_parameter {
            gradient[parameter] += by_term[term] * slope;
        }
        for (term, position) in self.runs.iter().cloned().flatten().enumerate() {
            weights[position] += by_term[term] / target.sigma.get(term).unwrap_or(&1.0);
        }
        for (prior, slope) in by_term[self.before_priors()..].iter().enumerate() {
            gradient[self.priors[prior].0] += slope * self.prior_slope(prior, point);
        }
        gradient
    }

    /// Adds the priors' residuals, or their derivatives by one parameter.
    pub(super) fn append_priors(&self, point: &[f64], by: Option<usize>, numbers: &mut Vec<f64>) {
        numbers.extend(self.priors.iter().enumerate().map(|(index, &(parameter, prior))| match by {
            None => prior_residual(prior, point[parameter]),
            Some(by) if by == parameter => self.prior_slope(index, point),
            Some(_) => 0.0,
        }));
    }

    fn prior_slope(&self, index: usize, point: &[f64]) -> f64 {
        let (parameter, prior @ PriorDensity { numbers: [_, sd], scale, .. }) = self.priors[index];
        match scale {
            _ if !self.are_residuals => 1.0,
            _ if prior.family != PriorFamily::Normal => prior.residual(point[parameter])[1],
            Scale::Linear => 1.0 / sd,
            Scale::Log => 1.0 / (sd * point[parameter]),
            Scale::Log10 => 1.0 / (sd * LN_10 * point[parameter]),
        }
    }

    fn context<'a>(
        &'a self,
        term: &FormulaTerm,
        point: &'a [f64],
        terms: &[f64],
        target: &Target,
    ) -> Context<'a> {
        Context {
            problem: &self.problem,
            observation: &self.problem.observations[term.observation],
            point,
            observed: target.observed[term.term],
            predicted: terms.get(term.term).copied().unwrap_or(f64::NAN),
        }
    }

    #[inline]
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

/// Each entry is a formula's term, what it is differentiated by, and the derivative.
#[derive(Default)]
pub(super) struct FormulaSlopes {
    by_parameter: Vec<(usize, usize, f64)>,
    by_prediction: Vec<(usize, usize, f64)>,
}

fn prior_residual(prior: PriorDensity, value: f64) -> f64 {
    let PriorDensity { family, numbers: [mean, sd], scale, is_of_value, .. } = prior;
    match family {
        // A log-normal density of the value has its peak below its median.
        PriorFamily::Normal if is_of_value && scale == Scale::Log => (scale.apply(value) - mean) / sd + sd,
        PriorFamily::Normal => (scale.apply(value) - mean) / sd,
        _ => prior.residual(value)[0],
    }
}

#[inline]
fn divide(terms: &mut [f64], sigmas: &[f64]) {
    terms.iter_mut().zip(sigmas).for_each(|(term, sigma)| *term /= sigma);
}
