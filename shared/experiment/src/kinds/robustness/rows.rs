//! A robustness study's table of results: a row for each replicate of each cell.

use sinodal_report::{Column, ColumnKind, Entry, Row};

use super::findings::{Place, RobustnessFindings};
use crate::detail::RowVisitor;
use crate::kinds::fit;
use crate::work::batch::Halt;

impl RobustnessFindings {
    /// `objective` if any replicate has one, then every other response of any cell.
    pub(crate) fn response_names(&self) -> Vec<&str> {
        let mut replicates = self.cells.iter().flat_map(|cell| &cell.replicates);
        let has_objective =
            self.experiment == fit::KIND.name || replicates.any(|replicate| replicate.objective.is_some());
        let mut names = Vec::from_iter(has_objective.then_some("objective"));
        for (name, _) in self.cells.iter().flat_map(|cell| &cell.responses) {
            names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
        }
        names
    }

    fn is_numeric(&self, factor: usize) -> bool {
        self.cells.iter().all(|cell| cell.levels[factor].is_number())
    }
}

/// Those before the parameters, and those after the responses.
pub(crate) fn columns(findings: &RobustnessFindings) -> [Vec<Column<'_>>; 2] {
    let factors = findings.factors.iter().enumerate().map(|(factor, name)| Column {
        name,
        kind: if findings.is_numeric(factor) { ColumnKind::Number } else { ColumnKind::Text },
    });
    let count = |name| Column { name, kind: ColumnKind::Count };
    let success = Column { name: "success", kind: ColumnKind::Flag };
    [
        [count("cell"), count("replicate")].into_iter().chain(factors).collect(),
        vec![count("evaluations"), success],
    ]
}

pub(crate) fn for_each_row(
    findings: &RobustnessFindings,
    parameters: &[String],
    visit: RowVisitor,
) -> Result<(), Halt> {
    let responses = findings.response_names();
    let are_numeric: Vec<bool> =
        (0..findings.factors.len()).map(|factor| findings.is_numeric(factor)).collect();
    let mut index = 0;
    for (position, cell) in (0..).zip(&findings.cells) {
        let labels = cell.labels();
        let levels =
            cell.levels.iter().zip(&labels).zip(&are_numeric).map(|((level, label), &is_numeric)| {
                level.as_f64().filter(|_| is_numeric).map_or(Entry::Text(label), Entry::Number)
            });
        let mut before: Vec<Entry> = [Entry::Count(position); 2].into_iter().chain(levels).collect();
        let places: Vec<_> =
            parameters.iter().map(|name| cell.parameters.iter().position(|own| own.name == *name)).collect();
        for (number, replicate) in (0..).zip(&cell.replicates) {
            let place = replicate.place.unwrap_or(Place { row: index, cell: position, replicate: number });
            (before[0], before[1]) = (Entry::Count(place.cell), Entry::Count(place.replicate));
            let estimate = |place: &Option<usize>| replicate.estimates.get((*place)?).copied();
            let response =
                |name: &str| if name == "objective" { replicate.objective } else { replicate.response(name) };
            visit(Row {
                index: place.row,
                before: &before,
                parameters: &places
                    .iter()
                    .map(|place| estimate(place).unwrap_or(f64::NAN))
                    .collect::<Vec<_>>(),
                responses: &responses
                    .iter()
                    .map(|name| response(name).unwrap_or(f64::NAN))
                    .collect::<Vec<_>>(),
                after: &[Entry::Count(replicate.evaluations), Entry::Flag(replicate.is_success)],
                status: &replicate.status,
            })?;
            index += 1;
        }
    }
    Ok(())
}
