//! Joins the model and the tables into one problem.

use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::{listed, quoted};
use sinodal_expr::{Graph, Input, Node};
use sinodal_model::SolverOptions;
use sinodal_problem::{
    At, Condition, Conditioning, Data, Loss, Objective, Observable, Observation, Output, Parameter, Problem,
    Rows, StateEquations, System, SystemKind,
};
use sinodal_sbml::{Fault, Instance, Model, SymbolId};

use super::conditions::{ConditionTable, Conditions};
use super::measurements::Measurement;
use super::parameters::Listing;
use super::{Sbml, observables, report};
use crate::parameters::Parameters;

pub(super) struct Parts<'a> {
    pub(super) parameters: &'a Parameters<'a>,
    pub(super) listing: &'a Listing,
    pub(super) conditions: &'a ConditionTable<'a>,
    pub(super) observables: &'a [observables::Observable],
    pub(super) measurements: &'a [Measurement<'a>],
}

/// It has the measured data, and no seed yet.
pub(super) fn assemble(sbml: Sbml, parts: &Parts, options: Checked<SolverOptions>) -> Checked<Problem> {
    let Sbml { model, mut graph, source, notes } = sbml;
    let mut needed = Needed {
        model: &model,
        common: values_of(parts.parameters, &model, &mut graph)?,
        rows: &parts.conditions.rows,
        instances: BTreeMap::new(),
        known: BTreeMap::new(),
        variants: Vec::new(),
        conditions: Vec::new(),
    };
    let (mut observables, mut known, mut observations) = (Vec::new(), BTreeMap::new(), Vec::new());
    for measurement in parts.measurements {
        let (condition, [value, sigma]) =
            needed.read(measurement, &mut graph).map_err(|fault| report(fault, &source, notes))?;
        let (output, time) = (measurement.observable, measurement.time);
        let observable = *known.entry((output, value, sigma)).or_insert_with(|| {
            observables.push(Observable {
                output,
                value,
                noise: parts.observables[output].noise,
                arguments: [Some(sigma), None],
            });
            observables.len() - 1
        });
        let at = if time.is_finite() { At::Time(time) } else { At::SteadyState };
        if let (Rows::Times(times), At::Time(time)) = (&mut needed.conditions[condition].rows, at) {
            times.push(time);
        }
        observations.push(Observation {
            observable,
            condition,
            at,
            record: 0,
            weight: 1.0,
            is_held_out: false,
        });
    }
    let Needed { variants, mut conditions, common, .. } = needed;
    // The first release set such a state back after a pre-equilibration.
    if common.keys().any(|&symbol| model.is_state(symbol))
        && conditions.iter().any(|each| each.after.is_some())
    {
        notes.is_read_anew.set(true);
    }
    for condition in &mut conditions {
        if let Rows::Times(times) = &mut condition.rows {
            *times = crate::times::distinct(times);
        }
    }

    let parameters = with_priors(parts.parameters.checked(None)?, parts.listing);

    let system = System {
        graph,
        kind: SystemKind::Network(variants, options?),
        coordinates: vec!["time".to_owned()],
        grouped_by: None,
        outputs: parts
            .observables
            .iter()
            .map(|each| Output { name: each.name.clone(), value: None })
            .collect(),
        observables,
        derived: Vec::new(),
    };
    let unused = listed(unused(&system, &parameters).map(quoted));
    if !unused.is_empty() {
        notes.warn("unused-parameter", format!("no measurement or prior depends on {unused}"));
    }
    let measured =
        parts.measurements.iter().map(|each| sinodal_stats::Measurement::Exact(each.observed)).collect();
    let objective = Objective::Data { data: Data::Measured(measured), loss: Loss::Likelihood };
    Ok(Problem {
        seed: 0,
        parameters,
        system,
        conditions,
        observations,
        covariates: Vec::new(),
        objective,
        responses: Vec::new(),
        forecast: Vec::new(),
    })
}

fn with_priors(mut parameters: Vec<Parameter>, listing: &Listing) -> Vec<Parameter> {
    for parameter in &mut parameters {
        let entry = listing.entries.get(&parameter.name);
        parameter.prior = entry.and_then(|entry| entry.objective_prior?.density());
        parameter.starts = entry.and_then(|entry| Some(entry.initialization_prior?.draw()));
    }
    parameters
}

