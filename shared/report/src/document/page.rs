//! `report.html`. Every list and text in it has a limit, so that its size has one too.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sinodal_config::Warning;

use super::table::{Table, TableCell};
use super::typeset::plain_number;
use super::{Document, Figure, first_of, works};
use crate::plot::clipped;
use crate::wording::counted;

const MOST_WARNINGS: usize = 30;
const MOST_ROWS: usize = 100;
/// A longer main table comes after the findings and the figures, which it would push out of sight.
const MOST_ROWS_AT_TOP: usize = 20;
const MOST_COLUMNS: usize = 14;
const LONGEST_CELL: usize = 60;
const LONGEST_SENTENCE: usize = 1000;
/// Of all its files together.
const LONGEST_STUDY: usize = 40_000;
/// A figure has no second drawing for a phone once all drawings come to this.
const MOST_DRAWN_BYTES: usize = 4_000_000;

/// What the page says of any run, around the experiment's own part.
pub struct Frame<'a> {
    pub title: Option<&'a str>,
    /// What identifies the run, under the title.
    pub byline: &'a [String],
    /// Why there is no answer.
    pub failure: Option<&'a str>,
    pub warnings: &'a [Warning],
    /// The files of the study, and its overrides: each a name and a text.
    pub study: &'a [(String, String)],
}

pub(super) fn html(document: &Document, frame: &Frame) -> String {
    let title = clipped(frame.title.unwrap_or(&document.kind), 200);
    let shown: Vec<&Figure> = document.figures.iter().filter(|figure| figure.is_on_page).collect();
    let mut drawn_bytes: usize = shown.iter().map(|figure| figure.svg.len()).sum();
    let mut figures = (1..).zip(shown).map(|(number, each)| {
        let for_phone = each.for_phone.as_deref().filter(|svg| drawn_bytes + svg.len() <= MOST_DRAWN_BYTES);
        drawn_bytes += for_phone.map_or(0, str::len);
        (each.heading, figure(number, each, for_phone))
    });
    let at_top = document.tables.first().filter(|main| main.rows.len() <= MOST_ROWS_AT_TOP);
    let tables_shown = usize::from(at_top.is_some());
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                p.byline {
                    @if frame.title.is_some() { (document.kind) " · " }
                    @for part in frame.byline { (part) " · " }
                    "Sinodal " (env!("CARGO_PKG_VERSION"))
                }
                (answer(document, frame))
                @if let Some((_, lead)) = figures.next() { (lead) }
                @if let Some(main) = at_top { (table(1, main)) }
                (warnings(frame.warnings))
                @if !document.findings.is_empty() {
                    h2 { "Findings" }
                    ul.findings { @for finding in &document.findings { li { (sentence(finding)) } } }
                }
                @for (heading, figure) in figures { section { h2 { (heading) } (figure) } }
                @if document.tables.len() > tables_shown { h2 { @if at_top.is_some() { "Further tables" } @else { "Tables" } } }
                @for (number, each) in (1..).zip(&document.tables).skip(tables_shown) { (table(number, each)) }
                (methods(&document.methods))
                (study(frame.study))
            }
        }
    };
    page.into_string() + "\n"
}

fn answer(document: &Document, frame: &Frame) -> Markup {
    html! {
        @if let Some(failure) = frame.failure {
            p.failure { strong { "There is no answer: " } (sentence(failure.trim_end_matches('.'))) "." }
        }
        p.answer {
            @for each in &document.answer { (sentence(each)) " " }
            @if frame.failure.is_none() && !frame.warnings.is_empty() {
                strong { "Read the " (counted(frame.warnings.len() as u64, "warning").trim_start_matches("1 ")) " below." }
            }
        }
    }
}

