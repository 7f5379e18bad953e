//! A PEtab problem as the subject of an experiment.

use std::sync::Arc;

use sinodal_config::{Bundle, Checked, Field, Files, Table};
use sinodal_method::Form;
use sinodal_model::Simulator;
use sinodal_problem::{Data, Evaluator, Loss, Objective, Parameter, Problem, Synthetic};

use super::parameters::Listing;
use super::responses;
use crate::data::truth::Recipe;
use crate::noise::Criterion;
use crate::parameters::Parameters;
use crate::request::Request;
use crate::subject::{Built, DefaultPoint, Groundwork, Subject};
use crate::times::Clock;
use crate::{forecast, unusable};

pub(super) struct Petab<'a> {
    pub(super) root: &'a Table<'a>,
    pub(super) request: Request<'a>,
    pub(super) parameters: &'a Parameters<'a>,
    pub(super) listing: &'a Listing,
    /// Of the problem's files.
    pub(super) hashes: &'a str,
    pub(super) problem: Problem,
    /// Where synthetic data take the place of its measurements.
    pub(super) recipe: Option<Recipe>,
}

impl<'a> Subject<'a> for Petab<'a> {
    fn parameters(&self) -> &'a Parameters<'a> {
        self.parameters
    }

    fn truth(&self) -> Checked<Option<&[f64]>> {
        Ok(self.recipe.as_ref().map(|recipe| &recipe.truth[..]))
    }

    fn default_point(&self) -> Checked<DefaultPoint> {
        let values = self.listing.nominal_point(self.parameters)?;
        Ok(DefaultPoint { values, text: "the nominal or `start` values".to_owned() })
    }

    fn form(&self) -> Checked<Option<Form>> {
        Ok(Some(Criterion::Likelihood.form(self.problem.observations.len(), 0)))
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
        let Petab { root, request, mut problem, recipe, hashes, .. } = *self;
        problem.seed = groundwork.seed;
        problem.forecast = forecast::read(request, &problem, Clock::UNBOUNDED)?;
        for (own, checked) in problem.parameters.iter_mut().zip(groundwork.parameters) {
            *own = Parameter { prior: own.prior, starts: own.starts, ..checked.clone() };
        }
        if let Some(Recipe { disturbance, .. }) = recipe {
            let data =
                Data::Synthetic(Box::new(Synthetic { generator: None, disturbance, limits: Vec::new() }));
            problem.objective = Objective::Data { data, loss: Loss::Likelihood };
        }
        let evaluator = Evaluator::new(problem, groundwork.simd)
            .map_err(|error| unusable::report((error, None), &[], root, None))?;
        Ok(Built {
            fingerprint: Bundle::content_hash((groundwork.fingerprint + hashes).as_bytes()),
            evaluator,
            roundings: Vec::new(),
            coupling: None,
        })
    }
}
