//! A PEtab problem as the subject of an experiment.

use std::sync::Arc;

use sinodal_config::{Bundle, Checked, Field, Files};
use sinodal_method::Form;
use sinodal_model::Simulator;
use sinodal_problem::{Evaluator, LikelihoodProblem};

use super::parameters::Listing;
use super::responses;
use crate::parameters::Parameters;
use crate::request::Request;
use crate::subject::{Built, DefaultPoint, Groundwork, Subject};

pub(super) struct Petab<'a> {
    pub(super) request: Request<'a>,
    pub(super) parameters: &'a Parameters<'a>,
    pub(super) listing: &'a Listing,
    /// Of the problem's files.
    pub(super) hashes: &'a str,
    pub(super) problem: LikelihoodProblem,
}

impl<'a> Subject<'a> for Petab<'a> {
    fn parameters(&self) -> &'a Parameters<'a> {
        self.parameters
    }

    fn truth(&self) -> Checked<Option<&[f64]>> {
        Ok(None)
    }

    fn default_point(&self) -> Checked<DefaultPoint> {
        let values = self.listing.nominal_point(self.parameters)?;
        Ok(DefaultPoint { values, text: "the nominal or `start` values".to_owned() })
    }

    fn form(&self) -> Checked<Option<Form>> {
        Ok(Some(Form::Likelihood(self.problem.likelihood.clone())))
    }

    fn sigma_known(&self) -> Checked<bool> {
        Ok(true)
    }

    fn objective_field(&self) -> Checked<Option<Field<'a>>> {
        Ok(None)
    }

    fn end(&self) -> Checked<Option<f64>> {
        Ok(None)
    }

    fn simulator(&self) -> Option<Arc<dyn Simulator>> {
        None
    }

    fn read_responses(&mut self) -> Checked<usize> {
        self.problem.responses = responses::read(self.request, &self.problem)?;
        Ok(self.problem.responses.len())
    }

    fn build(self: Box<Self>, groundwork: Groundwork, _: &mut Files) -> Checked<Built> {
        Ok(Built {
            fingerprint: Bundle::content_hash((groundwork.fingerprint + self.hashes).as_bytes()),
            evaluator: Evaluator::of_likelihood(self.problem, self.parameters.variables()?, groundwork.simd),
            roundings: Vec::new(),
            coupling: None,
        })
    }
}
