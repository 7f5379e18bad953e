//! `[units]`: what the report writes beside each quantity.

use sinodal_config::wording::{quoted, suggest};
use sinodal_config::{Checked, Table, check_all, key};
use sinodal_study::{MODEL, PARAMETERS};

use crate::study::Study;

key! {
    /// The unit of each parameter, output or derived quantity, and of `time`, for the report.
    pub(super) UNITS = "units": Named(&Text) => Incidental;
}

/// The time, the objective, and the axes and fields of maps.
const BUILT_IN: [&str; 6] = ["time", "objective", "x", "y", "head", "drawdown"];

/// They take the place of any units that the data file's headings gave.
pub(super) fn read(root: &Table, study: &mut Study) -> Checked<()> {
    let system = &study.evaluator.description().system;
    let constants = root.peek(PARAMETERS).into_iter().flat_map(|all| all.peek_entries());
    let mut known: Vec<&str> = (study.parameters.iter().map(|parameter| parameter.declared_name()))
        .chain(constants.map(|constant| constant.key()))
        .chain(system.outputs.iter().map(|output| output.name.as_str()))
        .chain(system.derived.iter().map(|derived| derived.name.as_str()))
        .chain(system.coordinates.iter().map(String::as_str))
        .chain(BUILT_IN)
        .collect();
    let mut seen = std::collections::BTreeSet::new();
    known.retain(|name| seen.insert(*name));
    // An analysis of finished runs has no model to name its responses.
    let is_open = system.outputs.is_empty() && study.evaluator.minimization().is_none();
    let entries = root.entries(UNITS)?.into_iter().map(|entry| {
        let name = if entry.key() == "t" { "time" } else { entry.key() };
        // A later file, an override or a factor may have done away with the quantity.
        let is_superseded = [root.peek(MODEL), root.peek(PARAMETERS)]
            .iter()
            .flatten()
            .any(|section| section.item.layer() > entry.item.layer());
        if !seen.contains(name) && !is_open && !is_superseded {
            let message = format!("the study has no quantity named {} to give a unit", quoted(name));
            return Err(entry.key_error(message, suggest(name, &known, "quantities")));
        }
        study.units.set(name, entry.text()?);
        Ok(())
    });
    check_all(entries).map(drop)
}
