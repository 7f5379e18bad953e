//! Every point of every replicate of a sweep, as one table.

use sinodal_report::{Column, Entry, Row};

use super::factorial::Robustness;
use super::findings::{PointColumns, Replicate, RobustnessFindings, StoredPoints};
use super::rows::{self, CellColumns};
use crate::detail::RowVisitor;
use crate::findings::OK;
use crate::rehearsal::workload;
use crate::study::Address;
use crate::work::batch::{Halt, Records};
use crate::work::encoding::decode;
use crate::work::points;

/// `None` unless it repeats a sweep.
pub(super) fn columns_of(robustness: &Robustness) -> Option<PointColumns> {
    if !robustness.cells.iter().all(|cell| cell.is_sweep()) {
        return None;
    }
    let studies = || robustness.cells.iter().map(|cell| &cell.study);
    let mut responses: Vec<String> = Vec::new();
    for names in studies().map(|study| study.evaluator.response_names()) {
        if responses != names {
            names.iter().for_each(|name| responses.extend((!responses.contains(name)).then(|| name.clone())));
        }
    }
    let has_repeats = studies().any(|study| study.experiment.repeats().is_some());
    let has_objective = studies().any(|study| study.evaluator.minimization().is_some());
    Some(PointColumns { responses, has_repeats, has_objective })
}

pub(super) fn own_columns<'a>(
    findings: &'a RobustnessFindings,
    table: &PointColumns,
) -> [Vec<Column<'a>>; 2] {
    let [mut before, after] = rows::columns(findings);
    before.extend(points::own_columns(table.has_repeats.then_some(1)));
    [before, after]
}

pub(super) fn for_each_row(
    (robustness, findings, table): (&Robustness, &RobustnessFindings, &PointColumns),
    parameters: &[String],
    records: &mut dyn Records,
    visit: RowVisitor,
) -> Result<(), Halt> {
    let (domains, mut index) = (rows::domains(robustness, parameters), 0);
    for (position, cell) in findings.cells.iter().enumerate() {
        let columns = CellColumns::new(robustness, findings, position, (parameters, &domains));
        let names = columns.study.evaluator.response_names();
        let places: Vec<_> =
            table.responses.iter().map(|name| names.iter().position(|own| own == name)).collect();
        let own = findings.place(position, 0);
        let study_of = |replicate| {
            robustness.cells[own.cell as usize]
                .replicate(Address { cell: own.cell as usize, replicate })
                .map_err(|_| Halt::unreadable_record())
        };
        let mut write = |replicate: u64, row: Row| {
            let mut before = columns.before(super::findings::Place { replicate, ..own });
            let once = [Entry::Count(row.index), Entry::Count(0)];
            before.extend(if row.before.is_empty() && table.has_repeats { &once } else { row.before });
            index += 1;
            visit(Row {
                index: index - 1,
                before: &before,
                parameters: &columns.parameters(row.parameters),
                responses: &Vec::from_iter(
                    places.iter().map(|place| place.map_or(f64::NAN, |place| row.responses[place])),
                ),
                after: &[Entry::Count(1), Entry::Flag(row.status == OK)],
                status: row.status,
            })
        };
        for (number, replicate) in cell.replicates.iter().enumerate() {
            match replicate.points {
                Some(StoredPoints::Batch(batch)) => {
                    let number = findings.place(position, number).replicate;
                    points::for_each_row(&study_of(number)?, batch, records, &mut |row| write(number, row))?
                }
                // That batch has the rows of all the cell's replicates.
                Some(StoredPoints::AmongReplicates(batch)) => {
                    let all_rows = 0..workload(columns.study).count;
                    records.read(batch, &mut |numbers, chunk| {
                        let stored: Vec<Replicate> = decode(chunk).ok_or_else(Halt::unreadable_record)?;
                        numbers.zip(stored).try_for_each(|(number, stored)| match stored.points {
                            Some(StoredPoints::Chunk(ciborium::Value::Bytes(rows))) => points::rows_of_chunk(
                                &study_of(number)?,
                                all_rows.clone(),
                                &rows,
                                &mut |row| write(number, row),
                            ),
                            _ => Ok(()),
                        })
                    })?;
                    break;
                }
                _ => {}
            }
        }
    }
    Ok(())
}
