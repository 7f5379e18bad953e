//! A model with some of its values replaced, resolved into time, states and those values.
//!
//! A state is its symbol's value, except for a concentration in a compartment whose size changes:
//! there it is the amount, which only reactions and events move.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_expr::{Binary, Graph, Input, Node};

use crate::symbols::{Reference, Rule};
use crate::{Fault, MOST_NODES, Model, SymbolId};

pub struct Instance<'a> {
    pub(crate) model: &'a Model,
    start: f64,
    given: BTreeMap<SymbolId, Node>,
    resolved: BTreeMap<Reference, Node>,
}

impl<'a> Instance<'a> {
    /// `given` replaces the initial values of symbols that are not computed. It may read other symbols.
    pub fn new(model: &'a Model, start: f64, given: BTreeMap<SymbolId, Node>) -> Instance<'a> {
        Instance { model, start, given, resolved: BTreeMap::new() }
    }

    /// Each state at the start.
    pub fn initial_states(&mut self, graph: &mut Graph) -> Result<Vec<Node>, Fault> {
        let model = self.model;
        let initial = |&state: &SymbolId| {
            let mut value = Reference::value(state).initially().node(graph);
            if let Some(compartment) = self.changing_compartment(state) {
                let size = Reference::value(compartment).initially().node(graph);
                value = graph.binary(Binary::Mul, value, size);
            }
            self.resolve(value, graph)
        };
        model.states.iter().map(initial).collect()
    }

    /// The same, from the states at the end of an earlier simulation: all but those to `reset` carry on.
    pub fn restarted_states(&mut self, reset: &[SymbolId], graph: &mut Graph) -> Result<Vec<Node>, Fault> {
        let states = &self.model.states;
        let nodes: Vec<Node> =
            (0..states.len() as u32).map(|state| graph.input(Input::State(state))).collect();
        let mut fresh = BTreeMap::from([(graph.input(Input::Time), graph.constant(self.start))]);
        for (&state, &node) in states.iter().zip(&nodes) {
            if reset.contains(&state) {
                let value = Reference::value(state).initially().node(graph);
                fresh.insert(node, self.resolve(value, graph)?);
            }
        }
        let restart = |(&state, &node): (&SymbolId, &Node)| match (
            fresh.get(&node),
            self.changing_compartment(state),
        ) {
            (Some(&value), Some(compartment)) => {
                let size = compartment.node(graph);
                let size = self.resolve(size, graph)?;
                let size = graph.substitute(&[size], &fresh)[0];
                Ok(graph.binary(Binary::Mul, value, size))
            }
            (value, _) => Ok(value.copied().unwrap_or(node)),
        };
        states.iter().zip(&nodes).map(restart).collect()
    }

    pub fn rates(&mut self, graph: &mut Graph) -> Result<Vec<Node>, Fault> {
        let model = self.model;
        let rate = |&state: &SymbolId| {
            let rate = match (self.changing_compartment(state), model.symbol(state).species) {
                (Some(_), Some(species)) => species.inflow,
                _ => Reference::rate(state).node(graph),
            };
            self.resolve(rate, graph)
        };
        model.states.iter().map(rate).collect()
    }

    /// `root` without stand-ins. It does not recurse, since rules can form a chain of any length.
    pub fn resolve(&mut self, root: Node, graph: &mut Graph) -> Result<Node, Fault> {
        let mut pending: Vec<(Reference, Option<Node>)> =
            Reference::all_in(graph, root).into_iter().map(|(_, reference)| (reference, None)).collect();
        let mut open = BTreeSet::new();
        while let Some((reference, definition)) = pending.pop() {
            if graph.node_count() > MOST_NODES {
                return Err(self.fault(
                    reference,
                    "makes the problem too large",
                    "use fewer conditions or rules",
                ));
            }
            if let Some(definition) = definition {
                let node = self.substitute(definition, graph);
                self.resolved.insert(reference, node);
            } else if !self.resolved.contains_key(&reference) {
                if !open.insert(reference) {
                    return Err(self.fault(
                        reference,
                        "is defined through itself",
                        "break the circle of assignments",
                    ));
                }
                let definition = self.definition(reference, graph)?;
                pending.push((reference, Some(definition)));
                pending.extend(
                    Reference::all_in(graph, definition).into_iter().map(|(_, reference)| (reference, None)),
                );
            }
        }
        Ok(self.substitute(root, graph))
    }

    fn substitute(&self, root: Node, graph: &mut Graph) -> Node {
        let references = Reference::all_in(graph, root).into_iter();
        graph.substitute(
            &[root],
            &references.map(|(node, reference)| (node, self.resolved[&reference])).collect(),
        )[0]
    }

    fn fault(&self, reference: Reference, predicate: &str, help: &str) -> Fault {
        let symbol = self.model.symbol(reference.symbol);
        Fault {
            place: symbol.place.clone(),
            message: format!("`{}` {predicate}", symbol.name),
            help: help.into(),
        }
    }

    /// The compartment of a species whose state is an amount though its symbol is not.
    pub(crate) fn changing_compartment(&self, state: SymbolId) -> Option<SymbolId> {
        let symbol = self.model.symbol(state);
        let compartment = symbol.species?.diluted_in?;
        let home = self.model.symbol(compartment);
        (symbol.rule.is_none() && (home.rule.is_some() || home.jumps)).then_some(compartment)
    }

    /// In terms of other references.
    fn definition(&self, reference: Reference, graph: &mut Graph) -> Result<Node, Fault> {
        let symbol = self.model.symbol(reference.symbol);
        let node = match symbol.rule {
            Some(Rule::Value(_)) if reference.is_rate => {
                let help = "SBML allows `rateOf` only where no assignment rule is involved";
                return Err(self.fault(reference, "is computed by a rule, so it has no rate to take", help));
            }
            Some(Rule::Value(value)) => value,
            Some(Rule::Rate(rate)) if reference.is_rate => rate,
            None if reference.is_rate => self.rate_by_reactions(reference.symbol, graph),
            _ if reference.at_start => {
                self.given.get(&reference.symbol).copied().or(symbol.initial).ok_or_else(|| {
                    self.fault(
                        reference,
                        "has no value",
                        "give it one in the model, or in a table of the problem",
                    )
                })?
            }
            _ => self.running_value(reference.symbol, graph),
        };
        if !reference.at_start {
            return Ok(node);
        }
        let mut earlier = BTreeMap::from([(graph.input(Input::Time), graph.constant(self.start))]);
        for (node, reference) in Reference::all_in(graph, node) {
            earlier.insert(node, reference.initially().node(graph));
        }
        Ok(graph.substitute(&[node], &earlier)[0])
    }

    fn running_value(&self, symbol: SymbolId, graph: &mut Graph) -> Node {
        let Ok(index) = self.model.states.binary_search(&symbol) else {
            return Reference::value(symbol).initially().node(graph);
        };
        let state = graph.input(Input::State(index as u32));
        self.changing_compartment(symbol).map_or(state, |compartment| {
            let size = compartment.node(graph);
            graph.binary(Binary::Div, state, size)
        })
    }

    fn rate_by_reactions(&self, symbol: SymbolId, graph: &mut Graph) -> Node {
        let Some(species) = self.model.symbol(symbol).species else { return graph.constant(0.0) };
        let Some(compartment) = species.diluted_in else { return species.inflow };
        let mut gain = species.inflow;
        if self.changing_compartment(symbol).is_some() {
            let (value, growth) = (symbol.node(graph), Reference::rate(compartment).node(graph));
            let dilution = graph.binary(Binary::Mul, value, growth);
            gain = graph.binary(Binary::Sub, gain, dilution);
        }
        if graph.as_constant(gain) == Some(0.0) {
            return gain;
        }
        let size = compartment.node(graph);
        graph.binary(Binary::Div, gain, size)
    }
}
