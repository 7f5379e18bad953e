//! The mapping table of version 2: names for what the model has no usable id for, such as local parameters.

use std::collections::BTreeSet;

use sinodal_config::Checked;
use sinodal_config::wording::quoted;
use sinodal_formats::tsv::{Tsv, each_row};
use sinodal_sbml::Model;

const MODEL_ID: &str = "modelEntityId";

pub(super) fn model_ids<'a>(tables: &'a [Tsv]) -> Checked<BTreeSet<&'a str>> {
    each_row(tables, |row| Ok(row.cell(MODEL_ID).text)).map(BTreeSet::from_iter)
}

/// A row without a model's id is only a note.
pub(super) fn apply(tables: &[Tsv], model: &mut Model) -> Checked<()> {
    each_row(tables, |row| {
        let (alias, target) = (row.cell("petabEntityId"), row.cell(MODEL_ID));
        if target.is_blank() || target.text == alias.text {
            return Ok(());
        }
        let symbol =
            model.find(target.text).ok_or_else(|| target.unknown("name", target.text, &model.names()))?;
        if model.find(alias.id()?).is_some() {
            return Err(alias.error(format!("{} is a name already", quoted(alias.text)), "choose another"));
        }
        model.alias(alias.text, symbol);
        Ok(())
    })
    .map(drop)
}
