//! The report: its sentences, tables and figures, and the files that they are saved as.

mod curves;
mod details;
mod maps;
mod overlay;
mod page;
mod residuals;
mod table;
mod typeset;
mod works;

use std::io::Write;
use std::path::Path;

pub use self::curves::describe_simulation;
pub use self::details::describe_details;
pub use self::overlay::{Overlay, describe_overlay};
pub use self::page::Frame;
pub use self::table::{Table, TableCell};
use crate::files::{ReportError, make_folder, write_whole};
use crate::names;
use crate::plot::{self, MOST_PANELS, PAGE_WIDTH, PHONE_WIDTH, Panel};
use crate::wording::{count, significant};

#[derive(Default)]
pub struct Document {
    /// What kind of experiment it was.
    pub kind: String,
    /// The sentences of the opening paragraph.
    answer: Vec<String>,
    /// A sentence or two each.
    findings: Vec<String>,
    /// The page leads with the first. The first without files of its own is saved as the main table.
    pub tables: Vec<Table>,
    figures: Vec<Figure>,
    /// The file of the figure that goes with the answer, if that is not the first.
    lead: Option<&'static str>,
    /// The sentences of the paragraph on methods.
    methods: Vec<String>,
}

struct Figure {
    file: &'static str,
    heading: &'static str,
    caption: String,
    svg: String,
    /// With one panel in each row.
    for_phone: Option<String>,
    /// Otherwise it is only saved.
    is_on_page: bool,
}

impl Document {
    pub fn answer(&mut self, sentence: String) {
        self.answer.push(sentence);
    }

    pub fn say(&mut self, finding: String) {
        self.findings.push(finding);
    }

    /// A work that it cites by author and year, as "Efron 1979" or "Efron (1979)", joins the references.
    pub fn method(&mut self, sentence: impl Into<String>) {
        self.methods.push(sentence.into());
    }

    /// It need not be drawn yet, or ever.
    pub fn lead_with(&mut self, file: &'static str) {
        self.lead = Some(file);
    }

    /// For a figure that a sentence says as well. Its file is still written.
    pub fn keep_off_page(&mut self, file: &str) {
        self.figures
            .iter_mut()
            .filter(|figure| figure.file == file)
            .for_each(|figure| figure.is_on_page = false);
    }

    /// Adds a figure with a panel for each of the first `subjects`, if there are any. Its caption tells of a panel
    /// that would be a flat line, and a figure of nothing else is kept off the page.
    pub fn draw<Subject>(
        &mut self,
        (file, heading): (&'static str, &'static str),
        caption: &str,
        subjects: impl IntoIterator<Item = Subject>,
        panel: impl FnMut(Subject) -> Panel,
    ) {
        let mut subjects = subjects.into_iter();
        let mut panels: Vec<Panel> = subjects.by_ref().take(MOST_PANELS).map(panel).collect();
        if panels.is_empty() {
            return;
        }
        let mut caption =
            caption.to_owned() + &first_of(panels.len(), panels.len() + subjects.count(), "panels");
        let is_on_page = panels.iter().any(|panel| panel.flatness().is_none());
        if is_on_page {
            caption += &constants_among(&panels);
            panels.retain(|panel| panel.flatness().is_none());
        }
        let drawing = plot::render(&panels, PAGE_WIDTH);
        if drawing.is_thinned {
            caption += " Points are thinned where they crowd.";
        }
        let for_phone =
            (is_on_page && plot::suits_phone(&panels)).then(|| plot::render(&panels, PHONE_WIDTH).svg);
        self.figures.push(Figure { file, heading, caption, svg: drawing.svg, for_phone, is_on_page });
    }

    /// Writes `report.html`, and each figure and saved table as a file of its own.
    pub fn write(mut self, folder: &Path, frame: &Frame) -> Result<(), ReportError> {
        self.tables.retain(|table| !table.rows.is_empty());
        if let Some(main) = self.tables.iter_mut().find(|table| table.files.is_none()) {
            main.files = Some([names::MARKDOWN_TABLE, names::LATEX_TABLE]);
        }
        if let Some(lead) = self.figures.iter().position(|figure| Some(figure.file) == self.lead) {
            self.figures[..=lead].rotate_right(1);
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

/// A sentence to append to a caption; empty where no panel is flat.
fn constants_among(panels: &[Panel]) -> String {
    let mut names: Vec<String> = (panels.iter().filter_map(Panel::flatness))
        .map(|(name, value)| {
            value.map_or(name.to_owned(), |value| format!("{name} = {}", significant(value, 6)))
        })
        .collect();
    names.dedup();
    if names.is_empty() { String::new() } else { format!(" Left out as flat: {}.", listed(names)) }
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
