//! The report: findings in sentences, tables and figures, and the files that they are saved as.

mod curves;
mod details;
mod page;
mod table;
mod typeset;

use std::io::Write;
use std::path::Path;

pub use self::curves::describe_simulation;
pub use self::details::describe_details;
pub use self::page::Frame;
pub use self::table::{Table, TableCell};
use crate::files::{ReportError, make_folder, write_whole};
use crate::names;
use crate::plot::{self, MOST_PANELS, Panel};
use crate::wording::count;

#[derive(Default)]
pub struct Document {
    /// What kind of experiment it was.
    pub kind: String,
    /// A sentence or two each.
    findings: Vec<String>,
    /// The page leads with the first. The first without files of its own is saved as the main table.
    pub tables: Vec<Table>,
    figures: Vec<Figure>,
}

struct Figure {
    file: &'static str,
    heading: &'static str,
    caption: String,
    svg: String,
}

impl Document {
    pub fn say(&mut self, finding: String) {
        self.findings.push(finding);
    }

    /// Adds a figure with a panel for each of the first `subjects`, if there are any.
    pub fn draw<Subject>(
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

    /// Writes `report.html`, and each figure and saved table as a file of its own.
    pub fn write(mut self, folder: &Path, frame: &Frame) -> Result<(), ReportError> {
        self.tables.retain(|table| !table.rows.is_empty());
        if let Some(main) = self.tables.iter_mut().find(|table| table.files.is_none()) {
            main.files = Some([names::MARKDOWN_TABLE, names::LATEX_TABLE]);
        }
        let save = |name, text: &str| write_whole(&folder.join(name), |out| out.write_all(text.as_bytes()));
        save(names::REPORT, &page::html(&self, frame))?;
        for table in &self.tables {
            let Some([markdown, latex]) = table.files else { continue };
            save(markdown, &typeset::markdown(table))?;
            save(latex, &typeset::latex(table))?;
        }
        if !self.figures.is_empty() {
            make_folder(&folder.join(names::FIGURES))?;
        }
        self.figures.iter().try_for_each(|figure| save(figure.file, &figure.svg))
    }
}

/// A sentence to append to a caption; empty where nothing was left out.
pub fn first_of(shown: usize, all: usize, things: &str) -> String {
    match all > shown {
        true => {
            format!(" Only the first {} of {} {things} are shown.", count(shown as u64), count(all as u64))
        }
        false => String::new(),
    }
}

/// `a, b and c`, with a count in place of a long tail.
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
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
