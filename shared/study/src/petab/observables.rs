//! The observable table: a formula and a noise model for each thing that is measured.

use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::quoted;
use sinodal_expr::{Graph, Input, Node};
use sinodal_formats::tsv::{Cell, Row, Tsv, each_row};
use sinodal_stats::{Family, Noise, Scale};

use super::Sbml;
use super::index::Version;
use super::priors::SCALES;

const DENSITIES: &[(&str, Family)] = &[("normal", Family::Normal), ("laplace", Family::Laplace)];
/// Version 2 has the scale in the distribution's name.
const DISTRIBUTIONS: &[(&str, (Family, Scale))] = &[
    ("normal", (Family::Normal, Scale::Linear)),
    ("log-normal", (Family::Normal, Scale::Log)),
    ("log10-normal", (Family::Normal, Scale::Log10)),
    ("laplace", (Family::Laplace, Scale::Linear)),
    ("log-laplace", (Family::Laplace, Scale::Log)),
];
/// The columns in which version 2 lists each kind of placeholder.
pub(super) const PLACEHOLDER_LISTS: [&str; 2] = ["observablePlaceholders", "noisePlaceholders"];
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
        let listed = (sbml.version == Version::Two).then(|| listed_placeholders(row, sbml)).transpose()?;
        let mut scope = Scope { name: id.id()?, own: None, earlier: &earlier, listed, placeholders: [0; 2] };
        let value = scope.formula(row.cell("observableFormula"), sbml)?;
        let is_plain = scope.placeholders == [0; 2];
        scope.own = Some(value);
        let observable = Observable {
            name: id.text.to_owned(),
            value,
            sigma: scope.formula(row.cell("noiseFormula"), sbml)?,
            noise: read_noise(row, sbml.version)?,
            placeholders: scope.listed.map_or(scope.placeholders, |listed| listed.map(|names| names.len())),
        };
        earlier.insert(id.text, is_plain.then_some(value)).map_or(Ok(observable), |_| Err(id.repeated()))
    })
}

fn read_noise(row: Row, version: Version) -> Checked<Noise> {
    let (transformation, distribution) =
        (row.cell("observableTransformation"), row.cell("noiseDistribution"));
    let scale = transformation.choice(SCALES)?;
    match (version, scale) {
        (Version::One, _) => Ok(Noise { scale, family: distribution.choice(DENSITIES)? }),
        (Version::Two, Scale::Linear) => {
            distribution.choice(DISTRIBUTIONS).map(|(family, scale)| Noise { family, scale })
        }
        (Version::Two, _) => Err(transformation.error(
            "version 2 of PEtab has no `observableTransformation`",
            "remove it, and write `log-normal` or `log-laplace` under `noiseDistribution`",
        )),
    }
}

fn listed_placeholders<'a>(row: Row<'a>, sbml: &Sbml) -> Checked<[Vec<&'a str>; 2]> {
    let (cells, mut seen) = (PLACEHOLDER_LISTS.map(|heading| row.cell(heading)), Vec::new());
    for (cell, name) in
        cells.into_iter().flat_map(|cell| cell.parts().into_iter().map(move |name| (cell, name)))
    {
        if seen.contains(&name) || sbml.model.find(name).is_some() {
            return Err(
                cell.error(format!("{} is a name already", quoted(name)), "give the placeholder its own")
            );
        }
        seen.push(name);
    }
    Ok(cells.map(Cell::parts))
}

struct Scope<'a> {
    name: &'a str,
    own: Option<Node>,
    earlier: &'a BTreeMap<&'a str, Option<Node>>,
    /// The placeholders of each kind. `None` in version 1, where their names say what they are.
    listed: Option<[Vec<&'a str>; 2]>,
    /// The highest number of each kind that a formula has read.
    placeholders: [usize; 2],
}

impl Scope<'_> {
    fn formula(&mut self, cell: Cell, sbml: &mut Sbml) -> Checked<Node> {
        sbml.formula(cell, |name, symbol, graph| {
            (self.placeholder(name, graph))
                .or_else(|| Some(symbol?.node(graph)))
                .or_else(|| self.own.filter(|_| name == self.name))
                .or_else(|| *self.earlier.get(name)?)
        })
    }

    fn placeholder(&mut self, name: &str, graph: &mut Graph) -> Option<Node> {
        let (kind, number) = match &self.listed {
            Some(listed) => (0..)
                .zip(listed)
                .find_map(|(kind, names)| Some((kind, 1 + names.iter().position(|own| *own == name)?)))?,
            None => {
                let front = name.strip_suffix(self.name)?.strip_suffix('_')?;
                let kind = PLACEHOLDERS.iter().position(|(prefix, _)| front.starts_with(prefix))?;
                (kind, usize::from(front[PLACEHOLDERS[kind].0.len()..].parse::<u16>().ok()?))
            }
        };
        self.placeholders[kind] = self.placeholders[kind].max(number);
        Some(placeholder(kind, number.checked_sub(1)?, graph))
    }
}
