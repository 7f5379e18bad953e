//! A key that has one value for every output, or a table of them by output.

use std::collections::BTreeMap;

use sinodal_config::wording::listed;
use sinodal_config::{Checked, Field, Names, check_all};

pub(super) struct ByOutput<'a, T> {
    /// The whole key.
    pub(super) field: Option<Field<'a>>,
    pub(super) entries: Vec<(Field<'a>, T)>,
    /// Each output's place in `entries`. `None` where one serves all.
    positions: Option<BTreeMap<usize, usize>>,
}

impl<'a, T> ByOutput<'a, T> {
    pub(super) fn read(
        field: Option<Field<'a>>,
        outputs: Checked<&[&str]>,
        read: impl Fn(Field<'a>) -> Checked<T>,
    ) -> Checked<Self> {
        let table = field.filter(|field| field.is_table());
        let written = table.map_or(Vec::from_iter(field), Field::peek_entries);
        let entries = check_all(written.iter().map(|&entry| Ok((entry, read(entry)?))));
        let mut positions = None;
        if table.is_some() {
            let known = Names::new(outputs?, "output");
            let owners = check_all(written.into_iter().map(|entry| known.position_of_key(entry)))?;
            positions = Some(owners.into_iter().zip(0..).collect());
        }
        Ok(ByOutput { field, entries: entries?, positions })
    }

    pub(super) fn is_table(&self) -> bool {
        self.positions.is_some()
    }

    pub(super) fn position(&self, output: usize) -> Option<usize> {
        match &self.positions {
            Some(positions) => positions.get(&output).copied(),
            None => self.entries.first().map(|_| 0),
        }
    }

    pub(super) fn of(&self, output: usize) -> Option<&(Field<'a>, T)> {
        self.position(output).map(|position| &self.entries[position])
    }

    pub(super) fn warn_of_unmeasured(&self, measured: &[usize]) {
        for (output, &position) in self.positions.iter().flatten() {
            if measured.binary_search(output).is_err() {
                let field = self.entries[position].0;
                let message = format!("{} is ignored: `{}` has no data", field.name(), field.key());
                field.warn_unless_inherited("unused-key", message);
            }
        }
    }

    /// For the outline. `default` stands for an output that is left out.
    pub(super) fn as_written(&self, outputs: &[usize], names: &[&str], default: &str) -> String {
        let written =
            |output: usize| self.of(output).map_or(default.to_owned(), |(field, _)| field.as_written());
        match self.is_table() && !self.entries.is_empty() {
            true => {
                listed(outputs.iter().map(|&output| format!("{} for {}", written(output), names[output])))
            }
            false => written(0),
        }
    }
}
