//! `[data]`: where the observations come from.

use sinodal_config::{Checked, Field, Files, Table, key, keys, later_of};
use sinodal_formats::sheet::{FORMAT_KEYS, Rivals};
use sinodal_problem::Data;

use crate::columns::{self, DataFile};
use crate::equations::Rows;
use crate::synthetic;

key! {
    /// The observations, which are measured (`file`) or synthetic (`truth`).
    pub DATA = "data": Section(KEYS);
}

keys! { pub KEYS:
    /// A text table or an xlsx workbook.
    FILE = "file": Path;
    ..columns::KEYS;
    ..synthetic::TRUTH;
    ..synthetic::KEYS;
    ..FORMAT_KEYS;
}

pub(crate) enum Origin<'a> {
    File(Box<DataFile<'a>>),
    Synthetic(Table<'a>),
}

pub(crate) struct Observations {
    pub(crate) data: Data,
    pub(crate) rows: Rows,
}

pub(crate) fn open<'a>(section: Field<'a>, rivals: Rivals, files: &mut Files) -> Checked<Origin<'a>> {
    let table = section.table(KEYS)?;
    let remedy = "data are either measured (`file`) or synthetic (`truth`): remove one of the two";
    match later_of(table.get(FILE)?, table.get(synthetic::TRUTH)?, remedy)? {
        (Some(file), _) => {
            table.set_aside(synthetic::KEYS, Some(file), "to data from a file");
            DataFile::open(file, &table, rivals, files).map(|file| Origin::File(Box::new(file)))
        }
        // A model without free parameters needs no truth.
        (None, truth) if truth.is_some() || table.peek(synthetic::TIMES).is_some() => {
            table.set_aside(columns::KEYS, truth, "to synthetic data");
            table.set_aside(FORMAT_KEYS, truth, "to synthetic data");
            Ok(Origin::Synthetic(table))
        }
        (None, _) => Err(table.error(
            "[data] has neither `file` nor `truth`",
            "write file = \"data.csv\", or `truth` and `times` for synthetic data",
        )),
    }
}
