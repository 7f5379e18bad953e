//! Joins the model and the tables into conditions to solve and terms to read from them.

use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::{listed, quoted};
use sinodal_expr::{Excerpt, Graph, Input, Node};
use sinodal_method::Likelihood;
use sinodal_model::{Condition, Protocol, Reading, SolverOptions};
use sinodal_problem::{Conditioning, LikelihoodProblem, Measured, SimulationRow};
use sinodal_sbml::{Fault, Instance, Model, SymbolId};

use super::conditions::{ConditionTable, Conditions};
use super::measurements::Measurement;
use super::observables::Observable;
use super::parameters::Listing;
use super::{Sbml, report};
use crate::parameters::Parameters;

/// For states of order one or more.
const ATOL: f64 = 1e-12;

pub(super) struct Parts<'a> {
    pub(super) parameters: &'a Parameters<'a>,
    pub(super) listing: &'a Listing,
    pub(super) conditions: &'a ConditionTable<'a>,
    pub(super) observables: &'a [Observable],
    pub(super) measurements: &'a [Measurement<'a>],
}

/// Its solver has the default options.
pub(super) fn assemble(sbml: Sbml, parts: &Parts) -> Checked<LikelihoodProblem> {
    let Sbml { model, mut graph, source, notes } = sbml;
    let common = values_of(parts.parameters, &model, &mut graph)?;
    let mut solved = Solved {
        model: &model,
        common,
        rows: &parts.conditions.rows,
        instances: BTreeMap::new(),
        known: BTreeMap::new(),
        conditions: Vec::new(),
    };
    let (mut densities, mut terms, mut measured) = (Vec::new(), [Vec::new(), Vec::new()], Vec::new());
    let mut add = |density, nodes: [Node; 2], at, datum| {
        densities.push(density);
        terms.iter_mut().zip(nodes).for_each(|(terms, node)| terms.push(Reading { at, node, datum }));
    };
    for measurement in parts.measurements {
        let &Measurement { observable, preequilibration, condition, time, observed, .. } = measurement;
        let (index, [value, sigma]) =
            solved.read(measurement, &mut graph).map_err(|fault| report(fault, &source, notes))?;
        let Observable { name, scale, density, .. } = &parts.observables[observable];
        let (datum, at) = (graph.input(Reading::DATUM), Some((index, time)));
        let residual = scale.residual(value, datum, sigma, &mut graph);
        add(*density, [residual, scale.log_divisor(*density, datum, sigma, &mut graph)], at, observed);
        let conditioning = Conditioning {
            condition: condition.to_owned(),
            preequilibration: preequilibration.map(str::to_owned),
        };
        let row = SimulationRow {
            coordinates: vec![time],
            output: name.clone(),
            conditioning: Some(conditioning),
            observed: Some(observed),
            model: f64::NAN,
            residual: None,
        };
        measured.push(Measured { row, model: Reading { at, node: value, datum: observed } });
    }
    let entries = parts.parameters.free.iter().map(|free| parts.listing.entries.get(free.field.key()));
    for (index, entry) in (0..).zip(entries.clone()) {
        let parameter = graph.input(Input::Parameter(index));
        if let Some((density, nodes)) =
            entry.and_then(|entry| entry.objective_prior?.terms(parameter, &mut graph))
        {
            add(density, nodes, None, 0.0);
        }
    }

    let options = default_options(&graph, &solved.conditions, parts.parameters);
    let parameter_count = parts.parameters.free.len();
    let protocol =
        Protocol { graph, parameter_count, options, conditions: solved.conditions, readings: terms.concat() };
    let unused = listed(unused(&protocol, parts.parameters).into_iter().map(quoted));
    if !unused.is_empty() {
        notes.warn("unused-parameter", format!("no measurement or prior depends on {unused}"));
    }
    Ok(LikelihoodProblem {
        protocol,
        likelihood: Likelihood { observations: measured.len(), densities },
        measured,
        draws: entries.map(|entry| Some(entry?.initialization_prior?.draw())).collect(),
        responses: Vec::new(),
    })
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
struct Solved<'a> {
    model: &'a Model,
    common: BTreeMap<SymbolId, Node>,
    rows: &'a Conditions<'a>,
    /// By what a row sets, its numbers aside.
    instances: BTreeMap<BTreeMap<SymbolId, Node>, Instance<'a>>,
    /// By pre-equilibration and condition.
    known: BTreeMap<(Option<usize>, &'a str), usize>,
    conditions: Vec<Condition>,
}

impl<'a> Solved<'a> {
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
        let (instance, settings) = self.instance(name, graph);
        let initial =
            if after.is_some() { instance.restarted_states(graph) } else { instance.initial_states(graph) };
        let condition = initial
            .and_then(|initial| Ok(Condition { after, initial, rates: instance.rates(graph)?, settings }))
            .map_err(|fault| Fault {
                message: format!("{} in the condition `{name}`", fault.message),
                ..fault
            })?;
        self.conditions.push(condition);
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

/// Models in moles or molar have states far below one, and `atol` follows them down.
fn default_options(graph: &Graph, conditions: &[Condition], parameters: &Parameters) -> SolverOptions {
    let mut largest: f64 = 0.0;
    for condition in conditions {
        let input = |input| match input {
            Input::Parameter(index) => parameters.free[index as usize]
                .variable
                .ok()
                .and_then(|variable| variable.start)
                .unwrap_or(f64::NAN),
            Input::Setting(index) => condition.settings[index as usize],
            _ => f64::NAN,
        };
        let initial = Excerpt::new(graph, &condition.initial);
        largest = initial.evaluate(&input, &mut Vec::new()).map(f64::abs).fold(largest, f64::max);
    }
    let decades = if largest > 0.0 { libm::log10(largest).ceil().clamp(-100.0, 0.0) } else { 0.0 };
    let atol = format!("{:.0e}", ATOL * libm::exp10(decades)).parse().unwrap_or(ATOL);
    SolverOptions { atol, ..SolverOptions::default() }
}

fn unused<'a>(protocol: &Protocol, parameters: &Parameters<'a>) -> Vec<&'a str> {
    let solved = protocol.conditions.iter().flat_map(|each| each.initial.iter().chain(&each.rates)).copied();
    let roots: Vec<Node> = solved.chain(protocol.readings.iter().map(|reading| reading.node)).collect();
    let read = protocol.graph.inputs_of(&roots);
    let free = (0..).zip(&parameters.free).filter(|(index, _)| !read.contains(&Input::Parameter(*index)));
    free.map(|(_, free)| free.field.key()).collect()
}
