//! `[experiment]`: its kind, and what a simulation needs.

use sinodal_config::{Checked, Field, Table};
use sinodal_study::{DefaultPoint, Request, Subject, Wants};

use crate::Experiment;

pub(super) const KEYS: &[&str] = &[
    "kind",
    "times",
    "design",
    "levels",
    "samples",
    "file",
    "responses",
    "second_order",
    "trajectories",
    "method",
    "starts",
    "max_evaluations",
    "uncertainty",
    "bootstrap_samples",
    "budget",
    "max_dose",
];
pub(super) const KINDS: [(&str, Kind); 5] = [
    ("simulate", Kind::Simulate),
    ("sweep", Kind::Sweep),
    ("sensitivity", Kind::Sensitivity),
    ("fit", Kind::Fit),
    ("spraying", Kind::Spraying),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Simulate,
    Sweep,
    Sensitivity,
    Fit,
    Spraying,
}

pub(super) struct Section<'a> {
    pub(super) table: Table<'a>,
    pub(super) kind: Kind,
    pub(super) kind_field: Field<'a>,
}

pub(super) fn open<'a>(root: &Table<'a>) -> Checked<Section<'a>> {
    let help = "under [experiment], write kind = \"simulate\", \"sweep\", \"sensitivity\" or \"fit\"";
    let section = root.require("experiment", help)?;
    let table = section.table(KEYS)?;
    let kind_field = table.require("kind", help)?;
    Ok(Section { kind: kind_field.choice(&KINDS)?, table, kind_field })
}

impl<'a> Section<'a> {
    pub(super) fn request(&'a self) -> Request<'a> {
        let wants = match self.kind {
            Kind::Simulate => Wants::Simulation,
            Kind::Sweep | Kind::Sensitivity => Wants::Responses,
            Kind::Fit => Wants::Objective,
            Kind::Spraying => Wants::Simulator,
        };
        Request { table: &self.table, kind_field: self.kind_field, wants }
    }

    /// Sets aside the keys of the other kinds.
    pub(super) fn finish(&self) {
        let reason = format!("to an experiment of kind `{}`", self.kind_field.as_written());
        self.table.set_aside_rest(Some(self.kind_field), &reason);
    }
}

pub(super) fn read_simulation(section: &Section, subject: &dyn Subject) -> Checked<Experiment> {
    let DefaultPoint { values, text } = subject.default_point()?;
    let text = if text.is_empty() { "simulate".to_owned() } else { format!("simulate at {text}") };
    section.table.notes.describe("experiment", text);
    Ok(Experiment::Simulate { point: values })
}
