//! Warnings of cells that read as numbers, but were probably not meant as such measurements or times.

use sinodal_config::wording::{number, quoted};

use super::{Line, Sheet, folded};

/// In English, Spanish, Portuguese, French and German.
const SUMMARY_LABELS: &str = "total totals subtotal grandtotal sum mean average avg median \
    suma soma promedio media somme moyenne summe gesamt mittelwert";
const DATE_WORDS: [&str; 3] = ["date", "fecha", "datum"];
/// A spreadsheet's counts of days, for the years 1954 to 2119.
const SERIAL_DATES: std::ops::Range<f64> = 20_000.0..80_000.0;
const COMPACT_DATES: std::ops::Range<f64> = 18_000_101.0..22_000_101.0;

pub(super) fn is_summary_label(cell: &str) -> bool {
    cell.len() < 16 && cell.starts_with(char::is_alphabetic) && {
        let label = folded(cell.trim_end_matches(':'));
        SUMMARY_LABELS.split(' ').any(|known| known == label)
    }
}

impl Sheet<'_> {
    pub(super) fn warn_of_summary(&self, line: Line, label: &str) {
        let number = self.line_number(line);
        let message = format!(
            "line {number} of a table is labelled {}, but is read like the others; \
             if it sums them up, remove it or begin it with #",
            quoted(label)
        );
        self.notes.warn("summary-row", message);
    }

    /// For a column of `times` that were written as numbers. A model that starts among serial dates expects them.
    pub(super) fn warn_of_numbered_dates(&self, column: usize, times: &[f64], start: f64) {
        let (heading, mut times) =
            (&self.headings[column], times.iter().filter(|time| !time.is_nan()).peekable());
        let Some(&&first) = times.peek() else { return };
        let is_serial = |time: &f64| SERIAL_DATES.contains(time) && !SERIAL_DATES.contains(&start);
        if DATE_WORDS.iter().any(|word| folded(heading).contains(word))
            && times.all(|time| is_serial(time) || COMPACT_DATES.contains(time))
        {
            let message = format!(
                "the column {} holds numbers such as {}, which are taken as times just as they stand; \
                 if they are dates, write them as 2020-04-03",
                quoted(heading),
                number(first)
            );
            self.notes.warn("numbered-dates", message);
        }
    }
}
