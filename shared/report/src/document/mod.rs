//! The report: findings in sentences, tables and figures, and the files that they are saved as.

mod bins;
mod curves;
mod details;
mod fit;
mod page;
mod robustness;
mod sensitivity;
mod spraying;
mod sweep;
mod table;
mod typeset;

use std::io::Write;
use std::path::Path;

use sinodal_experiment::{Detail, Halt, Records};

use crate::files::{ReportError, make_folder, write_whole};
use crate::plot::{self, MOST_PANELS, Panel};
use crate::wording::{count, counted};
use crate::{FinishedRun, names};
use table::Table;

#[derive(Default)]
struct Document {
    /// What kind of experiment it was.
    kind: String,
    /// A sentence or two each.
    findings: Vec<String>,
    /// The first is the main one.
    tables: Vec<Table>,
    figures: Vec<Figure>,
}

struct Figure {
    file: &'static str,
    heading: &'static str,
    caption: String,
    svg: String,
}

impl Document {
    fn of(run: &FinishedRun, records: &mut dyn Records) -> Result<Document, Halt> {
        let mut document = Document::default();
        match &run.findings.detail {
            Detail::Simulate { point, objective, .. } => {
                curves::describe_simulation(&mut document, run, point, *objective);
            }
            Detail::Sweep(findings) => sweep::describe(&mut document, run, findings, records)?,
            Detail::Fit(findings) => fit::describe(&mut document, run, findings),
            Detail::Spraying(findings) => spraying::describe(&mut document, run, findings),
            Detail::Robustness(findings) => robustness::describe(&mut document, run, findings),
            Detail::Sensitivity(findings) => sensitivity::describe(&mut document, run, findings),
        }
        if let Some(simulation) = &run.findings.simulation {
            details::describe(&mut document, &simulation.details);
        }
        document.tables.retain(|table| !table.rows.is_empty());
        if let Some(main) = document.tables.first_mut() {
            main.files = Some([names::MARKDOWN_TABLE, names::LATEX_TABLE]);
        }
        Ok(document)
    }

    fn say(&mut self, finding: String) {
        self.findings.push(finding);
    }

    /// Adds a figure with a panel for each of the first `subjects`, if there are any. `file` is one of [`names`].
    fn draw<Subject>(
        &mut self,
        (file, heading): (&'static str, &'static str),
        caption: &str,
        subjects: impl IntoIterator<Item = Subject>,
        panel: impl FnMut(Subject) -> Panel,
    ) {
        let mut subjects = subjects.into_iter();
        let panels: Vec<Panel> = subjects.by_ref().take(MOST_PANELS).map(panel).collect();
        if panels.is_empty() {
            return;
        }
        let drawing = plot::render(&panels);
        let mut caption =
            caption.to_owned() + &first_of(panels.len(), panels.len() + subjects.count(), "panels");
        if drawing.is_thinned {
            caption += " Points are thinned where they crowd.";
        }
        self.figures.push(Figure { file, heading, caption, svg: drawing.svg });
    }
}

pub(crate) fn write(folder: &Path, run: &FinishedRun, records: &mut dyn Records) -> Result<(), ReportError> {
    let mut document = Document::default();
    write_whole(&folder.join(names::REPORT), |out| {
        document = Document::of(run, records).map_err(std::io::Error::other)?;
        out.write_all(page::html(&document, run).as_bytes())
    })?;
    let save = |name, text: &str| write_whole(&folder.join(name), |out| out.write_all(text.as_bytes()));
    for table in &document.tables {
        let Some([markdown, latex]) = table.files else { continue };
        save(markdown, &typeset::markdown(table))?;
        save(latex, &typeset::latex(table))?;
    }
    if !document.figures.is_empty() {
        make_folder(&folder.join(names::FIGURES))?;
    }
    document.figures.iter().try_for_each(|figure| save(figure.file, &figure.svg))
}

/// A sentence to append to a caption; empty where nothing was left out.
fn first_of(shown: usize, all: usize, things: &str) -> String {
    match all > shown {
        true => {
            format!(" Only the first {} of {} {things} are shown.", count(shown as u64), count(all as u64))
        }
        false => String::new(),
    }
}

/// `a, b and c`, with a count in place of a long tail.
fn listed(items: impl IntoIterator<Item = String>) -> String {
    const MOST: usize = 6;
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(MOST).collect();
    shown.extend(
        Some(items.count() as u64).filter(|&rest| rest > 0).map(|rest| format!("{} more", count(rest))),
    );
    match shown.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => shown.concat(),
    }
}

/// Whether a higher objective is the better one.
fn maximises(run: &FinishedRun) -> bool {
    run.study.reported_objective(1.0) < 0.0
}
