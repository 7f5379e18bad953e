//! Tables whose series run across, with a column for each time. They are turned into tables whose series run down.

use std::sync::Arc;

use sinodal_config::wording::{counted, quoted};
use sinodal_config::{Bundle, Checked, Field, Source};

use super::layout::{SAMPLE_ROWS, SEPARATORS};
use super::names::folded;
use super::rows::{self, Line, Rows, Separator};
use super::{Format, Rivals, dates, numerals, units};

/// Unless the study says that its series run across, it takes so many times to tell.
const FEWEST_TIMES: usize = 3;

/// A row of headings, in which some labels are followed by the times.
struct Head {
    line: Line,
    separator: Separator,
    labels: Vec<String>,
    times: Vec<String>,
}

/// `None` for a table that runs down already. `file` is the key that names it.
pub(super) fn turn(
    source: &Arc<Source>,
    text: &str,
    separator: Option<Separator>,
    format: &Format,
    names: &Rivals,
    file: Field,
) -> Checked<Option<(Arc<Source>, Separator)>> {
    let is_stated = match format.across {
        Some(false) => return Ok(None),
        None if !format.may_run_across => return Ok(None),
        stated => stated.is_some(),
    };
    let from = format.header_line.and_then(|(number, _)| rows::line_at(text, number)).unwrap_or(Line(0));
    let separators = separator.as_ref().map_or(&SEPARATORS[..], std::slice::from_ref);
    let Some(head) =
        separators.iter().find_map(|&separator| find_head(text, from, separator, is_stated, names))
    else {
        let message = format!("`{}` has no row of labels that are followed by times", source.name);
        let help = "begin its first row with a label, as in t,0,1,2; or remove `across`";
        return if is_stated { Err(file.error(message, help)) } else { Ok(None) };
    };
    let series = series(source, text, &head, file)?;
    let is_known = |label: &str| units::is_time_name(&folded(label)) || !names.spelt_like(label).is_empty();
    let has_outputs =
        head.labels.len() == 1 && (is_known(&head.labels[0]) || series.iter().any(|row| is_known(&row[0])));
    // The separator stays, since it is evidence of the decimal mark.
    let mark = if let Separator::Mark(mark) = head.separator { mark } else { b'\t' };
    let mut writer = csv::WriterBuilder::new().delimiter(mark).from_writer(Vec::new());
    let mut write = |cells: &mut dyn Iterator<Item = &str>| {
        writer.write_record(cells).expect("rows of one width go to memory");
        if writer.get_ref().len() > Bundle::MOST_BYTES {
            let message = format!(
                "with its series running down, `{}` is over {} MiB",
                source.name,
                Bundle::MOST_BYTES >> 20
            );
            return Err(file.error(message, "keep only the rows that the study needs"));
        }
        Ok(())
    };
    let count = head.labels.len();
    let columns = if has_outputs {
        let corner = if is_generic(&head.labels[0]) { "time" } else { &head.labels[0] };
        write(&mut [corner].into_iter().chain(series.iter().map(|row| row[0].as_str())))?;
        for (column, time) in (1..).zip(&head.times) {
            write(&mut [time.as_str()].into_iter().chain(series.iter().map(|row| row[column].as_str())))?;
        }
        format!("each row is a column, and the first is {}", quoted(corner))
    } else {
        let labels = head.labels.iter().map(|label| if label.is_empty() { "series" } else { label });
        write(&mut labels.chain(["time", "value"]))?;
        for row in &series {
            for (time, value) in head.times.iter().zip(&row[count..]) {
                write(&mut row[..count].iter().chain([time, value]).map(String::as_str))?;
            }
        }
        "their headings are the column `time`, and their cells the column `value`".to_owned()
    };
    let times = counted(head.times.len(), "column");
    file.notes.describe("layout", format!("the series of {} run across {times}: {columns}", source.name));
    let turned = writer.into_inner().expect("memory takes every byte");
    Ok(Some((source.with_content(format!("{}, turned", source.name), turned.into()), Separator::Mark(mark))))
}

/// A corner that names the labels under it, and not the numbers beside it.
fn is_generic(label: &str) -> bool {
    ["", "name", "variable", "output", "series", "species"].contains(&folded(label).as_str())
}

/// The first row that is as wide as most, if it has times, and every row under it begins with a word.
fn find_head(text: &str, from: Line, separator: Separator, is_stated: bool, names: &Rivals) -> Option<Head> {
    let mut rows = Rows::new(text, from, separator);
    let mut sample: Vec<(Line, Vec<String>)> = Vec::new();
    while let Some(line) = rows.advance().filter(|_| sample.len() < SAMPLE_ROWS) {
        sample.extend((!rows.is_comment()).then(|| (line, rows.cells().map(str::to_owned).collect())));
    }
    let filled =
        |cells: &[String]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let widest = sample.iter().map(|(_, cells)| filled(cells)).max()?;
    let position = sample.iter().position(|(_, cells)| 2 * filled(cells) > widest)?;
    let ((line, cells), body) = sample[position..].split_first()?;
    let cells = &cells[..filled(cells)];
    let count = cells.iter().rposition(|cell| time_in(cell).is_none())? + 1;
    let (labels, times) = cells.split_at(count);
    let is_word = |cell: &String| !numerals::is_gap(cell) && time_in(cell).is_none();
    let is_clear = times.len() >= FEWEST_TIMES
        && !body.is_empty()
        && body.iter().all(|(_, cells)| cells.iter().take(count).any(is_word))
        && (count == 1
            || labels
                .iter()
                .all(|label| !units::is_time_name(&folded(label)) && names.spelt_like(label).is_empty()));
    let times = times.iter().filter_map(|cell| time_in(cell)).map(str::to_owned).collect::<Vec<_>>();
    (is_clear || is_stated && !times.is_empty()).then(|| Head {
        line: *line,
        separator,
        labels: labels.to_vec(),
        times,
    })
}

/// The World Bank writes a year as `1990 [YR1990]`.
fn time_in(cell: &str) -> Option<&str> {
    let cell = cell.split_once(" [YR").map_or(cell, |(year, _)| year);
    (numerals::could_be_number(cell) || dates::could_be_date(cell) || dates::elapsed_seconds(cell).is_some())
        .then_some(cell)
}

/// The rows under the head, each as wide as it is.
fn series(source: &Arc<Source>, text: &str, head: &Head, file: Field) -> Checked<Vec<Vec<String>>> {
    let (mut rows, width) =
        (Rows::new(text, head.line, head.separator), head.labels.len() + head.times.len());
    let mut series = Vec::new();
    rows.advance();
    while let Some(line) = rows.advance() {
        let refuse = |message, help| Err(file.notes.error(Some(&source.span(line.0..line.0)), message, help));
        if rows.is_comment() {
            continue;
        } else if rows::unclosed_quote(text, line, head.separator).is_some() {
            return refuse("this row opens a quote that does not close", "close the quote");
        } else if rows.cells().skip(width).any(|cell| !cell.is_empty()) {
            return refuse(
                "this row has more cells than there are times",
                "give each column its time, or remove it",
            );
        }
        series.push((0..width).map(|column| rows.cell(column).to_owned()).collect());
    }
    Ok(series)
}