fn values_of(parameters: &Parameters, model: &Model, graph: &mut Graph) -> Checked<BTreeMap<SymbolId, Node>> {
    let mut nodes: Vec<Node> =
        (0..parameters.free.len() as u32).map(|at| graph.input(Input::Parameter(at))).collect();
    for (_, value) in &parameters.constants {
        nodes.push(graph.constant((*value)?));
    }
    let values = parameters.fields().zip(nodes).map(|(field, node)| {
        let symbol = model.find(field.key()).filter(|&symbol| !model.is_computed(symbol));
        symbol.map(|symbol| (symbol, node)).ok_or_else(|| {
            let message = format!("the model computes {}, so it cannot be a parameter", quoted(field.key()));
            field.key_error(message, "remove it, or its assignment rule")
        })
    });
    values.collect()
}

/// The conditions that measurements have called for so far.
struct Needed<'a> {
    model: &'a Model,
    common: BTreeMap<SymbolId, Node>,
    rows: &'a Conditions<'a>,
    /// By what a row sets, its numbers aside.
    instances: BTreeMap<BTreeMap<SymbolId, Node>, Instance<'a>>,
    /// By pre-equilibration and condition.
    known: BTreeMap<(Option<usize>, &'a str), usize>,
    variants: Vec<StateEquations>,
    conditions: Vec<Condition>,
}

impl<'a> Needed<'a> {
    /// The index of a measurement's condition, and its value and sigma there.
    fn read(
        &mut self,
        measurement: &Measurement<'a>,
        graph: &mut Graph,
    ) -> Result<(usize, [Node; 2]), Fault> {
        let after = measurement.preequilibration.map(|name| self.index(None, name, graph)).transpose()?;
        let index = self.index(after, measurement.condition, graph)?;
        let (instance, _) = self.instance(measurement.condition, graph);
        let [value, sigma] = measurement.formulas.map(|node| instance.resolve(node, graph));
        Ok((index, [value?, sigma?]))
    }

    fn index(&mut self, after: Option<usize>, name: &'a str, graph: &mut Graph) -> Result<usize, Fault> {
        if let Some(&index) = self.known.get(&(after, name)) {
            return Ok(index);
        }
        let reset: Vec<SymbolId> = self.rows[name].keys().copied().collect();
        let (instance, settings) = self.instance(name, graph);
        let initial = if after.is_some() {
            instance.restarted_states(&reset, graph)
        } else {
            instance.initial_states(graph)
        };
        let equations = initial
            .and_then(|initial| {
                Ok(StateEquations {
                    start: 0.0,
                    initial,
                    update: instance.rates(graph)?,
                    events: Default::default(),
                })
            })
            .map_err(|fault| Fault {
                message: format!("{} in the condition `{name}`", fault.message),
                ..fault
            })?;
        let variant = self.variants.iter().rposition(|known| *known == equations).unwrap_or_else(|| {
            self.variants.push(equations);
            self.variants.len() - 1
        });
        let preequilibration =
            after.and_then(|first| Some(self.conditions[first].name.as_ref()?.condition.clone()));
        let conditioning = Some(Conditioning { condition: name.to_owned(), preequilibration });
        self.conditions.push(Condition {
            name: conditioning,
            settings,
            variant,
            after,
            ..Condition::plain(Rows::Times(Vec::new()), None)
        });
        self.known.insert((after, name), self.conditions.len() - 1);
        Ok(self.conditions.len() - 1)
    }

    /// A row's numbers become settings, so that rows that differ only in them share their expressions.
    fn instance(&mut self, name: &str, graph: &mut Graph) -> (&mut Instance<'a>, Vec<f64>) {
        let (mut pattern, mut settings) = (self.rows[name].clone(), Vec::new());
        for node in pattern.values_mut() {
            if let Some(number) = graph.as_constant(*node) {
                *node = graph.input(Input::Setting(settings.len() as u32));
                settings.push(number);
            }
        }
        let instance = self.instances.entry(pattern).or_insert_with_key(|pattern| {
            Instance::new(
                self.model,
                self.common.iter().chain(pattern).map(|(&id, &node)| (id, node)).collect(),
            )
        });
        (instance, settings)
    }
}

fn unused<'a>(system: &System, parameters: &'a [Parameter]) -> impl Iterator<Item = &'a str> {
    let observed = system.observables.iter().flat_map(Observable::nodes);
    let read = system.graph.inputs_of(&system.kind.roots().into_iter().chain(observed).collect::<Vec<_>>());
    let is_unused = move |(index, parameter): &(u32, &Parameter)| {
        !read.contains(&Input::Parameter(*index))
            && parameter.prior.is_none_or(|prior| prior.family.is_none())
    };
    (0..).zip(parameters).filter(is_unused).map(|(_, parameter)| parameter.name.as_str())
}
