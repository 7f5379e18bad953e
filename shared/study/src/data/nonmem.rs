//! Data sets in NONMEM's form, whose dose rows hold a placeholder where a measurement would be.

use sinodal_config::wording::counted;
use sinodal_formats::sheet::{Line, Sheet};

/// Each is 0 on a row that is a measurement. The first that a file has decides.
const MARKERS: [&str; 2] = ["MDV", "EVID"];

/// Suggests the keys, unless the study already reads the column that marks such rows.
pub(super) fn warn_of_dose_rows(sheet: &Sheet, lines: &[Line], is_measured: &[bool], used: &[usize]) {
    if let Some(message) = advice(sheet, lines, is_measured, used) {
        sheet.notes().warn("dose-rows", message);
    }
}

fn advice(sheet: &Sheet, lines: &[Line], is_measured: &[bool], used: &[usize]) -> Option<String> {
    let column_of = |name: &str| sheet.headings.iter().position(|heading| heading.eq_ignore_ascii_case(name));
    let marker = MARKERS.into_iter().find_map(column_of).filter(|column| !used.contains(column))?;
    let is_marked = |cell: &&String| cell.parse::<f64>().is_ok_and(|value| value != 0.0);
    let cells = sheet.texts(marker, lines);
    let fitted = cells.iter().zip(is_measured).filter(|(cell, is_measured)| **is_measured && is_marked(cell));
    let (count, name) = (Some(fitted.count()).filter(|&count| count > 0)?, &sheet.headings[marker]);
    let subjects = column_of("ID").filter(|column| !used.contains(column));
    let by = subjects.map(|column| format!(", and by = \"{}\" for each subject", sheet.headings[column]));
    Some(format!(
        "`{name}` marks {} as no measurement, yet all are used; under [data], write where = \"{name} == 0\"{}",
        counted(count, "row"),
        by.unwrap_or_default()
    ))
}
