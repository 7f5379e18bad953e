//! A model's named quantities, and the stand-ins by which expressions refer to them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use sinodal_expr::{Graph, Input, Node, Op};
use sinodal_model::When;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SymbolId(pub(crate) usize);

impl SymbolId {
    /// Stands for the symbol's value until an [`Instance`](crate::Instance) resolves it.
    pub fn node(self, graph: &mut Graph) -> Node {
        Reference::value(self).node(graph)
    }
}

#[derive(Default)]
pub struct Model {
    pub(crate) symbols: Vec<Symbol>,
    pub(crate) ids: BTreeMap<String, SymbolId>,
    /// The symbols that are integrated: species without an assignment rule, and all that a rate rule or an event
    /// changes. Ascending.
    pub(crate) states: Vec<SymbolId>,
    pub(crate) events: Vec<Event>,
    /// Sentences on what the file holds that has no effect.
    pub remarks: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Symbol {
    pub(crate) name: String,
    pub(crate) place: Option<Range<usize>>,
    /// From its initial assignment, or else its attributes.
    pub(crate) initial: Option<Node>,
    pub(crate) rule: Option<Rule>,
    pub(crate) species: Option<Species>,
    /// Whether an event may set it.
    pub(crate) jumps: bool,
}

/// Its nodes hold stand-ins.
pub(crate) struct Event {
    /// Without a memory yet.
    pub(crate) when: When,
    /// Holds whether the trigger was true when last tested. It has no name in the model.
    pub(crate) memory: SymbolId,
    pub(crate) changes: BTreeMap<SymbolId, Node>,
}

#[derive(Clone, Copy)]
pub(crate) enum Rule {
    /// An assignment rule, or a reaction's kinetic law.
    Value(Node),
    Rate(Node),
}

#[derive(Clone, Copy)]
pub(crate) struct Species {
    /// The compartment, where the symbol means a concentration and not an amount.
    pub(crate) diluted_in: Option<SymbolId>,
    /// A constant or boundary species, which reactions leave alone.
    pub(crate) is_fixed: bool,
    pub(crate) conversion_factor: Option<SymbolId>,
    /// The amount that reactions add in unit time.
    pub(crate) inflow: Node,
}

impl Model {
    pub fn find(&self, name: &str) -> Option<SymbolId> {
        self.ids.get(name).copied()
    }

    pub fn names(&self) -> Vec<&str> {
        self.ids.keys().map(String::as_str).collect()
    }

    /// The symbol of this name, which is added as a parameter without a value if the model lacks it.
    pub fn find_or_add(&mut self, name: &str) -> SymbolId {
        self.find(name).unwrap_or_else(|| self.add(Symbol { name: name.to_owned(), ..Symbol::default() }))
    }

    /// Gives a symbol a second name.
    pub fn alias(&mut self, name: &str, symbol: SymbolId) {
        self.ids.insert(name.to_owned(), symbol);
    }

    /// Makes a state of a symbol that is not computed, so that [`Instance::change`](crate::Instance::change) can set it.
    pub fn let_jump(&mut self, symbol: SymbolId) {
        self.symbols[symbol.0].jumps = true;
        if let Err(place) = self.states.binary_search(&symbol) {
            self.states.insert(place, symbol);
        }
    }

    pub fn has_delayed_events(&self) -> bool {
        self.events.iter().any(|event| event.when.delay.is_some())
    }

    /// Whether a rule or a kinetic law gives its value at all times, so that nothing else can.
    pub fn is_computed(&self, symbol: SymbolId) -> bool {
        matches!(self.symbol(symbol).rule, Some(Rule::Value(_)))
    }

    pub fn is_state(&self, symbol: SymbolId) -> bool {
        self.states.binary_search(&symbol).is_ok()
    }

    /// Those that any expression in `graph` has named so far.
    pub fn symbols_read(&self, graph: &Graph) -> BTreeSet<SymbolId> {
        graph.nodes().filter_map(|node| Some(Reference::of(graph, node)?.symbol)).collect()
    }

    /// Once every expression is in `graph`. A source or a sink often has no value, and needs none if nothing reads it.
    pub fn fill_unread_species(&mut self, graph: &mut Graph) {
        let read = self.symbols_read(graph);
        for (id, symbol) in self.symbols.iter_mut().enumerate() {
            let is_fixed = symbol.rule.is_none() && symbol.species.is_some_and(|species| species.is_fixed);
            if is_fixed && symbol.initial.is_none() && !read.contains(&SymbolId(id)) {
                symbol.initial = Some(graph.constant(0.0));
            }
        }
    }

    /// Without the triggers' memories.
    pub fn state_count(&self) -> usize {
        self.states.len() - self.events.len()
    }

    pub(crate) fn symbol(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0]
    }

    pub(crate) fn add(&mut self, symbol: Symbol) -> SymbolId {
        let id = SymbolId(self.symbols.len());
        self.ids.insert(symbol.name.clone(), id);
        self.symbols.push(symbol);
        id
    }
}

/// One of the four things that an expression can ask of a symbol. In a graph it is an `Input::Symbol`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Reference {
    pub(crate) symbol: SymbolId,
    pub(crate) is_rate: bool,
    pub(crate) at_start: bool,
}

impl Reference {
    pub(crate) fn value(symbol: SymbolId) -> Reference {
        Reference { symbol, is_rate: false, at_start: false }
    }

    pub(crate) fn rate(symbol: SymbolId) -> Reference {
        Reference { is_rate: true, ..Reference::value(symbol) }
    }

    pub(crate) fn initially(self) -> Reference {
        Reference { at_start: true, ..self }
    }

    pub(crate) fn node(self, graph: &mut Graph) -> Node {
        let code = 4 * self.symbol.0 as u32 + 2 * u32::from(self.is_rate) + u32::from(self.at_start);
        graph.input(Input::Symbol(code))
    }

    pub(crate) fn of(graph: &Graph, node: Node) -> Option<Reference> {
        let Op::Input(Input::Symbol(code)) = graph.op(node) else { return None };
        Some(Reference {
            symbol: SymbolId(code as usize / 4),
            is_rate: code & 2 != 0,
            at_start: code & 1 != 0,
        })
    }

    pub(crate) fn all_in(graph: &Graph, root: Node) -> Vec<(Node, Reference)> {
        graph
            .reachable(&[root])
            .into_iter()
            .filter_map(|node| Some((node, Reference::of(graph, node)?)))
            .collect()
    }
}
