//! Joins the model and the tables into one problem.

use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::{listed, quoted};
use sinodal_expr::{Graph, Input, Node};
use sinodal_model::SolverOptions;
use sinodal_problem::{
    At, Data, Loss, Objective, Observable, Observation, Output, Parameter, Problem, Rows, System, SystemKind,
};
use sinodal_sbml::{Model, SymbolId};
use sinodal_stats::PriorFamily;

use super::conditions::ConditionTable;
use super::experiments::Experiments;
use super::index::Version;
use super::measurements::Measurement;
use super::parameters::Listing;
use super::simulations::Needed;
use super::{Sbml, observables, report};
use crate::parameters::Parameters;

pub(super) struct Parts<'a> {
    pub(super) parameters: &'a Parameters<'a>,
    pub(super) listing: &'a Listing,
    pub(super) conditions: &'a ConditionTable<'a>,
    pub(super) experiments: &'a Experiments<'a>,
    pub(super) observables: &'a [observables::Observable],
    pub(super) measurements: &'a [Measurement<'a>],
}

/// It has the measured data, and no seed yet.
pub(super) fn assemble(sbml: Sbml, parts: &Parts, options: Checked<SolverOptions>) -> Checked<Problem> {
    let Sbml { version, model, mut graph, source, notes } = sbml;
    let mut needed = Needed::new(&model, values_of(parts.parameters, &model, &mut graph)?);
    let (mut observables, mut known, mut observations) = (Vec::new(), BTreeMap::new(), Vec::new());
    for measurement in parts.measurements {
        let read = match version {
            Version::One => needed.under_conditions(measurement, &parts.conditions.rows, &mut graph),
            Version::Two => {
                needed.in_experiment(measurement, &parts.experiments[measurement.condition], &mut graph)
            }
        };
        let (condition, [value, sigma]) = read.map_err(|fault| report(fault, &source, notes))?;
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
        parameter.prior = entry.and_then(|entry| entry.prior);
        parameter.starts = entry.and_then(|entry| entry.starts);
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

fn unused<'a>(system: &System, parameters: &'a [Parameter]) -> impl Iterator<Item = &'a str> {
    let observed = system.observables.iter().flat_map(Observable::nodes);
    let read = system.graph.inputs_of(&system.kind.roots().into_iter().chain(observed).collect::<Vec<_>>());
    let is_unused = move |(index, parameter): &(u32, &Parameter)| {
        !read.contains(&Input::Parameter(*index))
            && parameter.prior.is_none_or(|prior| prior.family == PriorFamily::Uniform)
    };
    (0..).zip(parameters).filter(is_unused).map(|(_, parameter)| parameter.name.as_str())
}
