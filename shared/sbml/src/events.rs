//! Events: how they are read, and what their assignments do to the states.

use std::collections::BTreeMap;

use sinodal_expr::{Binary, Graph, Input, Node};
use sinodal_model::{Trigger, When};

use crate::document::Reader;
use crate::symbols::{Event, Symbol};
use crate::xml::{Element, child, fault, flag, members};
use crate::{Fault, Instance, SymbolId};

type Changes = BTreeMap<SymbolId, Node>;

/// What a change of a compartment's size leaves as it was, of the species that the model has as concentrations.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    /// As in SBML. A concentration that is set with the size is one in the size before.
    Amounts,
    /// As in PEtab.
    Concentrations,
}

/// Level 2 lacks some of an event's attributes, and behaves as if each were true.
fn is_set(element: Element, attribute: &str) -> Result<bool, Fault> {
    if element.has_attribute(attribute) { flag(element, attribute) } else { Ok(true) }
}

impl<'a> Reader<'a, '_> {
    pub(crate) fn read_event(&mut self, event: Element<'a>) -> Result<(), Fault> {
        let mut math =
            |part| child(event, part).map_or(Ok(None), |owner| self.math_of(owner, &BTreeMap::new()));
        let (test, delay, priority) = (math("trigger")?, math("delay")?, math("priority")?);
        let changes = self.read_changes(event)?;
        let (Some(trigger), Some(test), false) = (child(event, "trigger"), test, changes.is_empty()) else {
            let name = event.attribute("id").map_or("an event".to_owned(), |id| format!("the event `{id}`"));
            self.model.remarks.push(format!("{name} lacks a trigger or an assignment, so it does nothing"));
            return Ok(());
        };
        let when = When {
            delay,
            priority,
            is_persistent: is_set(trigger, "persistent")?,
            takes_values_early: is_set(event, "useValuesFromTriggerTime")?,
            ..When::plain(test)
        };
        let memory = SymbolId(self.model.symbols.len());
        let initial = Some(self.graph.constant(f64::from(is_set(trigger, "initialValue")?)));
        self.model.symbols.push(Symbol { initial, ..Symbol::default() });
        changes.keys().chain([&memory]).for_each(|&symbol| self.model.let_jump(symbol));
        self.model.events.push(Event { when, memory, changes });
        Ok(())
    }

    fn read_changes(&mut self, event: Element<'a>) -> Result<Changes, Fault> {
        let mut changes = BTreeMap::new();
        for assignment in members(event, "listOfEventAssignments") {
            let target = self.named_by(assignment, "variable")?;
            let Some(value) = self.math_of(assignment, &BTreeMap::new())? else { continue };
            let name = &self.model.symbol(target).name;
            if self.model.is_computed(target) {
                let message = format!("the model computes `{name}`, so an event cannot set it");
                return Err(fault(assignment, message, "set what its rule reads instead"));
            }
            if changes.insert(target, value).is_some() {
                return Err(fault(assignment, format!("this event sets `{name}` twice"), "remove one"));
            }
        }
        Ok(changes)
    }
}

impl Instance<'_> {
    /// The model's own.
    pub fn events(&mut self, graph: &mut Graph) -> Result<Vec<sinodal_model::Event>, Fault> {
        let model = self.model;
        let resolved = |Event { when, memory, changes }: &Event| {
            let mut when = When { memory: Some(self.state_of(*memory)), ..when.clone() };
            for node in
                [Some(&mut when.test), when.delay.as_mut(), when.priority.as_mut()].into_iter().flatten()
            {
                *node = self.resolve(*node, graph)?;
            }
            self.assign(Trigger::When(when), changes, Kept::Amounts, graph)
        };
        model.events.iter().map(resolved).collect()
    }

    /// A change of PEtab's conditions: new values, all at once, for symbols that may jump.
    pub fn change(
        &mut self,
        trigger: Trigger,
        changes: &Changes,
        graph: &mut Graph,
    ) -> Result<sinodal_model::Event, Fault> {
        self.assign(trigger, changes, Kept::Concentrations, graph)
    }

    fn assign(
        &mut self,
        trigger: Trigger,
        changes: &Changes,
        kept: Kept,
        graph: &mut Graph,
    ) -> Result<sinodal_model::Event, Fault> {
        let model = self.model;
        let values = changes.values().map(|&value| self.resolve(value, graph)).collect::<Result<_, _>>()?;
        let places = (0..).map(|place| graph.input(Input::Covariate(place)));
        let new: Changes = changes.keys().copied().zip(places).collect();
        let afterwards: BTreeMap<Node, Node> = new
            .iter()
            .map(|(&symbol, &value)| (graph.input(Input::State(self.state_of(symbol) as u32)), value))
            .collect();
        let mut assignments = Vec::new();
        for (index, &state) in model.states.iter().enumerate() {
            let compartment = model.symbol(state).species.and_then(|species| species.diluted_in);
            let is_resized = compartment.is_some_and(|compartment| new.contains_key(&compartment));
            // If not, it is the concentration itself.
            let holds_amount = self.changing_compartment(state).is_some();
            let mut value = match new.get(&state) {
                Some(&value) => value,
                None if is_resized && holds_amount != (kept == Kept::Amounts) => {
                    self.resolve(state.node(graph), graph)?
                }
                None => continue,
            };
            if let Some(compartment) = compartment.filter(|_| holds_amount || is_resized) {
                let before = self.resolve(compartment.node(graph), graph)?;
                let after = graph.substitute(&[before], &afterwards)[0];
                let factor = match (kept, holds_amount) {
                    (Kept::Amounts, true) => before,
                    (Kept::Amounts, false) => graph.binary(Binary::Div, before, after),
                    (Kept::Concentrations, true) => after,
                    (Kept::Concentrations, false) => graph.constant(1.0),
                };
                value = graph.binary(Binary::Mul, value, factor);
            }
            assignments.push((index, value));
        }
        Ok(sinodal_model::Event { trigger, values, assignments })
    }

    fn state_of(&self, symbol: SymbolId) -> usize {
        self.model.states.binary_search(&symbol).expect("a symbol that may jump is a state")
    }
}
