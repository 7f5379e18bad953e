//! The checked, plain description of a problem. Every loader makes one, and has checked what is stated here.

mod condition;
mod data;
mod objective;
mod system;

pub use condition::{At, Condition, Conditioning, Rows};
pub use data::{Data, Disturbance, DisturbanceKind, Observation, Synthetic};
pub use objective::{Constraint, Loss, Objective, Reading, Response};
use sinodal_expr::{Graph, Input};
use sinodal_method::{Distribution, Domain, Draw, PriorDensity, Shape, Variable};
pub use system::{Derived, Observable, Output, StateEquations, System, SystemKind};

#[derive(Clone, Debug)]
pub struct Problem {
    pub seed: u64,
    /// The free parameters, in the order of a point's values. There may be none.
    pub parameters: Vec<Parameter>,
    pub system: System,
    /// At least one.
    pub conditions: Vec<Condition>,
    /// By output, then condition, then place. Empty unless the objective is [`Objective::Data`].
    pub observations: Vec<Observation>,
    /// The columns that a noise reads as `Input::Covariate`, each by [`Observation::record`].
    pub covariates: Vec<Vec<f64>>,
    pub objective: Objective,
    /// The columns of a sweep or a sensitivity analysis. Empty for other experiments.
    pub responses: Vec<Response>,
    /// Where a fit predicts its outputs: times, or values of a formula's only predictor. Ascending and distinct.
    pub forecast: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    /// As `ka[2]`, where it is one of several that the study declares together.
    pub name: String,
    pub variable: Variable,
    /// The value that made the synthetic data.
    pub truth: Option<f64>,
    pub domain: Domain,
    /// What designs draw it from.
    pub shape: Shape,
    /// Without data, and under a sum of squares unless it is normal or log-normal, only for a posterior.
    pub prior: Option<PriorDensity>,
    /// Where a fit's random starts are not uniform between the bounds.
    pub starts: Option<Draw>,
}

impl Parameter {
    /// One without a true value or a prior.
    pub fn new(name: String, Distribution { variable, shape, domain }: Distribution) -> Parameter {
        Parameter { name, variable, truth: None, domain, shape, prior: None, starts: None }
    }

    pub fn distribution(&self) -> Distribution {
        Distribution { variable: self.variable, shape: self.shape.clone(), domain: self.domain.clone() }
    }

    /// The name that the model's equations know it by.
    pub fn declared_name(&self) -> &str {
        self.name.split_once('[').map_or(&self.name, |(declared, _)| declared)
    }
}

impl Derived {
    pub fn responses(&self, graph: &Graph, conditions: &[Condition]) -> Vec<Response> {
        let response = |(series, reading)| Response::Value { series, time: None, reading };
        self.readings(graph, conditions).into_iter().map(response).collect()
    }

    /// One for each condition, or only one where all must have the same value.
    fn readings(&self, graph: &Graph, conditions: &[Condition]) -> Vec<(String, Reading)> {
        let is_shared = graph.inputs_of(&[self.value]).into_iter().all(|input| {
            let place = |condition: &Condition| {
                if let Input::Parameter(own) = input { Some(condition.position_of(own)) } else { None }
            };
            conditions
                .iter()
                .all(|condition| place(condition).is_some() && place(condition) == place(&conditions[0]))
        });
        let reading = |(index, condition): (usize, &Condition)| {
            let name = condition
                .name
                .as_ref()
                .filter(|_| !is_shared)
                .map_or(self.name.clone(), |own| own.series(&self.name));
            (name, Reading { node: self.value, condition: index, at: condition.at_horizon() })
        };
        conditions.iter().enumerate().take(if is_shared { 1 } else { usize::MAX }).map(reading).collect()
    }
}

impl Problem {
    /// For an experiment that evaluates nothing.
    pub fn without_model(seed: u64) -> Problem {
        let system = System {
            graph: Graph::default(),
            kind: SystemKind::Formula,
            coordinates: Vec::new(),
            grouped_by: None,
            outputs: Vec::new(),
            observables: Vec::new(),
            derived: Vec::new(),
        };
        Problem {
            seed,
            parameters: Vec::new(),
            system,
            conditions: vec![Condition::plain(Rows::Columns { count: 1, columns: Vec::new() }, None)],
            observations: Vec::new(),
            covariates: Vec::new(),
            objective: Objective::None,
            responses: Vec::new(),
            forecast: Vec::new(),
        }
    }

    /// The same model under other conditions, with nothing to compare it with.
    pub(crate) fn under(&self, conditions: Vec<Condition>) -> Problem {
        Problem {
            parameters: self.parameters.clone(),
            system: self.system.clone(),
            conditions,
            ..Problem::without_model(self.seed)
        }
    }

    /// Each derived quantity in each condition, by the name of its series.
    pub fn derived_readings(&self) -> Vec<(String, Reading)> {
        self.system
            .derived
            .iter()
            .flat_map(|derived| derived.readings(&self.system.graph, &self.conditions))
            .collect()
    }

    /// How the model is set against the data, where there are any.
    pub fn loss(&self) -> Option<&Loss> {
        if let Objective::Data { loss, .. } = &self.objective { Some(loss) } else { None }
    }

    pub fn observable_of(&self, observation: &Observation) -> &Observable {
        &self.system.observables[observation.observable]
    }

    /// How many parameters the equations have. With `per`, a point has more.
    pub fn declared_count(&self) -> usize {
        let mapped = self.conditions[0].parameters.len();
        if mapped == 0 { self.parameters.len() } else { mapped }
    }

    /// The first condition's value of a parameter of the equations.
    pub(crate) fn declared(&self, index: usize) -> &Parameter {
        &self.parameters[self.conditions[0].position_of(index as u32)]
    }

    /// The indices of the observations that count in the objective.
    pub(crate) fn fitted(&self) -> Vec<usize> {
        (0..self.observations.len()).filter(|&index| !self.observations[index].is_held_out).collect()
    }

    /// An observation in words, as "`conc` at t = 2 in the condition `7`".
    pub fn in_words(&self, observation: &Observation) -> String {
        let condition = &self.conditions[observation.condition];
        let names = self.system.coordinates.iter().map(|name| if name == "time" { "t" } else { name });
        let values = names.zip(condition.coordinates(observation.at));
        let place: Vec<String> = values.map(|(name, value)| format!("{name} = {value}")).collect();
        let mut text = format!("`{}`", self.system.outputs[self.observable_of(observation).output].name);
        if !place.is_empty() {
            text += &format!(" at {}", place.join(", "));
        }
        if let Some(name) = &condition.name {
            text += &format!(" in the condition `{}`", name.condition);
        }
        text
    }
}
