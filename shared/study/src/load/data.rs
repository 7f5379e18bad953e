//! `[data]`: where the observations come from.

use super::columns::DataFile;
use super::equations::Rows;
use super::field::{Field, later_of};
use super::files::Files;
use super::notes::Checked;
use super::sheet::{FORMAT_KEYS, Rivals};
use super::table::{Keys, Table};
use crate::description::Data;

pub(super) const KEYS: Keys = Keys::of(&[
    "file",
    "time",
    "columns",
    "long",
    "truth",
    "times",
    "outputs",
    "noise",
    "sheet",
    "separator",
    "header_line",
    "decimal",
    "date_order",
    "start_date",
    "time_unit",
]);

pub(super) enum Origin<'a> {
    File(Box<DataFile<'a>>),
    Synthetic(Table<'a>),
}

pub(super) struct Observations {
    pub(super) data: Data,
    pub(super) rows: Rows,
}

pub(super) fn open<'a>(section: Field<'a>, rivals: Rivals, files: &mut Files) -> Checked<Origin<'a>> {
    let table = section.table(&KEYS)?;
    let remedy = "data are either measured (`file`) or synthetic (`truth`): remove one of the two";
    match later_of(table.get("file")?, table.get("truth")?, remedy)? {
        (Some(file), _) => {
            table.set_aside(&["times", "outputs", "noise"], Some(file), "to data from a file");
            DataFile::open(file, &table, rivals, files).map(|file| Origin::File(Box::new(file)))
        }
        // A model without free parameters needs no truth.
        (None, truth) if truth.is_some() || table.peek("times").is_some() => {
            table.set_aside(&["time", "columns", "long"], truth, "to synthetic data");
            table.set_aside(FORMAT_KEYS, truth, "to synthetic data");
            Ok(Origin::Synthetic(table))
        }
        (None, _) => Err(table.error(
            "[data] has neither `file` nor `truth`",
            "write file = \"data.csv\", or `truth` and `times` for synthetic data",
        )),
    }
}
