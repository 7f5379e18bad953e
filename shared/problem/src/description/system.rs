//! The equations that every condition shares, and what can be observed of them.

use std::sync::Arc;

use sinodal_expr::{Graph, Node};
use sinodal_model::{Events, Simulator, SolverOptions};
use sinodal_stats::Noise;

use super::condition::Condition;

/// Constants and `let`s are already inside the nodes. Each condition says which value of a point stands for
/// `Input::Parameter(i)`, and supplies every `Input::Setting` and `Input::Column`.
#[derive(Clone, Debug)]
pub struct System {
    pub graph: Graph,
    pub kind: SystemKind,
    /// What places a row: `["time"]`, the predictors of a formula, or nothing.
    pub coordinates: Vec<String>,
    /// The data columns whose values name the conditions, where the study has `by`.
    pub grouped_by: Option<String>,
    /// The states come first. Never empty, unless a formula has a scalar objective.
    pub outputs: Vec<Output>,
    pub observables: Vec<Observable>,
    pub derived: Vec<Derived>,
}

#[derive(Clone, Debug)]
pub enum SystemKind {
    Formula,
    Map(StateEquations),
    Ode(StateEquations, SolverOptions),
    /// A reaction network. A condition may rewrite its equations, so it picks one of these
    /// variants, and may begin from the steady state of another condition.
    Network(Vec<StateEquations>, SolverOptions),
    /// The states come from a simulator, which is given `inputs`.
    Simulated {
        simulator: Arc<dyn Simulator>,
        state_count: usize,
        inputs: Vec<Node>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct StateEquations {
    pub start: f64,
    pub initial: Vec<Node>,
    /// Each state's rate, or its next value in a map.
    pub update: Vec<Node>,
    /// Without rows, which each condition has for itself.
    pub events: Events,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    /// `None` where each measurement has a formula of its own, so that only its observables have values.
    pub value: Option<Node>,
}

/// One number for each condition, which is read at its horizon.
#[derive(Clone, Debug)]
pub struct Derived {
    pub name: String,
    pub value: Node,
}

/// One way of measuring an output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observable {
    pub output: usize,
    pub value: Node,
    pub noise: Noise,
    /// Those of the noise, sigma first. A sigma that is left out is estimated.
    ///
    /// One that reads a state or the time is predicted by the model. Any other may read parameters, settings,
    /// covariates, `Input::Observed` and `Input::Predicted`. The sigma of a sum of squares has the weight in
    /// it, and reads neither a parameter nor the prediction.
    pub arguments: [Option<Node>; 2],
}

impl Observable {
    /// Its value, and the arguments of its noise.
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.arguments.into_iter().flatten().chain([self.value])
    }
}

impl SystemKind {
    /// The expressions that the states follow from.
    pub fn roots(&self) -> Vec<Node> {
        let of = |equations: &StateEquations| {
            [&equations.initial[..], &equations.update, &equations.events.nodes()].concat()
        };
        match self {
            SystemKind::Formula => Vec::new(),
            SystemKind::Map(equations) | SystemKind::Ode(equations, _) => of(equations),
            SystemKind::Network(variants, _) => variants.iter().flat_map(of).collect(),
            SystemKind::Simulated { inputs, .. } => inputs.clone(),
        }
    }

    /// Those of a map or an ODE.
    pub fn equations(&self) -> Option<&StateEquations> {
        if let SystemKind::Map(equations) | SystemKind::Ode(equations, _) = self {
            Some(equations)
        } else {
            None
        }
    }

    /// When a condition's states are first known, where that is the equations' to say.
    pub fn start(&self, condition: &Condition) -> Option<f64> {
        match self {
            SystemKind::Network(variants, _) => Some(variants[condition.variant].start),
            _ => self.equations().map(|equations| equations.start),
        }
    }

    /// The same system, with `roots` in place of its own [`Self::roots`].
    pub(crate) fn with_roots(&self, roots: &[Node]) -> SystemKind {
        let mut kind = self.clone();
        let slots: Vec<&mut Node> = match &mut kind {
            SystemKind::Formula => Vec::new(),
            SystemKind::Map(equations) | SystemKind::Ode(equations, _) => equations.nodes_mut().collect(),
            SystemKind::Network(variants, _) => {
                variants.iter_mut().flat_map(StateEquations::nodes_mut).collect()
            }
            SystemKind::Simulated { inputs, .. } => inputs.iter_mut().collect(),
        };
        slots.into_iter().zip(roots).for_each(|(slot, root)| *slot = *root);
        kind
    }
}

impl StateEquations {
    fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        self.initial.iter_mut().chain(&mut self.update).chain(self.events.nodes_mut())
    }
}
