//! `report.html`. Every list and text in it has a limit, so that its size has one too.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sinodal_config::Warning;

use super::table::Table;
use super::typeset::plain_number;
use super::{Document, first_of};
use crate::plot::clipped;

const MOST_WARNINGS: usize = 30;
const MOST_ROWS: usize = 100;
const MOST_COLUMNS: usize = 14;
const LONGEST_CELL: usize = 60;
const LONGEST_SENTENCE: usize = 1000;
const LONGEST_STUDY: usize = 40_000;

/// What the page says of any run, around the experiment's own part.
pub struct Frame<'a> {
    pub title: Option<&'a str>,
    pub seed: u64,
    pub run: &'a str,
    /// Why there is no answer.
    pub failure: Option<&'a str>,
    pub warnings: &'a [Warning],
    /// As TOML.
    pub study: &'a str,
}

pub(super) fn html(document: &Document, frame: &Frame) -> String {
    let title = clipped(frame.title.unwrap_or(&document.kind), 200);
    let Frame { warnings, study, .. } = *frame;
    let study_end = study.floor_char_boundary(LONGEST_STUDY);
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
                    "seed " (frame.seed) " · run " (frame.run)
                    " · Sinodal " (env!("CARGO_PKG_VERSION"))
                }
                h2 { "Findings" }
                @if let Some(failure) = frame.failure {
                    p.failure { strong { "There is no answer: " } (sentence(failure.trim_end_matches('.'))) "." }
                }
                p { @for finding in &document.findings { (sentence(finding)) " " } }
                @if warnings.is_empty() {
                    @if frame.failure.is_none() { p { "The run gave no warnings." } }
                } @else {
                    h2 { "Warnings" }
                    ul.warnings {
                        @for warning in warnings.iter().take(MOST_WARNINGS) {
                            li { (sentence(&warning.message)) }
                        }
                        @if warnings.len() > MOST_WARNINGS {
                            li { (first_of(MOST_WARNINGS, warnings.len(), "warnings")) " summary.json has all." }
                        }
                    }
                }
                @if let Some(main) = document.tables.first() { (table(1, main)) }
                @for (number, figure) in (1..).zip(&document.figures) {
                    section {
                        h2 { (figure.heading) }
                        figure {
                            div role="img" aria-label=(figure.heading) { (PreEscaped(&figure.svg)) }
                            figcaption {
                                strong { "Figure " (number) ". " } (sentence(&figure.caption)) " "
                                span.file { (figure.file) }
                            }
                        }
                    }
                }
                @if document.tables.len() > 1 { h2 { "Further tables" } }
                @for (number, each) in (1..).zip(&document.tables).skip(1) { (table(number, each)) }
                h2 { "The study" }
                pre { (study[..study_end]) }
                @if study_end < study.len() { p { "The study is longer than this; run.json has all of it." } }
            }
        }
    };
    page.into_string() + "\n"
}

/// What stands between backticks is set as code.
fn sentence(text: &str) -> Markup {
    html! {
        @for (index, part) in clipped(text, LONGEST_SENTENCE).split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

fn table(number: usize, table: &Table) -> Markup {
    let columns = table.header.len().min(MOST_COLUMNS);
    let is_text: Vec<bool> = (0..columns).map(|column| table.is_text(column)).collect();
    html! {
        div.table {
            table {
                caption {
                    strong { "Table " (number) ". " } (sentence(&table.caption))
                    (first_of(MOST_ROWS, table.rows.len(), "rows"))
                    (first_of(columns, table.header.len(), "columns"))
                    @for file in table.files.iter().flatten() { " " span.file { (file) } }
                }
                thead { tr {
                    @for (name, is_text) in table.header.iter().zip(&is_text) {
                        th.text[*is_text] { (clipped(name, LONGEST_CELL)) }
                    }
                } }
                tbody {
                    @for row in table.rows.iter().take(MOST_ROWS) {
                        tr {
                            @for (cell, is_text) in row.iter().zip(&is_text) {
                                td.text[*is_text] { (cell.typeset(|text| clipped(text, LONGEST_CELL), plain_number)) }
                            }
                        }
                    }
                }
            }
        }
    }
}
