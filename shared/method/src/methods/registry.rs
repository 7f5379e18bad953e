//! The methods by name.

use std::sync::Arc;

use super::algorithm::{Algorithm, Method};
use super::options::{DeclaredOption, OptionError, OptionValue, Options};
use super::{anneal, auto, bfgs, bremermann, cma_es, constrained, es, ga, lm, shortcuts};
use crate::View;

type Constructor = fn(&mut Options) -> Arc<dyn Algorithm>;

const REGISTRY: &[(&str, Constructor)] = &[
    ("auto", |options| Arc::new(auto::Auto::new(options))),
    ("lm", |options| Arc::new(lm::LevenbergMarquardt::new(options))),
    ("gauss-newton", |options| Arc::new(lm::LevenbergMarquardt::gauss_newton(options))),
    ("newton", |options| Arc::new(bfgs::LineSearchMethod::new(bfgs::Rule::Newton, options))),
    ("bfgs", |options| Arc::new(bfgs::LineSearchMethod::bfgs(options))),
    ("gradient", |options| Arc::new(bfgs::LineSearchMethod::new(bfgs::Rule::Steepest, options))),
    ("cma-es", |options| Arc::new(cma_es::CmaEs::new(options))),
    ("bremermann", |options| Arc::new(bremermann::Bremermann::new(options))),
    ("ga", |options| Arc::new(ga::GeneticAlgorithm::new(options))),
    ("es", |options| Arc::new(es::EvolutionStrategy::new(options))),
    ("anneal", |options| Arc::new(anneal::Annealing::new(options))),
    ("anneal-lm", |options| Arc::new(anneal::AnnealedLm::new(options))),
    ("linear-ls", |_| Arc::new(shortcuts::LinearLeastSquares)),
    ("differentiate-data", |options| Arc::new(shortcuts::Shortcut::new(View::Slopes, options))),
    ("integrate-data", |options| Arc::new(shortcuts::Shortcut::new(View::Integrals, options))),
    ("augmented-lagrangian", |options| Arc::new(constrained::AugmentedLagrangian::new(options))),
    ("projected-gradient", |options| Arc::new(constrained::ProjectedGradient::new(options))),
    ("proximal", |options| Arc::new(constrained::Proximal::new(options))),
];

pub const METHOD_NAMES: &[&str] = &{
    let mut names = [""; REGISTRY.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = REGISTRY[index].0;
        index += 1;
    }
    names
};

impl Method {
    /// `options` gives the `[methods.NAME]` table of any method, since some run others.
    /// `None` for an unknown name. The errors are those of this method's own table.
    pub fn configure(
        name: &str,
        options: &dyn Fn(&str) -> Vec<(String, OptionValue)>,
    ) -> Option<Result<Method, Vec<OptionError>>> {
        let &(name, construct) = REGISTRY.iter().find(|(known, _)| *known == name)?;
        let mut options = Options::of(name, options);
        let algorithm = construct(&mut options);
        let errors = options.into_errors();
        Some(if errors.is_empty() { Ok(Method { name, algorithm }) } else { Err(errors) })
    }

    /// Each method's name, and the options of its own table.
    pub fn declared_options() -> Vec<(&'static str, Vec<DeclaredOption>)> {
        let declared = |&(name, construct): &(&'static str, Constructor)| {
            let mut options = Options::of(name, &|_| Vec::new());
            construct(&mut options);
            (name, options.into_declared())
        };
        REGISTRY.iter().map(declared).collect()
    }

    /// A method that another runs. Errors in its table are reported when it is itself configured.
    pub(super) fn run_by(options: &Options, name: &str) -> Method {
        let &(name, construct) = REGISTRY.iter().find(|(known, _)| *known == name).expect("it is registered");
        Method { name, algorithm: construct(&mut options.of_other(name)) }
    }
}
