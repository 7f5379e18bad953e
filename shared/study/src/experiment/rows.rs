//! The table of results, a row at a time.

use super::findings::status;
use super::{Detail, Findings, Halt, Records, sweep};
use crate::Study;

/// A response that has no value is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    pub index: u64,
    pub parameters: &'a [f64],
    pub responses: &'a [f64],
    pub status: &'a str,
}

impl Findings {
    /// The names of each row's `responses`.
    pub fn responses(&self) -> Vec<&str> {
        match &self.detail {
            Detail::Sweep(sweep) => sweep.responses.iter().map(String::as_str).collect(),
            Detail::Fit(_) => vec!["objective"],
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
        Detail::Fit(fit) => (0..).zip(&fit.starts).try_for_each(|(index, start)| {
            let objective =
                start.score.as_ref().map_or(f64::NAN, |score| study.evaluator.reported(score.objective));
            let status = status(start.score.as_ref().map(|&score| Some(score)));
            visit(Row { index, parameters: &start.point, responses: &[objective], status })
        }),
        Detail::Simulate { point, objective, status } => {
            let responses: Vec<f64> =
                objective.iter().copied().chain(findings.scalars().map(|(_, value)| value)).collect();
            visit(Row { index: 0, parameters: point, responses: &responses, status })
        }
    }
}
