//! The observable table: a formula and a noise model for each thing that is measured.

use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::suggest;
use sinodal_expr::{Graph, Input, Node};
use sinodal_formats::tsv::{Cell, Tsv, each_row};
use sinodal_stats::{Family, Noise};

use super::Sbml;
use super::priors::SCALES;

const DENSITIES: &[(&str, Family)] = &[("normal", Family::Normal), ("laplace", Family::Laplace)];
/// Each kind of placeholder, and the column of the measurement table that fills it.
pub(super) const PLACEHOLDERS: [(&str, &str); 2] =
    [("observableParameter", "observableParameters"), ("noiseParameter", "noiseParameters")];

pub(super) struct Observable {
    pub(super) name: String,
    pub(super) value: Node,
    pub(super) sigma: Node,
    pub(super) noise: Noise,
    /// How many of each kind the formulas have.
    pub(super) placeholders: [usize; 2],
}

/// `index` counts from zero.
pub(super) fn placeholder(kind: usize, index: usize, graph: &mut Graph) -> Node {
    graph.input(Input::Column((index * PLACEHOLDERS.len() + kind) as u32))
}

pub(super) fn read(tables: &[Tsv], sbml: &mut Sbml) -> Checked<Vec<Observable>> {
    // Those that a later formula may name: with a placeholder, one would have no value there.
    let mut earlier: BTreeMap<&str, Option<Node>> = BTreeMap::new();
    each_row(tables, |row| {
        let id = row.cell("observableId");
        let mut scope = Scope { name: id.id()?, own: None, earlier: &earlier, placeholders: [0; 2] };
        let value = scope.formula(row.cell("observableFormula"), sbml)?;
        let is_plain = scope.placeholders == [0; 2];
        scope.own = Some(value);
        let observable = Observable {
            name: id.text.to_owned(),
            value,
            sigma: scope.formula(row.cell("noiseFormula"), sbml)?,
            noise: Noise {
                scale: row.cell("observableTransformation").choice(SCALES)?,
                family: row.cell("noiseDistribution").choice(DENSITIES)?,
            },
            placeholders: scope.placeholders,
        };
        earlier.insert(id.text, is_plain.then_some(value)).map_or(Ok(observable), |_| Err(id.repeated()))
    })
}

struct Scope<'a> {
    name: &'a str,
    own: Option<Node>,
    earlier: &'a BTreeMap<&'a str, Option<Node>>,
    placeholders: [usize; 2],
}

impl Scope<'_> {
    fn formula(&mut self, cell: Cell, sbml: &mut Sbml) -> Checked<Node> {
        let Sbml { model, graph, .. } = sbml;
        let mut lookup = |name: &str, graph: &mut Graph| {
            (self.placeholder(name, graph))
                .or_else(|| Some(model.find(name)?.node(graph)))
                .or_else(|| self.own.filter(|_| name == self.name))
                .or_else(|| *self.earlier.get(name)?)
                .or_else(|| matches!(name, "time" | "t").then(|| graph.input(Input::Time)))
        };
        sinodal_sbml::formula(cell.text, graph, &mut lookup).map_err(|fault| {
            let place = fault.place.unwrap_or_default();
            let help = match fault.help.is_empty() {
                true => suggest(&cell.text[place.clone()], &model.names(), "names"),
                false => fault.help,
            };
            cell.error_in(place, fault.message, help)
        })
    }

    fn placeholder(&mut self, name: &str, graph: &mut Graph) -> Option<Node> {
        let front = name.strip_suffix(self.name)?.strip_suffix('_')?;
        let kind = PLACEHOLDERS.iter().position(|(prefix, _)| front.starts_with(prefix))?;
        let number = usize::from(front[PLACEHOLDERS[kind].0.len()..].parse::<u16>().ok()?);
        self.placeholders[kind] = self.placeholders[kind].max(number);
        Some(placeholder(kind, number.checked_sub(1)?, graph))
    }
}
