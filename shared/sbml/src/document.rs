//! From the elements of a file to symbols, with their values, rules and reactions.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_expr::{Binary, Graph, Node};

use crate::mathml::{Math, Scope};
use crate::symbols::{Rule, Species, Symbol};
use crate::xml::{self, Element, child, fault, flag, members, name, number, required};
use crate::{Fault, Model, SymbolId};

const MOST_ELEMENTS: u32 = 10_000_000;
/// The stiff solver's factors may grow as the square of this.
const MOST_STATES: usize = 2000;
const SIDES: [(&str, Binary); 2] = [("listOfReactants", Binary::Sub), ("listOfProducts", Binary::Add)];

impl Model {
    /// A local parameter becomes a symbol if `exposed` has it, as `reaction.parameter`.
    pub fn read(text: &str, exposed: &BTreeSet<&str>, graph: &mut Graph) -> Result<Model, Vec<Fault>> {
        let options = roxmltree::ParsingOptions { nodes_limit: MOST_ELEMENTS, ..Default::default() };
        let document = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
            let at = offset_of(text, error.pos());
            vec![Fault::new(at..at, format!("this is not valid XML: {error}"), "export the model again")]
        })?;
        let root = document.root_element();
        let level = level_of(root).map_err(|fault| vec![fault])?;
        let faults = xml::refuse_unsupported(root);
        if !faults.is_empty() {
            return Err(faults);
        }
        let element = child(root, "model")
            .ok_or_else(|| vec![fault(root, "this file has no `model`", "export the model again")])?;
        let mut reader =
            Reader { element, level, exposed, graph, model: Model::default(), math: Math::new(element) };
        reader.read().map_err(|fault| vec![fault])?;
        reader.model.remarks.extend(xml::unknown_attributes(root));
        Ok(reader.model)
    }
}

fn offset_of(text: &str, position: roxmltree::TextPos) -> usize {
    let lines_before = text.split_inclusive('\n').take((position.row as usize).saturating_sub(1));
    let line: usize = lines_before.map(str::len).sum();
    let before = text[line..].chars().take((position.col as usize).saturating_sub(1));
    line + before.map(char::len_utf8).sum::<usize>()
}

fn level_of(root: Element) -> Result<u8, Fault> {
    if name(root) != "sbml" {
        return Err(fault(root, "this is not an SBML file", "name a file whose outermost element is `sbml`"));
    }
    match required(root, "level")? {
        "2" => Ok(2),
        "3" => Ok(3),
        other => {
            Err(fault(root, format!("SBML level {other} is not supported"), "convert it to level 2 or 3"))
        }
    }
}

pub(crate) struct Reader<'a, 'g> {
    element: Element<'a>,
    level: u8,
    exposed: &'g BTreeSet<&'g str>,
    pub(crate) graph: &'g mut Graph,
    pub(crate) model: Model,
    math: Math<'a>,
}

