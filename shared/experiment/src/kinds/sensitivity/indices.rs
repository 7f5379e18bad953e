//! A sweep of a structured design, and the indices that follow from its rows.

use sinodal_method::sensitivity::{Analysis, Group, Indices, Local, Reduction};
use sinodal_order::Order;

use super::findings::{ResponseFindings, SensitivityFindings};
use super::warnings;
use crate::findings::{Findings, INFEASIBLE, OK};
use crate::study::Study;
use crate::work::batch::{BatchId, Halt, Records};
use crate::work::encoding::split_rows;
use crate::work::points::{self, Swept};

const EMPTY_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// Where some points are still missing, it uses the samples that have all of theirs.
pub(super) fn find(
    study: &Study,
    analysis: &Analysis,
    swept: Swept,
    records: &mut dyn Records,
) -> Result<Findings, Halt> {
    let count = swept.count;
    let mut found = SensitivityFindings {
        batch: swept.batch,
        method: analysis.name().to_owned(),
        columns: study.evaluator.response_names().to_vec(),
        samples: analysis.samples(),
        dropped: 0,
        failed_within: Vec::new(),
        point: Vec::new(),
        responses: Vec::new(),
    };
    if swept.failures.total() > 0 {
        found.failed_within = locate_failures(study, swept.batch, records)?;
    }
    let mut samples = Samples { records, batch: swept.batch, analysis, width: found.columns.len() };
    if count < analysis.point_count() {
        found.samples = 0;
        samples.for_each(|_, _| found.samples += 1)?;
    }
    let mut doubts = Vec::new();
    match analysis {
        Analysis::Local(local) => doubts = differentiate(study, local, &mut samples, &mut found)?,
        Analysis::Sobol(sobol) => reduce(study, &mut samples, &mut found, |ranges, groups| {
            Reduction::of_sobol(sobol, ranges, groups, study.seed)
        })?,
        Analysis::Morris(morris) => reduce(study, &mut samples, &mut found, |ranges, groups| {
            Reduction::of_morris(morris, ranges, groups)
        })?,
    }

    let warnings = warnings::of(study, analysis, &found, swept.infeasible, &doubts);
    let shortfall = warnings::shortfall(analysis, &found);
    let mut findings = Findings::new(study, count, found);
    findings.failed = swept.failures.total();
    findings.report_failures(&swept.failures, count, "points", "failed-evaluations");
    if findings.failure.is_none() {
        findings.warnings.extend(warnings);
        findings.cause = shortfall.as_ref().and(swept.failures.commonest()).map(|(cause, _)| cause.clone());
        findings.failure = shortfall;
    }
    Ok(findings)
}

/// The stored responses, cut by the design's samples and not by the tasks that made them.
struct Samples<'a> {
    records: &'a mut dyn Records,
    batch: BatchId,
    analysis: &'a Analysis,
    width: usize,
}

impl Samples<'_> {
    /// Visits each sample's index and rows. The row of a failed point is NaN.
    fn for_each(&mut self, mut visit: impl FnMut(u64, &[f64])) -> Result<(), Halt> {
        let size = self.analysis.points_per_sample() * self.width;
        let points = self.analysis.points_per_sample() as u64;
        let (mut pending, mut index) = (Vec::new(), 0);
        points::read_responses(self.records, self.batch, &mut |first, responses| {
            // After a gap, which only an unfinished run has, it goes on with the next sample that begins.
            if first != index * points + (pending.len() / self.width) as u64 {
                pending.clear();
                index = first.div_ceil(points);
            }
            let passed_over = (index * points).saturating_sub(first) as usize * self.width;
            pending.extend(responses.get(passed_over..).unwrap_or_default());
            for rows in pending.chunks_exact(size) {
                visit(index, rows);
                index += 1;
            }
            pending.drain(..pending.len() / size * size);
        })
    }

    fn for_each_whole(&mut self, mut visit: impl FnMut(u64, &[f64])) -> Result<(), Halt> {
        self.for_each(|index, rows| {
            if rows.iter().all(|value| value.is_finite()) {
                visit(index, rows);
            }
        })
    }
}

