//! The parameter table. It becomes a `[parameters]` section, which the study's own then amends.

use sinodal_stats::{PriorDensity, Scale};
use std::collections::BTreeMap;

use sinodal_config::tree::{self, Item, Value};
use sinodal_config::wording::{nearest, quoted};
use sinodal_config::{Checked, Field, Files, Names, Notes, Span, Table, check_all};
use sinodal_formats::tsv::{Row, Tsv, each_row};
use sinodal_method::Draw;

use super::index::Version;
use super::priors::{self, Prior, SCALES};
use super::{Sbml, distributions};
use crate::distributions::SCALE;
use crate::domains;
use crate::free::{MAX, MIN, PER, START};
use crate::parameters::{self, PARAMETERS, Parameters};
use crate::priors::PRIOR;

/// Version 2 has no scales. Positive bounds that are this many times apart get a logarithmic one.
const WIDE_RATIO: f64 = 100.0;

pub(super) struct Listing {
    items: Vec<Item>,
    pub(super) entries: BTreeMap<String, Entry>,
    /// The first heading of the first table.
    header: Span,
    /// The parameters that the SBML model lacks, which only a table can give a use.
    foreign: Vec<(String, Span)>,
}

pub(super) struct Entry {
    nominal: Option<f64>,
    pub(super) prior: Option<PriorDensity>,
    pub(super) starts: Option<Draw>,
}

impl Listing {
    pub(super) fn read(tables: &[Tsv], sbml: &mut Sbml) -> Checked<Listing> {
        let (mut entries, mut foreign) = (BTreeMap::new(), Vec::new());
        let version = sbml.version;
        let has_prior = |row| Ok(is_estimated(row, version)? && distributions::is_given(row));
        let has_priors = version == Version::Two && each_row(tables, has_prior)?.contains(&true);
        let items = each_row(tables, |row| {
            let (item, entry) = read_row(row, version, has_priors)?;
            if sbml.model.find(&item.key).is_none() {
                foreign.push((item.key.clone(), item.span.clone()));
            }
            sbml.model.find_or_add(&item.key);
            if entries.insert(item.key.clone(), entry).is_some() {
                return Err(row.cell("parameterId").repeated());
            }
            Ok(item)
        })?;
        let header = tables[0].headings().next().expect("a table has its required columns").span();
        Ok(Listing { items, entries, header, foreign })
    }

    /// Once every table is read. A misspelt name would leave the model's own value in force.
    pub(super) fn check_all_are_read(&self, sbml: &Sbml) -> Checked<()> {
        let read = sbml.model.symbols_read(&sbml.graph);
        let unlisted: Vec<&str> =
            sbml.model.names().into_iter().filter(|name| !self.entries.contains_key(*name)).collect();
        let is_fixed = |name: &str| {
            self.items.iter().any(|item| item.key == name && matches!(item.value, Value::Number(_)))
        };
        let unread = self.foreign.iter().filter(|(name, _)| {
            sbml.model.find(name).is_some_and(|id| !read.contains(&id)) && is_fixed(name)
        });
        let report = |(name, span): &(String, Span)| {
            let message = format!("neither the model nor another table has {}", quoted(name));
            match nearest(name, &unlisted) {
                Some(meant) => sbml.notes.late_error(
                    span,
                    message,
                    &format!("did you mean {}? If not, remove its row", quoted(meant)),
                ),
                None => {
                    sbml.notes.warn("unused-parameter", message);
                    Ok(())
                }
            }
        };
        check_all(unread.map(report)).map(drop)
    }

    /// The root of a study that holds only `[parameters]`.
    pub(super) fn merged_with(&self, root: &Table, sbml: &Sbml) -> Checked<[Item; 1]> {
        let names = sbml.model.names();
        let known = Names::new(&names, "parameter");
        let amendments = check_all(root.entries(PARAMETERS)?.into_iter().map(|field| {
            known.position_of_key(field)?;
            if let Some(prior) = field.peek(PRIOR) {
                let help = "give it in the parameter table";
                return Err(
                    prior.key_error(format!("{} does not apply to a PEtab problem", prior.name()), help)
                );
            }
            let is_number = !matches!(field.item.value, Value::Text(_));
            if let Some(key) = [domains::INTEGER.name, domains::CHOICES.name]
                .into_iter()
                .find_map(|key| field.peek(key))
                .or((!is_number).then_some(field))
            {
                let message = "a PEtab problem has no whole numbers, choices or words";
                return Err(
                    key.key_error(message, "vary it as a constant under [robustness.vary], or sweep a table")
                );
            }
            if let Some(per) = field.peek(PER) {
                let help = "name a parameter of its own for each condition, in the condition table";
                return Err(per.key_error(format!("{} does not apply to a PEtab problem", per.name()), help));
            }
            Ok(field.item.clone())
        }))?;
        let mut items = self.items.clone();
        tree::merge(&mut items, amendments);
        Ok([Item { value: Value::Table(items), ..Item::new("", PARAMETERS.name, self.header.clone()) }])
    }

