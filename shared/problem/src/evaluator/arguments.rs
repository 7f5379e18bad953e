//! The arguments of each observable's noise, such as its sigma, sorted by what it takes to compute them.

use std::collections::BTreeMap;
use std::sync::Arc;

use sinodal_expr::{Excerpt, Input, Node};

use crate::description::{Loss, Observable, Observation, Problem};

#[derive(Clone)]
pub(super) enum Source {
    Unused,
    /// A sigma that the study leaves out.
    Estimated,
    /// It follows from the data alone.
    Fixed(Arc<Excerpt>),
    /// It follows from the parameters or the prediction.
    Formula(Arc<Formula>),
    /// It reads the states, so the model predicts it.
    Solved(Node),
}

pub(super) struct Formula {
    pub(super) node: Node,
    pub(super) value: Excerpt,
    /// The parameters that it reads, and the prediction if it does.
    pub(super) variables: Vec<Input>,
    /// By each of those.
    pub(super) derivatives: Excerpt,
    /// Whether it can differ between two observations of one condition.
    pub(super) reads_observation: bool,
}

/// For each observable.
pub(super) fn sources(problem: &Problem) -> Vec<[Source; 2]> {
    let mut known = BTreeMap::new();
    let is_likelihood = problem.loss() == Some(&Loss::Likelihood);
    let of = |observable: &Observable| {
        let mut sources = observable.arguments.map(|node| match node {
            Some(node) => known.entry(node).or_insert_with(|| source(problem, node)).clone(),
            None => Source::Unused,
        });
        if is_likelihood && observable.arguments[0].is_none() && !observable.noise.family.is_count() {
            sources[0] = Source::Estimated;
        }
        sources
    };
    problem.system.observables.iter().map(of).collect()
}

fn source(problem: &Problem, node: Node) -> Source {
    let inputs = problem.system.graph.inputs_of(&[node]);
    if inputs.iter().any(|input| matches!(input, Input::State(_) | Input::Time | Input::Column(_))) {
        return Source::Solved(node);
    }
    let (mut graph, roots) = problem.system.graph.extract(&[node]);
    let value = Excerpt::new(&graph, &roots);
    let is_variable = |input: &Input| matches!(input, Input::Parameter(_) | Input::Predicted);
    let variables: Vec<Input> = inputs.iter().copied().filter(is_variable).collect();
    if variables.is_empty() {
        return Source::Fixed(Arc::new(value));
    }
    let derivatives: Vec<Node> = variables.iter().flat_map(|&by| graph.derivatives(&roots, by)).collect();
    let is_own = |input: &Input| matches!(input, Input::Covariate(_) | Input::Observed | Input::Predicted);
    Source::Formula(Arc::new(Formula {
        node,
        value,
        variables,
        derivatives: Excerpt::new(&graph, &derivatives),
        reads_observation: inputs.iter().any(is_own),
    }))
}

/// All that an argument may read at one observation.
pub(super) struct Context<'a> {
    pub(super) problem: &'a Problem,
    pub(super) observation: &'a Observation,
    pub(super) point: &'a [f64],
    pub(super) observed: f64,
    pub(super) predicted: f64,
}

impl Context<'_> {
    pub(super) fn input(&self, input: Input) -> f64 {
        let condition = &self.problem.conditions[self.observation.condition];
        match input {
            Input::Parameter(declared) => self.point[condition.position_of(declared)],
            Input::Setting(index) => condition.settings[index as usize],
            Input::Covariate(index) => self.problem.covariates[index as usize][self.observation.record],
            Input::Observed => self.observed,
            Input::Predicted => self.predicted,
            _ => unreachable!("the model predicts an argument that reads {input:?}"),
        }
    }

    pub(super) fn value(&self, formula: &Excerpt, scratch: &mut Vec<f64>) -> f64 {
        formula.evaluate(&|input| self.input(input), scratch).next().expect("one root has one value")
    }
}

/// Each observation's fixed arguments, and NaN for its others. `observed` is what they read as the measurement.
pub(super) fn fixed(problem: &Problem, sources: &[[Source; 2]], observed: &[f64]) -> Vec<[f64; 2]> {
    let mut scratch = Vec::new();
    let of = |(observation, &observed): (&Observation, &f64)| {
        let context = Context { problem, observation, point: &[], observed, predicted: f64::NAN };
        sources[observation.observable].each_ref().map(|source| match source {
            Source::Fixed(formula) => context.value(formula, &mut scratch),
            _ => f64::NAN,
        })
    };
    problem.observations.iter().zip(observed).map(of).collect()
}