/// Reads the samples twice: for the range of each column, and then for the indices.
fn reduce<'a>(
    study: &Study,
    samples: &mut Samples,
    found: &mut SensitivityFindings,
    begin: impl FnOnce(&[[f64; 2]], Vec<Group>) -> Reduction<'a>,
) -> Result<(), Halt> {
    let (mut ranges, mut kept) = (vec![EMPTY_RANGE; samples.width], 0);
    samples.for_each_whole(|_, rows| {
        kept += 1;
        rows.chunks(found.columns.len()).for_each(|row| widen(&mut ranges, row));
    })?;
    found.dropped = found.samples - kept;

    let (mut responses, groups): (Vec<_>, Vec<_>) = responses_of(study, samples.analysis).into_iter().unzip();
    let mut reduction = begin(&ranges, groups);
    samples.for_each_whole(|index, rows| reduction.add(index, rows))?;
    let standard = warnings::Standard::of(samples.analysis);
    for (response, outcome) in responses.iter_mut().zip(reduction.finish()) {
        response.is_converged =
            outcome.indices.as_ref().is_some_and(|indices| standard.is_met(indices, kept));
        (response.indices, response.convergence) = (outcome.indices, outcome.convergence);
    }
    found.responses = responses;
    Ok(())
}

/// Gives the parameters whose derivative is in doubt for some response.
fn differentiate(
    study: &Study,
    local: &Local,
    samples: &mut Samples,
    found: &mut SensitivityFindings,
) -> Result<Vec<usize>, Halt> {
    let mut table = Vec::new();
    samples.for_each(|_, rows| table = rows.to_vec())?;
    table.resize(samples.analysis.points_per_sample() * samples.width, f64::NAN);
    let rows = split_rows(&table, samples.analysis.points_per_sample());
    let mut doubts = Vec::new();
    for (mut response, group) in responses_of(study, samples.analysis) {
        let column: Vec<f64> = rows.iter().map(|row| row[group.columns.start]).collect();
        if let Some((slopes, doubtful)) = local.slopes(&column) {
            (response.indices, response.is_converged) = (Some(Indices::Local(slopes)), doubtful.is_empty());
            doubts.extend(doubtful);
        }
        found.responses.push(response);
    }
    found.point = local.point().to_vec();
    doubts.order();
    doubts.dedup();
    Ok(doubts)
}

/// Still without findings, each with the columns that it rests on.
fn responses_of(study: &Study, analysis: &Analysis) -> Vec<(ResponseFindings, Group)> {
    let response = |name: &String, at: &Option<(String, f64)>, columns| {
        let (name, convergence) = (name.clone(), Vec::new());
        (
            ResponseFindings { name, at: at.clone(), indices: None, convergence, is_converged: false },
            Group { columns, records_convergence: at.is_none() },
        )
    };
    let (names, times) = (study.evaluator.response_names(), study.evaluator.response_times());
    let output_of = |column: usize| times.get(column)?.as_ref().map(|(output, _)| output);
    let mut responses = Vec::new();
    for (column, (name, at)) in names.iter().zip(&times).enumerate() {
        let is_first = column == 0 || output_of(column - 1) != output_of(column);
        if let (Analysis::Sobol(_), Some(output), true) = (analysis, output_of(column), is_first) {
            let count = (column..).take_while(|&later| output_of(later) == Some(output)).count();
            responses.push(response(output, &None, column..column + count));
        }
        responses.push(response(name, at, column..column + 1));
    }
    responses
}

fn locate_failures(study: &Study, batch: BatchId, records: &mut dyn Records) -> Result<Vec<[f64; 2]>, Halt> {
    let mut ranges = vec![EMPTY_RANGE; study.parameters.len()];
    points::for_each_row(study, batch, records, &mut |row| {
        if row.status != OK && row.status != INFEASIBLE {
            widen(&mut ranges, row.parameters);
        }
        Ok(())
    })?;
    Ok(ranges)
}

fn widen(ranges: &mut [[f64; 2]], values: &[f64]) {
    for ([low, high], &value) in ranges.iter_mut().zip(values) {
        // Unlike `min` and `max`, comparisons choose between 0 and -0 alike on every processor.
        *low = if value < *low { value } else { *low };
        *high = if value > *high { value } else { *high };
    }
}