impl<'a> Reader<'a, '_> {
    fn read(&mut self) -> Result<(), Fault> {
        self.declare_all()?;
        self.read_initial_assignments()?;
        for rule in members(self.element, "listOfRules") {
            self.read_rule(rule)?;
        }
        for reaction in members(self.element, "listOfReactions") {
            self.read_reaction(reaction)?;
        }
        if members(self.element, "listOfConstraints").next().is_some() {
            self.model.remarks.push("the SBML model's constraints are not checked".into());
        }
        let is_state = |symbol: &Symbol| match symbol.rule {
            Some(rule) => matches!(rule, Rule::Rate(_)),
            None => symbol.species.is_some(),
        };
        let symbols = &self.model.symbols;
        self.model.states = (0..symbols.len()).filter(|&id| is_state(&symbols[id])).map(SymbolId).collect();
        for event in members(self.element, "listOfEvents") {
            self.read_event(event)?;
        }
        if self.model.states.len() > MOST_STATES {
            let events = if self.model.events.is_empty() { "" } else { " and events" };
            let message = format!("this model has {} states{events}", self.model.states.len());
            return Err(fault(self.element, message, format!("keep to {MOST_STATES}")));
        }
        Ok(())
    }

    fn declare(&mut self, element: Element, value: Option<f64>) -> Result<SymbolId, Fault> {
        let id = required(element, "id")?;
        if self.model.find(id).is_some() {
            return Err(fault(element, format!("`{id}` is defined twice"), "give each its own id"));
        }
        let (place, initial) = (Some(xml::place(element)), value.map(|value| self.graph.constant(value)));
        Ok(self.model.add(Symbol { name: id.to_owned(), place, initial, ..Symbol::default() }))
    }

    pub(crate) fn named_by(&self, element: Element, attribute: &str) -> Result<SymbolId, Fault> {
        let id = required(element, attribute)?;
        let unknown =
            || fault(element, format!("the {attribute} `{id}` is not defined"), "check its spelling");
        self.model.find(id).ok_or_else(unknown)
    }

    fn declare_all(&mut self) -> Result<(), Fault> {
        let mut points = BTreeSet::new();
        for compartment in members(self.element, "listOfCompartments") {
            let size = number(compartment, "size")?;
            let id = self.declare(compartment, size)?;
            if number(compartment, "spatialDimensions")? == Some(0.0) && (self.level == 2 || size.is_none()) {
                points.insert(id);
            }
        }
        for parameter in members(self.element, "listOfParameters") {
            self.declare(parameter, number(parameter, "value")?)?;
        }
        for species in members(self.element, "listOfSpecies") {
            self.declare_species(species, &points)?;
        }
        for reaction in members(self.element, "listOfReactions") {
            let id = self.declare(reaction, None)?;
            self.model.symbols[id.0].rule = Some(Rule::Value(self.graph.constant(0.0)));
            for reference in SIDES.iter().flat_map(|(side, _)| members(reaction, side)) {
                if self.has_symbol(reference) {
                    self.declare(reference, Some(number(reference, "stoichiometry")?.unwrap_or(1.0)))?;
                }
            }
        }
        Ok(())
    }

    /// Only in level 3 does a species reference's id stand for its stoichiometry.
    fn has_symbol(&self, reference: Element) -> bool {
        self.level == 3 && reference.has_attribute("id")
    }

    /// `points` are the compartments without a size, in which there is no concentration.
    fn declare_species(&mut self, element: Element, points: &BTreeSet<SymbolId>) -> Result<(), Fault> {
        let compartment = self.named_by(element, "compartment")?;
        let is_amount = flag(element, "hasOnlySubstanceUnits")? || points.contains(&compartment);
        let (amount, concentration) =
            (number(element, "initialAmount")?, number(element, "initialConcentration")?);
        let owner = [element, self.element].into_iter().find(|owner| owner.has_attribute("conversionFactor"));
        let species = Species {
            diluted_in: (!is_amount).then_some(compartment),
            is_fixed: flag(element, "boundaryCondition")? | flag(element, "constant")?,
            conversion_factor: owner.map(|owner| self.named_by(owner, "conversionFactor")).transpose()?,
            inflow: self.graph.constant(0.0),
        };
        let id = self.declare(element, amount.or(concentration))?;
        let (size, symbol) = (compartment.node(self.graph), &mut self.model.symbols[id.0]);
        symbol.species = Some(species);
        symbol.initial = symbol.initial.map(|value| match (amount.is_some(), is_amount) {
            (true, false) => self.graph.binary(Binary::Div, value, size),
            (false, true) => self.graph.binary(Binary::Mul, value, size),
            _ => value,
        });
        Ok(())
    }

    /// `None` for an element without `math`, which SBML then takes to have no effect.
    pub(crate) fn math_of(
        &mut self,
        owner: Element<'a>,
        locals: &BTreeMap<&str, Node>,
    ) -> Result<Option<Node>, Fault> {
        self.math.of(owner, self.graph, Scope { locals, model: &self.model })
    }

    fn read_initial_assignments(&mut self) -> Result<(), Fault> {
        let mut assigned = BTreeSet::new();
        for assignment in members(self.element, "listOfInitialAssignments") {
            let id = self.named_by(assignment, "symbol")?;
            let Some(value) = self.math_of(assignment, &BTreeMap::new())? else { continue };
            let symbol = &mut self.model.symbols[id.0];
            if !assigned.insert(id) {
                let message = format!("`{}` has two initial assignments", symbol.name);
                return Err(fault(assignment, message, "remove one"));
            }
            symbol.initial = Some(value);
        }
        Ok(())
    }

    fn read_rule(&mut self, element: Element<'a>) -> Result<(), Fault> {
        let id = self.named_by(element, "variable")?;
        let Some(math) = self.math_of(element, &BTreeMap::new())? else { return Ok(()) };
        let rule = if name(element) == "rateRule" { Rule::Rate(math) } else { Rule::Value(math) };
        let symbol = &mut self.model.symbols[id.0];
        match symbol.rule.replace(rule) {
            Some(_) => Err(fault(element, format!("`{}` already has a rule", symbol.name), "remove one")),
            None => Ok(()),
        }
    }

    fn read_reaction(&mut self, reaction: Element<'a>) -> Result<(), Fault> {
        let id = self.named_by(reaction, "id")?;
        let Some(law) = child(reaction, "kineticLaw").map_or(Ok(None), |law| self.read_law(law, id))? else {
            let name = &self.model.symbol(id).name;
            self.model.remarks.push(format!("the reaction `{name}` has no kinetic law, so it never runs"));
            return Ok(());
        };
        self.model.symbols[id.0].rule = Some(Rule::Value(law));
        let speed = id.node(self.graph);
        for (side, sign) in SIDES {
            for reference in members(reaction, side) {
                let stoichiometry = self.stoichiometry(reference)?;
                let target = self.named_by(reference, "species")?;
                let Symbol { name, rule, species, .. } = &mut self.model.symbols[target.0];
                let Some(species) = species else {
                    return Err(fault(reference, format!("`{name}` is not a species"), "name a species"));
                };
                if species.is_fixed {
                    continue;
                }
                if rule.is_some() {
                    let message = format!("both a rule and a reaction change `{name}`");
                    return Err(fault(reference, message, "set its `boundaryCondition`, or remove the rule"));
                }
                let mut flow = self.graph.binary(Binary::Mul, stoichiometry, speed);
                if let Some(factor) = species.conversion_factor {
                    let factor = factor.node(self.graph);
                    flow = self.graph.binary(Binary::Mul, factor, flow);
                }
                species.inflow = self.graph.binary(sign, species.inflow, flow);
            }
        }
        Ok(())
    }

    fn read_law(&mut self, law: Element<'a>, reaction: SymbolId) -> Result<Option<Node>, Fault> {
        let mut locals = BTreeMap::new();
        for local in members(law, "listOfParameters").chain(members(law, "listOfLocalParameters")) {
            let id = required(local, "id")?;
            let missing = || fault(local, format!("the local parameter `{id}` has no value"), "give it one");
            let initial = number(local, "value")?.map(|value| self.graph.constant(value));
            let name = format!("{}.{id}", self.model.symbol(reaction).name);
            let node = if self.exposed.contains(name.as_str()) {
                let place = Some(xml::place(local));
                self.model.add(Symbol { name, place, initial, ..Symbol::default() }).node(self.graph)
            } else {
                initial.ok_or_else(missing)?
            };
            locals.insert(id, node);
        }
        self.math_of(law, &locals)
    }

    fn stoichiometry(&mut self, reference: Element<'a>) -> Result<Node, Fault> {
        if self.has_symbol(reference) {
            return Ok(self.named_by(reference, "id")?.node(self.graph));
        }
        if let Some(owner) = child(reference, "stoichiometryMath")
            && let Some(math) = self.math_of(owner, &BTreeMap::new())?
        {
            return Ok(math);
        }
        Ok(self.graph.constant(number(reference, "stoichiometry")?.unwrap_or(1.0)))
    }
}
