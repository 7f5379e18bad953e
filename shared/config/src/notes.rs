//! What the checks have to say: errors, warnings and the outline of what was read.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::units::Units;
use crate::warning::Warning;
use crate::wording::listed;

/// Finding a place or the nearest name takes a pass over the study, so thousands of errors would take minutes.
const MOST_DIAGNOSTICS: usize = 50;

/// Proof that an error is on record. A check that meets it stays silent, so one mistake gives one message.
#[derive(Clone, Copy, Debug)]
pub struct Reported(());

pub type Checked<T> = Result<T, Reported>;

/// Like `collect`, but it runs every check, also after one has failed.
pub fn check_all<T>(checks: impl IntoIterator<Item = Checked<T>>) -> Checked<Vec<T>> {
    checks.into_iter().collect::<Vec<_>>().into_iter().collect()
}

/// Whether a check passed, without taking its value.
pub fn outcome<T>(checked: &Checked<T>) -> Checked<()> {
    borrowed(checked).map(drop)
}

pub fn borrowed<T>(checked: &Checked<T>) -> Checked<&T> {
    checked.as_ref().map_err(|reported| *reported)
}

struct Error {
    span: Option<Span>,
    message: String,
    help: String,
    /// Whether [`Repeated`] has already thinned its like.
    is_counted: bool,
}

#[derive(Default)]
pub struct Notes {
    errors: RefCell<Vec<Error>>,
    pub warnings: RefCell<Vec<Warning>>,
    outline: RefCell<Vec<(&'static str, String)>>,
    /// The keys of a base that the study has no use for.
    pub ignored: RefCell<Vec<String>>,
    /// Every name that some expression holds.
    pub names_in_use: RefCell<BTreeSet<String>>,
    /// The parameters whose values are words, each with its words. A constant has one.
    pub words: RefCell<BTreeMap<String, Vec<String>>>,
    /// Of outputs, predictors and `time`, where the data file gives them.
    pub units: RefCell<Units>,
    /// The study's file and then its bases, each with its name and its text.
    pub written: RefCell<Vec<(String, String)>>,
    /// Whether the first release gave these files another meaning, so that none of its results is of use.
    pub is_read_anew: Cell<bool>,
    /// Whether some checks were skipped, since there were too many errors already.
    is_cut_short: Cell<bool>,
    /// Whether the files are the user's own, and not the copies that a run holds.
    is_editable: bool,
}

impl Notes {
    pub fn for_editable_files() -> Notes {
        Notes { is_editable: true, ..Notes::default() }
    }

    /// For a mistake that an earlier release let pass. The runs that it stored must still open, so they only warn.
    pub fn late_error(&self, span: &Span, message: String, help: &str) -> Checked<()> {
        if self.is_editable {
            return Err(self.error(Some(span), message, help));
        }
        self.warn("tolerated-mistake", format!("{message}; {help}"));
        Ok(())
    }

    pub fn error(
        &self,
        span: Option<&Span>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.errors.borrow_mut().push(Error {
            span: span.cloned(),
            message: message.into(),
            help: help.into(),
            is_counted: false,
        });
        Reported(())
    }

    pub fn warn(&self, code: &str, message: String) {
        let (mut warnings, warning) =
            (self.warnings.borrow_mut(), Warning { code: code.to_owned(), message });
        // A table that is read twice says the same twice. Only the latest are looked at, since there may be many.
        if !warnings.iter().rev().take(MOST_DIAGNOSTICS).any(|known| known.message == warning.message) {
            warnings.push(warning);
        }
    }

    pub fn describe(&self, label: &'static str, text: String) {
        let (mut outline, line) = (self.outline.borrow_mut(), (label, text));
        // A table that is read twice says the same twice.
        if !outline.contains(&line) {
            outline.push(line);
        }
    }

    pub fn take_outline(&self) -> Vec<(&'static str, String)> {
        let ignored = self.ignored.take();
        if !ignored.is_empty() {
            self.describe("ignored", format!("{}: inherited, and of no use here", listed(ignored)));
        }
        self.outline.take()
    }

    /// Checks another study with notes of its own, and keeps only its errors.
    pub fn apart<T>(&self, check: impl FnOnce(&Notes) -> Checked<T>) -> Checked<T> {
        let own = Notes { is_editable: self.is_editable, ..Notes::default() };
        let outcome = check(&own);
        self.errors.borrow_mut().extend(own.errors.into_inner());
        outcome
    }

