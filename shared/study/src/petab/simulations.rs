//! The simulations that the measurements call for, each with its equations.

use std::collections::BTreeMap;

use sinodal_expr::{Graph, Input, Node};
use sinodal_model::{Events, Trigger};
use sinodal_problem::{Condition, Conditioning, Rows, StateEquations};
use sinodal_sbml::{Fault, Instance, Model, SymbolId};

use super::conditions::{Changes, Conditions};
use super::experiments::Experiment;
use super::measurements::Measurement;

/// The index of a measurement's simulation, and its value and sigma there.
type Reading = Result<(usize, [Node; 2]), Fault>;
/// What a simulation begins by setting, its numbers aside, and the bits of the time at which it does.
type Outset = (Changes, u64);

pub(super) struct Needed<'a> {
    model: &'a Model,
    /// The parameters' values.
    pub(super) common: Changes,
    instances: BTreeMap<Outset, Instance<'a>>,
    /// By pre-equilibration and name.
    known: BTreeMap<(Option<usize>, &'a str), usize>,
    /// The experiments' pre-equilibrations, by what they set.
    equilibria: BTreeMap<&'a Changes, usize>,
    pub(super) variants: Vec<StateEquations>,
    pub(super) conditions: Vec<Condition>,
    /// For each of those.
    outsets: Vec<Outset>,
}

struct Plan<'a> {
    name: Conditioning,
    /// In place of the model's initial values, which are those at `initialised_at`.
    first: &'a Changes,
    initialised_at: f64,
    start: f64,
    /// The steady state that comes first, and the symbols that do not carry on from it.
    after: Option<(usize, Vec<SymbolId>)>,
    later: Vec<(&'a Changes, &'a Vec<f64>)>,
}

impl<'a> Plan<'a> {
    fn plain(name: &str, first: &'a Changes) -> Plan<'a> {
        let name = Conditioning { condition: name.to_owned(), preequilibration: None };
        Plan { name, first, initialised_at: 0.0, start: 0.0, after: None, later: Vec::new() }
    }
}

impl<'a> Needed<'a> {
    pub(super) fn new(model: &'a Model, common: Changes) -> Needed<'a> {
        let (instances, known, equilibria) = Default::default();
        let (variants, conditions, outsets) = Default::default();
        Needed { model, common, instances, known, equilibria, variants, conditions, outsets }
    }

    /// As in version 1, where a condition after a pre-equilibration sets the model up afresh but for its states.
    pub(super) fn under_conditions(
        &mut self,
        measurement: &Measurement<'a>,
        rows: &Conditions,
        graph: &mut Graph,
    ) -> Reading {
        let Measurement { preequilibration, condition, .. } = *measurement;
        let first = preequilibration
            .map(|name| self.index(None, name, || Plan::plain(name, &rows[name]), graph))
            .transpose()?;
        let plan = || Plan {
            name: Conditioning {
                condition: condition.to_owned(),
                preequilibration: preequilibration.map(str::to_owned),
            },
            after: first.map(|first| (first, rows[condition].keys().copied().collect())),
            ..Plan::plain(condition, &rows[condition])
        };
        let index = self.index(first, condition, plan, graph)?;
        self.read(index, measurement, graph)
    }

    /// As in version 2, where all that a period has set stays so until another sets it.
    pub(super) fn in_experiment(
        &mut self,
        measurement: &Measurement<'a>,
        experiment: &'a Experiment,
        graph: &mut Graph,
    ) -> Reading {
        let (name, Experiment { first, is_preequilibrated, start, later }) =
            (measurement.condition, experiment);
        if *is_preequilibrated && !self.equilibria.contains_key(first) {
            let index = self.add(Plan::plain(&format!("{name} at -inf"), first), graph)?;
            self.equilibria.insert(first, index);
        }
        let after = is_preequilibrated.then(|| self.equilibria[first]);
        let plan = || Plan {
            initialised_at: if after.is_some() { 0.0 } else { *start },
            start: *start,
            after: after.map(|after| (after, Vec::new())),
            later: later.iter().collect(),
            ..Plan::plain(name, first)
        };
        let index = self.index(after, name, plan, graph)?;
        self.read(index, measurement, graph)
    }

    fn read(&mut self, index: usize, measurement: &Measurement, graph: &mut Graph) -> Reading {
        let instance = self.instances.get_mut(&self.outsets[index]).expect("its equations came from one");
        let [value, sigma] = measurement.formulas.map(|node| instance.resolve(node, graph));
        Ok((index, [value?, sigma?]))
    }

    fn index<'p>(
        &mut self,
        after: Option<usize>,
        name: &'a str,
        plan: impl FnOnce() -> Plan<'p>,
        graph: &mut Graph,
    ) -> Result<usize, Fault> {
        if let Some(&index) = self.known.get(&(after, name)) {
            return Ok(index);
        }
        let index = self.add(plan(), graph)?;
        self.known.insert((after, name), index);
        Ok(index)
    }

    fn add(&mut self, plan: Plan, graph: &mut Graph) -> Result<usize, Fault> {
        let mut settings = Settings::default();
        let outset = (settings.pattern_of(plan.first, graph), plan.initialised_at.to_bits());
        let instance = self.instances.entry(outset.clone()).or_insert_with_key(|(pattern, _)| {
            let given = self.common.iter().chain(pattern).map(|(&id, &node)| (id, node));
            Instance::new(self.model, plan.initialised_at, given.collect())
        });
        let equations = equations(&plan, instance, &mut settings, graph).map_err(|fault| {
            match &plan.name.condition[..] {
                "" => fault,
                name => Fault { message: format!("{} in the condition `{name}`", fault.message), ..fault },
            }
        })?;
        let variant = self.variants.iter().rposition(|known| *known == equations).unwrap_or_else(|| {
            self.variants.push(equations);
            self.variants.len() - 1
        });
        self.outsets.push(outset);
        self.conditions.push(Condition {
            name: Some(plan.name),
            settings: settings.0,
            variant,
            after: plan.after.map(|(first, _)| first),
            ..Condition::plain(Rows::Times(Vec::new()), None)
        });
        Ok(self.conditions.len() - 1)
    }
}

fn equations(
    plan: &Plan,
    instance: &mut Instance,
    settings: &mut Settings,
    graph: &mut Graph,
) -> Result<StateEquations, Fault> {
    let initial = match &plan.after {
        Some((_, reset)) => instance.restarted_states(reset, graph)?,
        None => instance.initial_states(graph)?,
    };
    let (update, mut events) = (instance.rates(graph)?, instance.events(graph)?);
    for (changes, times) in &plan.later {
        let trigger = Trigger::At(times.iter().map(|&time| settings.add(time, graph)).collect());
        events.push(instance.change(trigger, &settings.pattern_of(changes, graph), graph)?);
    }
    Ok(StateEquations { start: plan.start, initial, update, events: Events::new(events, Vec::new()) })
}

/// A simulation's own numbers, so that those which differ only in them share their expressions.
#[derive(Default)]
struct Settings(Vec<f64>);

impl Settings {
    fn add(&mut self, number: f64, graph: &mut Graph) -> Node {
        self.0.push(number);
        graph.input(Input::Setting(self.0.len() as u32 - 1))
    }

    fn pattern_of(&mut self, changes: &Changes, graph: &mut Graph) -> Changes {
        let entry = |(&symbol, &node)| {
            (symbol, graph.as_constant(node).map_or(node, |number| self.add(number, graph)))
        };
        changes.iter().map(entry).collect()
    }
}
