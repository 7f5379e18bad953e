//! The experiment table of version 2: which conditions apply, and from when.

use std::collections::BTreeMap;

use sinodal_config::Checked;
use sinodal_config::wording::quoted;
use sinodal_formats::tsv::{Tsv, each_row};
use sinodal_order::Order;

use super::Sbml;
use super::conditions::{Changes, Conditions};

/// By id. The empty id is for the model as it is.
pub(super) type Experiments<'a> = BTreeMap<&'a str, Experiment>;

#[derive(Default)]
pub(super) struct Experiment {
    /// Those of its first period, which take the place of the model's initial values.
    pub(super) first: Changes,
    /// Whether the first period lasts until a steady state, from which the next begins.
    pub(super) is_preequilibrated: bool,
    /// Its first finite time.
    pub(super) start: f64,
    /// The other periods' changes, each with the times at which it is made.
    pub(super) later: BTreeMap<Changes, Vec<f64>>,
}

pub(super) fn read<'a>(
    tables: &'a [Tsv],
    conditions: &Conditions,
    sbml: &mut Sbml,
) -> Checked<Experiments<'a>> {
    let mut periods: BTreeMap<&str, BTreeMap<u64, Changes>> = BTreeMap::new();
    each_row(tables, |row| {
        // Adding zero turns -0 into 0.
        let time =
            row.cell("time").number_where("a finite number or `-inf`", |time| time < f64::INFINITY)? + 0.0;
        let changes =
            periods.entry(row.cell("experimentId").id()?).or_default().entry(time.to_bits()).or_default();
        let id = row.cell("conditionId");
        if id.is_blank() {
            return Ok(());
        }
        let unknown = || id.unknown("condition", id.text, &Vec::from_iter(conditions.keys().copied()));
        let own = conditions.get(id.text).ok_or_else(unknown)?;
        if own.keys().any(|target| changes.contains_key(target)) {
            let message = format!("{} sets what another condition sets at this time", quoted(id.text));
            return Err(id.error(message, "leave each target to one of them"));
        }
        changes.extend(own);
        Ok(())
    })?;
    let mut experiments =
        Experiments::from_iter(periods.into_iter().map(|(id, own)| (id, Experiment::new(own))));
    for changes in experiments.values().flat_map(|experiment| experiment.later.keys()) {
        changes.keys().for_each(|&target| sbml.model.let_jump(target));
    }
    experiments.insert("", Experiment::default());
    Ok(experiments)
}

impl Experiment {
    /// There is at least one period, under the bits of its time.
    fn new(periods: BTreeMap<u64, Changes>) -> Experiment {
        let mut periods =
            Vec::from_iter(periods.into_iter().map(|(bits, changes)| (f64::from_bits(bits), changes)));
        periods.order_by(|a, b| a.0.total_cmp(&b.0));
        let start = periods.iter().map(|&(time, _)| time).find(|time| time.is_finite()).unwrap_or(0.0);
        let (time, first) = periods.remove(0);
        let mut later: BTreeMap<Changes, Vec<f64>> = BTreeMap::new();
        for (time, changes) in periods.into_iter().filter(|(_, changes)| !changes.is_empty()) {
            later.entry(changes).or_default().push(time);
        }
        Experiment { first, is_preequilibrated: time.is_infinite(), start, later }
    }
}
