//! All that an experiment may know of a study's model, data and objective.

use std::sync::Arc;

use sinodal_config::{Checked, Field, Files};
use sinodal_method::{Form, Rounding};
use sinodal_model::{Simd, Simulator};
use sinodal_problem::{Coupling, Evaluator, Parameter};

use crate::parameters::Parameters;

/// A part that is at fault fails with an error that is already on record, so that the experiment's own
/// keys can still be checked.
pub trait Subject<'a> {
    fn parameters(&self) -> &'a Parameters<'a>;

    /// Of the free parameters, where the data are synthetic.
    fn truth(&self) -> Checked<Option<&[f64]>>;

    fn default_point(&self) -> Checked<DefaultPoint>;

    /// `None` for a study with no objective.
    fn form(&self) -> Checked<Option<Form>>;

    /// Whether the noise has the size that the study states, or one to be estimated from the residuals.
    fn sigma_known(&self) -> Checked<bool>;

    /// The key that brings in the objective, where the study file has one.
    fn objective_field(&self) -> Checked<Option<Field<'a>>>;

    /// The model's `end`.
    fn end(&self) -> Checked<Option<f64>>;

    fn simulator(&self) -> Option<Arc<dyn Simulator>>;

    /// Reads the request's `responses` and `times` for the evaluator, and counts the responses.
    fn read_responses(&mut self) -> Checked<usize>;

    /// Only for a study that is without fault so far.
    fn build(self: Box<Self>, groundwork: Groundwork, files: &mut Files) -> Checked<Built>;
}

/// Where to simulate.
pub struct DefaultPoint {
    pub values: Vec<f64>,
    /// For the outline. Empty where there is nothing to say.
    pub text: String,
}

/// What the rest of the study gives to its evaluator.
pub struct Groundwork<'a> {
    pub seed: u64,
    pub parameters: &'a [Parameter],
    /// Of the study file and the files that it names.
    pub fingerprint: String,
    pub simd: Simd,
}

pub struct Built {
    pub evaluator: Evaluator,
    /// With whatever else decides the answer.
    pub fingerprint: String,
    /// How each free parameter is rounded on its way into the model. Empty where none is.
    pub roundings: Vec<Option<Rounding>>,
    /// For an experiment that wants the simulator.
    pub coupling: Option<Coupling>,
}
