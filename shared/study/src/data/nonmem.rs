//! Data sets in NONMEM's form, whose dose rows hold a placeholder where a measurement would be.

use sinodal_config::wording::counted;
use sinodal_formats::sheet::{Line, Sheet};

/// Each is 0 on a row that is a measurement. The first that a file has decides.
const MARKERS: [&str; 2] = ["MDV", "EVID"];
/// Columns that give a dose row a further meaning, each with the way to state it.
const DOSE_OPTIONS: [(&str, &str); 3] = [
    ("ADDL", "write a row for each further dose, or an event with `at`"),
    ("SS", "write out enough earlier doses to reach the steady state"),
    ("RATE", "give an infusion a state for its rate, which one event sets and another clears"),
];

fn column_of(sheet: &Sheet, name: &str) -> Option<usize> {
    sheet.headings.iter().position(|heading| heading.eq_ignore_ascii_case(name))
}

fn marker(sheet: &Sheet) -> Option<usize> {
    MARKERS.into_iter().find_map(|name| column_of(sheet, name))
}

/// For each line, whether the column has a number there that is not zero.
fn marks(sheet: &Sheet, column: usize, lines: &[Line]) -> Vec<bool> {
    sheet
        .texts(column, lines)
        .iter()
        .map(|cell| cell.parse::<f64>().is_ok_and(|value| value != 0.0))
        .collect()
}

/// Those of the events' rows that the file marks as no measurement. Without a marker, `AMT` is one.
pub(super) fn placeholder_rows(sheet: &Sheet, lines: &[Line], event_rows: &[usize]) -> Vec<usize> {
    let is_nonmem = column_of(sheet, "DV").is_some();
    let column = marker(sheet).or(column_of(sheet, "AMT").filter(|_| is_nonmem));
    let Some(column) = column.filter(|_| !event_rows.is_empty()) else { return Vec::new() };
    let is_marked = marks(sheet, column, lines);
    event_rows.iter().copied().filter(|&row| is_marked[row]).collect()
}

/// Suggests the keys, unless the study already reads the column that marks such rows. `used` leaves out the events'.
pub(super) fn warn_of_dose_rows(
    sheet: &Sheet,
    lines: &[Line],
    is_measured: &[bool],
    used: &[usize],
    has_events: bool,
) {
    let Some(marker) = marker(sheet).filter(|column| !used.contains(column)) else { return };
    let fitted = marks(sheet, marker, lines)
        .into_iter()
        .zip(is_measured)
        .filter(|&(is_marked, &own)| is_marked && own);
    let (count @ 1.., name) = (fitted.count(), &sheet.headings[marker]) else { return };
    let subjects = column_of(sheet, "ID").filter(|column| !used.contains(column));
    let mend =
        match subjects.map(|column| format!(", and by = \"{}\" for each subject", sheet.headings[column])) {
            // `where` would take the doses away too.
            _ if has_events => format!("under [objective], write weights = \"{name} == 0\""),
            by => format!("under [data], write where = \"{name} == 0\"{}", by.unwrap_or_default()),
        };
    let message =
        format!("`{name}` marks {} as no measurement, yet all are used; {mend}", counted(count, "row"));
    sheet.notes().warn("dose-rows", message);
}

/// Of what the events' rows say, and the study does not read.
pub(super) fn warn_of_unread_doses(sheet: &Sheet, lines: &[Line], event_rows: &[usize], used: &[usize]) {
    let unread =
        |name| column_of(sheet, name).filter(|column| !used.contains(column) && !event_rows.is_empty());
    for (column, mend) in DOSE_OPTIONS.into_iter().filter_map(|(name, mend)| Some((unread(name)?, mend))) {
        let is_marked = marks(sheet, column, lines);
        if let count @ 1.. = event_rows.iter().filter(|&&row| is_marked[row]).count() {
            let (name, rows) = (&sheet.headings[column], counted(count, "dose row"));
            sheet
                .notes()
                .warn("dose-rows", format!("`{name}` is set on {rows}, and no event reads it; {mend}"));
        }
    }
    if let Some(column) =
        unread("ID").filter(|&column| sheet.texts(column, lines).windows(2).any(|pair| pair[0] != pair[1]))
    {
        let name = &sheet.headings[column];
        let message = format!(
            "one run of the model gets the doses of every `{name}`; under [data], write by = \"{name}\""
        );
        sheet.notes().warn("dose-rows", message);
    }
}