fn warnings(all: &[Warning]) -> Markup {
    html! {
        @if !all.is_empty() {
            h2 { "Warnings" }
            ul.warnings {
                @for warning in all.iter().take(MOST_WARNINGS) {
                    li { (sentence(&warning.message)) " " span.file { "[" (warning.code) "]" } }
                }
                @if all.len() > MOST_WARNINGS {
                    li { (first_of(MOST_WARNINGS, all.len(), "warnings")) " summary.json has all." }
                }
            }
        }
    }
}

fn figure(number: usize, figure: &Figure, for_phone: Option<&str>) -> Markup {
    html! {
        figure {
            div.wide role="img" aria-label=(figure.heading) { (PreEscaped(&figure.svg)) }
            @if let Some(svg) = for_phone { div.narrow role="img" aria-label=(figure.heading) { (PreEscaped(svg)) } }
            figcaption {
                strong { "Figure " (number) ". " } (sentence(&figure.caption)) " " span.file { (figure.file) }
            }
        }
    }
}

fn methods(sentences: &[String]) -> Markup {
    let references = works::cited_in(&sentences.join(" "));
    html! {
        @if !sentences.is_empty() {
            h2 { "Methods" }
            p.methods { @for each in sentences { (sentence(each)) " " } }
        }
        @if !references.is_empty() { ul.references { @for work in references { li { (work) } } } }
    }
}

fn study(files: &[(String, String)]) -> Markup {
    let mut room = LONGEST_STUDY;
    let excerpts = files.iter().map(|(name, text)| {
        let end = text.floor_char_boundary(room);
        room -= end;
        let is_illegal = |each: char| each.is_control() && !matches!(each, '\n' | '\r' | '\t');
        (name, text[..end].replace(is_illegal, " "), end < text.len())
    });
    html! {
        @if !files.is_empty() {
            details {
                summary { "The study as it was written" }
                @for (name, text, is_cut) in excerpts {
                    p.file { (clipped(name, LONGEST_CELL)) }
                    pre { (text) }
                    @if is_cut { p { "This is cut short. run.json has all of the study's keys." } }
                }
            }
        }
    }
}

/// What stands between backticks is set as code.
fn sentence(text: &str) -> Markup {
    html! {
        @for (index, part) in clipped(text, LONGEST_SENTENCE).split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

/// The caption stands outside the table, so that it wraps where a phone scrolls the table.
fn table(number: usize, table: &Table) -> Markup {
    let columns = usize::from(table.is_grouped)..table.header.len().min(MOST_COLUMNS);
    let is_text: Vec<bool> = (0..columns.end).map(|column| table.is_text(column)).collect();
    let text = |cell: &TableCell| cell.typeset(|text| clipped(text, LONGEST_CELL), plain_number);
    let id = format!("table-{number}");
    html! {
        p.caption id=(id) {
            strong { "Table " (number) ". " } (sentence(&table.caption))
            (first_of(MOST_ROWS, table.rows.len(), "rows"))
            (first_of(columns.end, table.header.len(), "columns"))
            @for file in table.files.iter().flatten() { " " span.file { (file) } }
        }
        div.table.short[table.rows.len() <= MOST_ROWS_AT_TOP] {
            table aria-labelledby=(id) {
                thead { tr {
                    @for column in columns.clone() { th.text[is_text[column]] { (heading(&table.header[column])) } }
                } }
                tbody {
                    @for (index, row) in table.rows.iter().enumerate().take(MOST_ROWS) {
                        @if table.is_grouped && (index == 0 || text(&row[0]) != text(&table.rows[index - 1][0])) {
                            tr.group { th.text colspan=(columns.len()) { (text(&row[0])) } }
                        }
                        tr { @for column in columns.clone() { td.text[is_text[column]] { (text(&row[column])) } } }
                    }
                }
            }
        }
    }
}

/// A long dotted key may wrap after a dot.
fn heading(name: &str) -> Markup {
    html! { @for (index, part) in clipped(name, LONGEST_CELL).split_inclusive('.').enumerate() { @if index > 0 { wbr; } (part) } }
}
