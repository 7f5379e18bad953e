//! The table of results, a row at a time.

use super::findings::status;
use super::{Detail, Findings, Halt, Records, robustness, sweep};
use crate::Study;

/// A response that has no value is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub index: u64,
    /// Which cell and replicate this is, in a robustness study.
    pub before: &'a [Entry<'a>],
    pub parameters: &'a [f64],
    pub responses: &'a [f64],
    pub after: &'a [Entry<'a>],
    pub status: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub enum Entry<'a> {
    Count(u64),
    Number(f64),
    Text(&'a str),
    Flag(bool),
}

pub struct Column<'a> {
    pub name: &'a str,
    pub kind: ColumnKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnKind {
    Count,
    Number,
    Text,
    Flag,
}

impl<'a> Row<'a> {
    pub(super) fn plain(index: u64, parameters: &'a [f64], responses: &'a [f64], status: &'a str) -> Row<'a> {
        Row { index, before: &[], parameters, responses, after: &[], status }
    }

    /// In the order of [`Findings::columns`].
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        let numbers = self.parameters.iter().chain(self.responses).map(|&value| Entry::Number(value));
        let middle = self.before.iter().copied().chain(numbers).chain(self.after.iter().copied());
        [Entry::Count(self.index)].into_iter().chain(middle).chain([Entry::Text(self.status)])
    }
}

impl Findings {
    pub fn columns(&self) -> Vec<Column<'_>> {
        let [before, after] = match &self.detail {
            Detail::Robustness(robustness) => robustness::columns(robustness),
            Detail::Spraying(_) => [vec![Column { name: "plan", kind: ColumnKind::Text }], Vec::new()],
            _ => Default::default(),
        };
        let names = self.parameters.iter().map(String::as_str).chain(self.responses());
        let mut columns = vec![Column { name: "index", kind: ColumnKind::Count }];
        columns.extend(before);
        columns.extend(names.map(|name| Column { name, kind: ColumnKind::Number }));
        columns.extend(after);
        columns.push(Column { name: "status", kind: ColumnKind::Text });
        columns
    }

    /// The names of each row's `responses`.
    pub fn responses(&self) -> Vec<&str> {
        match &self.detail {
            Detail::Sweep(sweep) => sweep.responses.iter().map(String::as_str).collect(),
            Detail::Sensitivity(found) => found.columns.iter().map(String::as_str).collect(),
            Detail::Spraying(_) => self.scalars().map(|(name, _)| name).collect(),
            Detail::Fit(_) => vec!["objective"],
            Detail::Robustness(robustness) => robustness.responses(),
            Detail::Simulate { objective, .. } => objective
                .map(|_| "objective")
                .into_iter()
                .chain(self.scalars().map(|(name, _)| name))
                .collect(),
        }
    }

    /// The simulated outputs that have one value.
    pub fn scalars(&self) -> impl Iterator<Item = (&str, f64)> {
        self.simulation
            .iter()
            .flat_map(|simulation| &simulation.scalars)
            .map(|(name, value)| (name.as_str(), *value))
    }
}

/// Visits the rows in index order.
pub fn for_each_row(
    study: &Study,
    findings: &Findings,
    records: &mut dyn Records,
    visit: &mut dyn FnMut(Row) -> Result<(), Halt>,
) -> Result<(), Halt> {
    match &findings.detail {
        Detail::Sweep(sweep) => sweep::for_each_row(study, sweep.batch, records, visit),
        Detail::Sensitivity(found) => sweep::for_each_row(study, found.batch, records, visit),
        Detail::Robustness(robustness) => robustness::for_each_row(robustness, &findings.parameters, visit),
        Detail::Spraying(found) => found.for_each_row(findings, visit),
        Detail::Fit(fit) => (0..).zip(&fit.starts).try_for_each(|(index, start)| {
            let objective =
                start.score.as_ref().map_or(f64::NAN, |score| study.evaluator.reported(score.objective));
            let status = status(start.score.as_ref().map(|&score| Some(score)));
            visit(Row::plain(index, &start.point, &[objective], status))
        }),
        Detail::Simulate { point, objective, status } => {
            let responses: Vec<f64> =
                objective.iter().copied().chain(findings.scalars().map(|(_, value)| value)).collect();
            visit(Row::plain(0, point, &responses, status))
        }
    }
}
