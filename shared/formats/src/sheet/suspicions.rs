//! Warnings of cells that read as numbers, but were probably not meant as such measurements or times.

use sinodal_config::wording::{counted, number, quoted};

use super::calendar::DATE_WORDS;
use super::names::folded;
use super::rows::Rows;
use super::{Line, Sheet, numerals};

/// In English, Spanish, Portuguese, French and German.
const SUMMARY_LABELS: &str = "total totals subtotal grandtotal sum mean average avg median \
    suma soma promedio media somme moyenne summe gesamt mittelwert";
/// What loggers and agencies write for a gap, with either sign.
const GAP_CODES: [f64; 11] =
    [99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 6999.0, 9999.0, 9999.9, 9999.99, 99_999.0];
/// A code is suspect this many times the range of the other values away from them.
const STRAY_RANGES: f64 = 5.0;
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

    pub fn warn_of_gap_codes(&self, column: usize, values: &[f64]) {
        let is_code = |value: f64| value.abs() >= GAP_CODES[0] && GAP_CODES.contains(&value.abs());
        if !values.iter().any(|&value| is_code(value)) {
            return;
        }
        let others = || values.iter().copied().filter(|&value| !is_code(value));
        let (least, most) =
            (others().fold(f64::INFINITY, f64::min), others().fold(f64::NEG_INFINITY, f64::max));
        let reach = STRAY_RANGES * (most - least);
        let is_stray =
            |value: f64| value < least - reach || value > most + reach || (value < 0.0 && least >= 0.0);
        if let Some(&code) = values.iter().find(|&&value| least < most && is_code(value) && is_stray(value)) {
            let (heading, code) = (quoted(&self.headings[column]), number(code));
            let advice = self.format.advice(&format!("missing = {code}"), "blank it");
            let message = format!(
                "the column {heading} holds {code}, far from its other values; if that marks a gap, {advice}"
            );
            self.notes.warn("gap-code", message);
        }
    }

    /// Among names of samples, `#2` is likelier to be one more than a row that was switched off.
    pub(super) fn describe_rows_like_comments(&self) {
        if !self.text[self.last_of_head.0..].contains('#') {
            return;
        }
        let mut rows = Rows::new(&self.text, self.last_of_head, self.separator);
        let (mut count, mut numbered, mut has_numbers) = (0, None, false);
        rows.advance();
        while let Some(line) = rows.advance() {
            if !rows.is_comment() {
                has_numbers |= numerals::could_be_number(rows.cell(0));
            } else if rows.width() == self.headings.len()
                && rows.cells().skip(1).any(numerals::could_be_number)
            {
                count += 1;
                numbered = numbered.or(rows.cell(0)[1..].parse::<u64>().ok().map(|_| line));
            }
        }
        if count > 0 {
            self.notes.describe(
                "layout",
                format!("{} of {} passed over for a # in front", counted(count, "row"), self.name()),
            );
        }
        if let Some(line) = numbered.filter(|_| !has_numbers) {
            let message = format!(
                "a table has {} with a # in front, from line {} on, left out as comments; if they are samples, remove the #",
                counted(count, "row"),
                self.line_number(line)
            );
            self.notes.warn("commented-rows", message);
        }
    }

    /// For a column of `times` that were written as numbers. A model that starts among serial dates expects them.
    pub(super) fn warn_of_numbered_dates(&self, column: usize, times: &[f64], start: f64) {
        let (heading, mut times) =
            (&self.headings[column], times.iter().filter(|time| !time.is_nan()).peekable());
        let Some(&&first) = times.peek() else { return };
        let is_serial = |time: &f64| SERIAL_DATES.contains(time) && !SERIAL_DATES.contains(&start);
        let is_compact = COMPACT_DATES.contains(&first);
        if (DATE_WORDS.iter().any(|word| folded(heading).contains(word))
            || (is_compact && folded(heading) == "day"))
            && times.all(|time| is_serial(time) || COMPACT_DATES.contains(time))
        {
            let rewrite = "write them as 2020-04-03";
            let advice = if is_compact {
                self.format.advice("date_order = \"ymd\"", rewrite)
            } else {
                rewrite.to_owned()
            };
            let message = format!(
                "the column {} holds numbers such as {}, which are taken as times just as they stand; \
                 if they are dates, {advice}",
                quoted(heading),
                number(first)
            );
            self.notes.warn("numbered-dates", message);
        }
    }
}