    /// Each `start` that the study leaves out is the nominal value, moved inside the bounds.
    pub(super) fn parameters<'a>(
        &self,
        merged: &'a [Item],
        notes: &'a Notes,
        files: &mut Files,
    ) -> Checked<Parameters<'a>> {
        let mut parameters = parameters::read(&Table::root(merged, PARAMETERS, notes), false, files);
        for free in &mut parameters.free {
            if let Ok(variable) = &mut free.variable {
                let inside = self.nominal(free.field).map(|value| value.clamp(variable.min, variable.max));
                variable.start = variable.start.or(inside.filter(|&value| value > 0.0 || !variable.log));
            }
        }
        parameters.variables()?;
        Ok(parameters)
    }

    pub(super) fn nominal(&self, parameter: Field) -> Option<f64> {
        self.entries.get(parameter.key())?.nominal
    }

    /// At the nominal values, inside the bounds or not, except where the study gives a `start`.
    pub(super) fn nominal_point(&self, parameters: &Parameters) -> Checked<Vec<f64>> {
        check_all(parameters.free.iter().map(|free| {
            let start = free.field.peek(START).map(Field::number).transpose()?;
            start.or(self.nominal(free.field)).ok_or_else(|| {
                let message = format!("{} has no value to simulate with", quoted(free.field.key()));
                free.field.key_error(message, "give it a `nominalValue`, or a `start` under [parameters]")
            })
        }))
    }
}

fn is_estimated(row: Row, version: Version) -> Checked<bool> {
    let cell = row.cell("estimate");
    match (version, cell.text.to_ascii_lowercase().as_str()) {
        (Version::One, _) => Ok(cell.number_where("0 or 1", |flag| flag == 0.0 || flag == 1.0)? == 1.0),
        (Version::Two, "true") => Ok(true),
        (Version::Two, "false") => Ok(false),
        (Version::Two, _) => {
            Err(cell.must_be("`true` or `false`", "version 2 of PEtab has these for 1 and 0"))
        }
    }
}

/// `has_priors` is for version 2, where one prior calls for all.
fn read_row(row: Row, version: Version, has_priors: bool) -> Checked<(Item, Entry)> {
    let id = row.cell("parameterId");
    let item = Item::new(PARAMETERS.name, id.id()?, id.span());
    let scale_cell = row.cell("parameterScale");
    let (scale, is_estimated) = (scale_cell.choice(SCALES)?, is_estimated(row, version)?);
    let nominal = row.cell("nominalValue");
    let value = match is_estimated && nominal.is_blank() {
        true => None,
        false => Some(nominal.number_where("a finite number", f64::is_finite)?),
    };
    let mut entry = Entry { nominal: value, prior: None, starts: None };
    if let (Some(value), false) = (value, is_estimated) {
        return Ok((Item { value: Value::Number(value), ..item }, entry));
    }

    let cells = ["lowerBound", "upperBound"].map(|heading| row.cell(heading));
    let mut bounds =
        [cells[0].number()?.unwrap_or(f64::NEG_INFINITY), cells[1].number()?.unwrap_or(f64::INFINITY)];
    let support = match version {
        Version::One => {
            let read = |headings| priors::read(row, headings, scale, bounds);
            entry.starts =
                read(["initializationPriorType", "initializationPriorParameters"])?.map(Prior::draw);
            let prior = read(["objectivePriorType", "objectivePriorParameters"])?;
            entry.prior = prior.and_then(Prior::density);
            prior.and_then(Prior::support)
        }
        Version::Two => {
            if let Some(old) = Some(row.cell("objectivePriorType")).filter(|cell| !cell.is_blank()) {
                return Err(
                    old.error("version 2 of PEtab has no `objectivePriorType`", "use `priorDistribution`")
                );
            }
            let prior = (has_priors && bounds[0] < bounds[1])
                .then(|| distributions::read(row, bounds))
                .transpose()?;
            entry.prior = prior.map(|(density, _)| density);
            prior.map(|(_, support)| support)
        }
    };
    if let Some([low, high]) = support {
        bounds = [bounds[0].max(low), bounds[1].min(high)];
        if bounds[0] > bounds[1] {
            let help = "widen the bounds or the prior";
            return Err(row
                .cell("objectivePriorParameters")
                .error("this prior lies outside the bounds", help));
        }
    }
    if bounds[0] == bounds[1] {
        return Ok((Item { value: Value::Number(bounds[0]), ..item }, entry));
    }
    let key = |key, span, value| Item { value, ..Item::new(&item.name, key, span) };
    let ends = [MIN.name, MAX.name].into_iter().zip(cells).zip(bounds).filter(|(_, bound)| bound.is_finite());
    let mut keys: Vec<Item> =
        ends.map(|((name, cell), bound)| key(name, cell.span(), Value::Number(bound))).collect();
    let is_wide = bounds[0] > 0.0 && bounds[1] >= WIDE_RATIO * bounds[0];
    if scale != Scale::Linear || (version == Version::Two && scale_cell.is_blank() && is_wide) {
        keys.push(key(SCALE.name, scale_cell.span(), Value::Text("log".to_owned())));
    }
    Ok((Item { value: Value::Table(keys), ..item }, entry))
}