    pub fn no_errors(&self) -> Checked<()> {
        if self.errors.borrow().is_empty() { Ok(()) } else { Err(Reported(())) }
    }

    /// Fails once there are more errors than will be shown.
    pub fn has_room(&self) -> Checked<()> {
        self.is_cut_short.set(self.errors.borrow().len() > MOST_DIAGNOSTICS);
        if self.is_cut_short.get() { Err(Reported(())) } else { Ok(()) }
    }

    /// File by file, from top to bottom.
    pub fn into_diagnostics(self) -> Vec<Diagnostic> {
        let mut errors = self.errors.into_inner();
        errors.sort_by_cached_key(|error| {
            let place =
                error.span.as_ref().map(|at| (at.source.layer, at.source.name.clone(), at.range.start));
            (place.is_none(), place)
        });
        // The cells of a factorial share most of their faults.
        let mut seen = BTreeSet::new();
        errors.retain(|error| {
            let place = error.span.as_ref().map(|at| (at.source.name.clone(), at.range.start));
            seen.insert((place, error.message.clone()))
        });
        fold_repeats(&mut errors);
        let has_more = self.is_cut_short.get() || errors.len() > MOST_DIAGNOSTICS;
        errors.truncate(MOST_DIAGNOSTICS);
        if let Some(last) = errors.last_mut().filter(|_| has_more) {
            last.message += "; and more problems, which are not shown";
        }
        errors
            .into_iter()
            .map(|Error { span, message, help, .. }| Diagnostic {
                message,
                help,
                place: span.map(|at| at.place()),
            })
            .collect()
    }
}

/// One mistake that is made in many places is told once, with the count and the lines of the others.
fn fold_repeats(errors: &mut Vec<Error>) {
    const FEWEST: usize = 3;
    let mut sorts = BTreeMap::<_, Vec<usize>>::new();
    for (position, error) in errors.iter().enumerate().filter(|(_, error)| !error.is_counted) {
        // Backticks enclose the names, which may differ.
        let wording: String = error.message.split('`').step_by(2).collect();
        let file = error.span.as_ref().map(|at| at.source.name.clone());
        sorts.entry((file, wording, error.help.clone())).or_default().push(position);
    }
    let mut is_folded = vec![false; errors.len()];
    for positions in sorts.into_values().filter(|positions| positions.len() >= FEWEST) {
        let (first, others) = (positions[0], &positions[1..]);
        let names = others.iter().filter(|&&other| errors[other].message != errors[first].message);
        let names = listed(
            names.filter_map(|&other| Some(format!("`{}`", errors[other].message.split('`').nth(1)?))),
        );
        let lines = others
            .iter()
            .filter_map(|&other| Some(errors[other].span.as_ref()?.place().first_line.to_string()));
        let places = match errors[first].span {
            _ if !names.is_empty() => format!(": {names}"),
            Some(_) => format!(", on lines {}", listed(lines)),
            None => String::new(),
        };
        errors[first].message += &format!("; and {} more like it{places}", others.len());
        others.iter().for_each(|&other| is_folded[other] = true);
    }
    let mut is_folded = is_folded.into_iter();
    errors.retain(|_| is_folded.next() == Some(false));
}

/// Errors of one sort, of which a long file or list could hold a million. Only the first few are shown.
pub struct Repeated<'a> {
    notes: &'a Notes,
    count: usize,
    last_shown: Option<usize>,
}

impl<'a> Repeated<'a> {
    const MOST_SHOWN: usize = 5;

    pub fn new(notes: &'a Notes) -> Self {
        Repeated { notes, count: 0, last_shown: None }
    }

    /// `report` records one error; it is not called once enough are shown.
    pub fn add(&mut self, report: impl FnOnce() -> Reported) {
        self.count += 1;
        if self.count <= Self::MOST_SHOWN {
            report();
            let mut errors = self.notes.errors.borrow_mut();
            let last = errors.len() - 1;
            (errors[last].is_counted, self.last_shown) = (true, Some(last));
        }
    }

    pub fn finish(self) -> Checked<()> {
        let Some(last) = self.last_shown else { return Ok(()) };
        if self.count > Self::MOST_SHOWN {
            let hidden = self.count - Self::MOST_SHOWN;
            self.notes.errors.borrow_mut()[last].message += &format!("; and {hidden} more like it");
        }
        Err(Reported(()))
    }
}
