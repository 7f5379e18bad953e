//! The methods by name. To add one, implement [`Algorithm`] in a module and list it in [`REGISTRY`].

mod anneal;
mod auto;
mod bfgs;
mod bremermann;
mod cma_es;
mod constrained;
mod es;
mod ga;
mod lm;
mod options;
mod pipeline;
mod population;
mod recovery;
mod scout;
mod shortcuts;
mod slack;
mod step_cap;
#[cfg(test)]
mod tests;

use std::fmt::Debug;
use std::pin::Pin;
use std::sync::Arc;

use options::Options;
pub use options::{DeclaredOption, OptionError, OptionShape, OptionValue};
pub(crate) use pipeline::run_pipeline;

use crate::oracle::{Exhausted, Oracle};
use crate::{Problem, Refusal, Stop, Stream, View};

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

/// The most that an option may ask for.
const MAX_ITERATIONS: usize = 1_000_000_000;

type Running<'a> = Pin<Box<dyn Future<Output = Result<Stop, Exhausted>> + 'a>>;

trait Algorithm: Debug + Send + Sync {
    fn role(&self) -> Role;

    fn needs_bounds(&self) -> bool {
        false
    }

    fn needs_start(&self) -> bool {
        true
    }

    fn may_run(&self, _method: &str) -> bool {
        false
    }

    fn objection(&self, _problem: &Problem) -> Option<Refusal> {
        None
    }

    /// As [`Self::objection`], but asked later, of the problem with all that is known of its model.
    fn objection_to_model(&self, _problem: &Problem) -> Option<Refusal> {
        None
    }

    /// The oracle keeps the best point, so a method returns only why it stopped.
    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a>;
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Local,
    /// Would use any budget, so it is made to leave some for later stages.
    Global,
    /// Runs other methods, and is reported by their names.
    Chooser,
}

/// What a method begins with.
pub(crate) struct Stage {
    /// In search coordinates.
    pub(crate) point: Vec<f64>,
    pub(crate) stream: Stream,
}

/// A method with its options settled.
#[derive(Clone, Debug)]
pub struct Method {
    name: &'static str,
    algorithm: Arc<dyn Algorithm>,
}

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
    fn run_by(options: &Options, name: &str) -> Method {
        let &(name, construct) = REGISTRY.iter().find(|(known, _)| *known == name).expect("it is registered");
        Method { name, algorithm: construct(&mut options.of_other(name)) }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether every variable must have both bounds.
    pub fn needs_bounds(&self) -> bool {
        self.algorithm.needs_bounds()
    }

    /// Whether its result depends on where it begins.
    pub fn needs_start(&self) -> bool {
        self.algorithm.needs_start()
    }

    /// Why this method cannot take the problem, and what to use instead.
    pub fn objection(&self, problem: &Problem) -> Option<Refusal> {
        self.algorithm.objection(problem)
    }

    /// As [`Self::objection`], once the study is whole and `problem` has all that is known of its model.
    pub fn objection_to_model(&self, problem: &Problem) -> Option<Refusal> {
        self.algorithm.objection_to_model(problem)
    }

    /// A method reads its own table of options, and those of the methods that it runs.
    pub fn reads_options_of(&self, name: &str) -> bool {
        name == self.name || self.algorithm.may_run(name)
    }
}
