//! `[experiment]`: its kind, and what a simulation needs.

use super::equations::Rows;
use super::field::Field;
use super::model::{Family, Model};
use super::notes::{Checked, borrowed, check_all};
use super::objective::Goal;
use super::parameters::Parameters;
use super::simulator::Timing;
use super::subject::Subject;
use super::table::Table;
use super::times;
use super::wording::{listed, number, quoted};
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
/// Each is a row of `simulation.csv`.
const MOST_SIMULATED_VALUES: usize = 100_000_000;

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
    /// The times at which to simulate a study without data, or to take the responses.
    pub(super) fn times(&self) -> Checked<Option<Field<'a>>> {
        if self.takes_times() { self.table.get("times") } else { Ok(None) }
    }

    fn takes_times(&self) -> bool {
        !matches!(self.kind, Kind::Fit | Kind::Spraying)
    }

    /// Where to evaluate the model of a study without data.
    pub(super) fn rows(&self, model: &Model) -> Checked<Rows> {
        let rows = self.rows_asked_for(model)?;
        if let (Rows::Times(times), Kind::Simulate) = (&rows, self.kind)
            && let values = times.len() * model.output_fields().count()
            && values > MOST_SIMULATED_VALUES
        {
            let help = format!("keep to {MOST_SIMULATED_VALUES}, with fewer `times` under [experiment]");
            let field = self.times()?.unwrap_or(self.kind_field);
            return Err(field.error(format!("this simulates {values} values"), help));
        }
        Ok(rows)
    }

    fn rows_asked_for(&self, model: &Model) -> Checked<Rows> {
        let is_timeless = match model.family {
            Family::Formula | Family::Simulated(Timing::Timeless) => true,
            Family::Simulated(Timing::Either) => model.end?.is_none(),
            _ => false,
        };
        if let (Some(field), Family::Simulated(Timing::Timeless)) = (self.times()?, model.family) {
            return Err(field.key_error("this model has no time", "remove `times`"));
        }
        if let Some(field) = self.times()? {
            return Ok(Rows::Times(times::distinct(&times::read(field, model.clock)?)));
        }
        if is_timeless {
            return Ok(Rows::Columns { count: 1, columns: Vec::new() });
        }
        let end = model.end?.ok_or_else(|| {
            let or_times = if self.takes_times() { ", or `times` under [experiment]" } else { "" };
            model.table.error(
                "without data, the model needs to know when to stop",
                format!("add `end` under [model]{or_times}"),
            )
        })?;
        let has_responses = matches!(self.kind, Kind::Sweep | Kind::Sensitivity);
        Ok(Rows::Times(if has_responses { vec![end] } else { model.clock?.times_until(end) }))
    }

    /// Sets aside the keys of the other kinds.
    pub(super) fn finish(&self) {
        let reason = format!("to an experiment of kind `{}`", self.kind_field.as_written());
        self.table.set_aside_rest(Some(self.kind_field), &reason);
    }
}

pub(super) fn read_simulation(
    section: &Section,
    parameters: &Parameters,
    subject: &Subject,
) -> Checked<Experiment> {
    match subject.goal {
        Ok(Goal::Data(data)) => section.table.set_aside(&["times"], Some(data), "beside [data]"),
        _ => section.table.pass_over(&["times"]),
    }
    let point = read_point(parameters, subject)?;
    let values = parameters
        .free
        .iter()
        .zip(&point)
        .map(|(free, value)| format!("{} = {}", free.field.key(), number(*value)));
    let text =
        if point.is_empty() { "simulate".to_owned() } else { format!("simulate at {}", listed(values)) };
    section.table.notes.describe("experiment", text);
    Ok(Experiment::Simulate { point })
}

/// The `start` values, or else the truth.
pub(super) fn read_point(parameters: &Parameters, subject: &Subject) -> Checked<Vec<f64>> {
    let truth = borrowed(&subject.truth).map(Option::as_deref);
    check_all(parameters.free.iter().enumerate().map(|(index, free)| {
        if let Some(start) = free.variable?.start {
            return Ok(start);
        }
        truth?.map(|truth| truth[index]).ok_or_else(|| {
            let message = format!("{} has no value to simulate with", quoted(free.field.key()));
            free.field.key_error(message, "give it a `start`, or make it a constant")
        })
    }))
}
