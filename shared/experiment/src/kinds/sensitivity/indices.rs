//! A sweep of a structured design, and the indices that follow from its rows.

use std::ops::Range;

use sinodal_config::Warning;
use sinodal_method::sensitivity::{Analysis, Chance, Group, Indices, Local, Reduction, Runs};
use sinodal_order::Order;

use super::findings::{ResponseFindings, SensitivityFindings};
use super::regression;
use super::settings::{Method, Question, Sensitivity};
use super::warnings::{self, Standard};
use crate::distributions::{self, Times};
use crate::findings::{Findings, INFEASIBLE, OK};
use crate::repeats::{self, Evaluated};
use crate::study::Study;
use crate::work::batch::{BatchId, Cluster, Halt, Records};
use crate::work::encoding::split_rows;
use crate::work::points;
use crate::work::regrouping::{Blocks, Stages};

const EMPTY_RANGE: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];
/// One row in so many is tried with another seed, within these limits. A response with few values can repeat by chance.
const ROWS_PER_OTHER_SEED: u64 = 50;
const OTHER_SEEDS: [u64; 2] = [2, 16];
/// While no response varies, the sample grows to so many times its first size, in case one does rarely.
const GROWTH_WITHOUT_INDICES: u64 = 8;

/// A response, and the columns that it rests on.
type Response = (ResponseFindings, Range<usize>);

/// With a `precision`, the sample doubles until it is met. Where some rows are still missing, as they may be if
/// `may_be_partial`, it uses the samples that have all of theirs.
pub(super) fn find(
    study: &Study,
    own: &Sensitivity,
    may_be_partial: bool,
    cluster: &mut dyn Cluster,
) -> Result<Findings, Halt> {
    let (question, most, size) = (&own.question, own.analysis.samples(), own.rows_per_sample());
    let mut planned = question.precision.map_or(most, |_| Standard::of(question).first_stage.min(most));
    let (batch, mut is_whole) = points::evaluate(study, 0..planned * size, may_be_partial, cluster)?;
    let (mut later, mut earlier) = (Vec::new(), Vec::new());
    let (mut found, answer) = loop {
        let mut samples = Samples {
            records: &mut Stages { records: cluster, later: &later },
            batch,
            own,
            width: study.evaluator.response_names().len(),
        };
        let (mut found, answer) = analyse(study, &mut samples)?;
        if question.method.is_regression() {
            carry_stages(&mut earlier, &mut found);
        }
        let answered = || found.responses.iter().filter(|response| response.indices.is_some());
        let has_looked = answered().next().is_some()
            || planned >= GROWTH_WITHOUT_INDICES * Standard::of(question).first_stage;
        let is_precise = has_looked && answered().all(|response| response.is_converged);
        if is_precise || planned == most || !is_whole || found.dropped == found.samples {
            break (found, answer);
        }
        let rows = planned * size..(2 * planned).min(most) * size;
        let stage = points::evaluate(study, rows.clone(), may_be_partial, cluster)?;
        later.push((rows.start, stage.0));
        (planned, is_whole) = (rows.end / size, stage.1);
    };

    let records = &mut Stages { records: cluster, later: &later };
    let swept = points::take_stock(batch, records)?;
    if swept.failures.total() > 0 {
        found.failed_within = locate_failures(study, batch, records)?;
    }
    if question.method != Method::Local {
        let width = found.columns.len();
        found.distributions = distributions::find(width, &mut |add| {
            points::read_responses(records, batch, false, &mut |_, rows| add(rows))
        })?;
    }
    let mut warnings = warnings::of(study, question, &found, swept.infeasible, !is_whole);
    let shortfall = warnings::shortfall(question, &found).or(answer.clone().err());
    warnings.splice(0..0, answer.unwrap_or_default());
    if !may_be_partial && repeats::is_in_doubt(study, own.repeats) {
        let points = to_try_again(study, batch, swept.count, records)?;
        let consequence = "These indices are those of one seed's noise, which their intervals leave out.";
        if let Some(warning) =
            repeats::try_other_seeds(study, (points, &found.columns), consequence, cluster)?
        {
            found.responses.iter_mut().for_each(|response| response.is_converged = false);
            warnings.insert(0, warning);
        }
    }
    found.later = later;

    let mut findings = Findings::new(study, swept.count, found);
    findings.failed = swept.failures.total();
    findings.report_failures(study, &swept.failures, swept.count, "points", "failed-evaluations");
    if findings.failure.is_none() {
        findings.warnings.extend(warnings);
        findings.cause = shortfall.as_ref().and(swept.failures.commonest()).map(|(cause, _)| cause.clone());
        findings.failure = shortfall;
    }
    Ok(findings)
}

/// A regression knows only its last stage, so `earlier` keeps those of each response.
fn carry_stages(earlier: &mut Vec<Vec<(u64, Indices)>>, found: &mut SensitivityFindings) {
    earlier.resize(found.responses.len(), Vec::new());
    for (stages, response) in earlier.iter_mut().zip(&mut found.responses) {
        stages.append(&mut response.convergence);
        stages.dedup_by_key(|(count, _)| *count);
        response.convergence = stages.clone();
    }
}

/// Beside the findings, the method's own warnings, or why it has no answer.
type Analysed = (SensitivityFindings, Result<Vec<Warning>, String>);

/// Reads the samples twice: for the range of each column, and then for the indices.
fn analyse(study: &Study, samples: &mut Samples) -> Result<Analysed, Halt> {
    let (Sensitivity { question, analysis, repeats }, width) = (samples.own, samples.width);
    let names = study.evaluator.response_names();
    let mut found = SensitivityFindings {
        repeats: *repeats,
        ..SensitivityFindings::new(question, samples.batch, names.to_vec())
    };
    let (mut ranges, repeats) = (vec![EMPTY_RANGE; width], repeats.unwrap_or(1) as usize);
    let mut chance = Chance::new(width, repeats);
    samples.for_each(|_, rows| {
        found.samples += 1;
        if rows.iter().any(|value| value.is_nan()) {
            found.dropped += u64::from(question.method != Method::Local);
            return;
        }
        rows.chunks(width).for_each(|row| widen(&mut ranges, row));
        if repeats > 1 {
            chance.add(rows);
        }
    })?;

    let (mut responses, mut answer) =
        (responses_of(question, names, &study.evaluator.response_times()), Ok(Vec::new()));
    let group = |(response, columns): &Response| Group {
        columns: columns.clone(),
        records_convergence: response.at.is_none(),
    };
    let (groups, kept) = (responses.iter().map(group).collect(), found.samples - found.dropped);
    match analysis {
        Analysis::Local(local) => {
            found.point = local.point().to_vec();
            answer = Ok(Vec::from_iter(warnings::about_derivatives(
                study,
                &differentiate(local, samples, &mut responses)?,
            )));
        }
        Analysis::Sobol(sobol) => {
            reduce(Reduction::of_sobol(sobol, &ranges, groups, study.seed), kept, samples, &mut responses)?
        }
        Analysis::Morris(morris) => {
            reduce(Reduction::of_morris(morris, &ranges, groups), kept, samples, &mut responses)?
        }
        Analysis::Scatter(..) if kept < question.least_samples() => {}
        Analysis::Scatter(..) => {
            let mut runs = Runs::new(study.parameters.len(), width);
            samples.for_each_whole(|index, rows| {
                runs.add(&study.as_written(analysis.points(index..index + 1)), rows)
            })?;
            answer = regression::answer(question, &runs, study.seed, &mut responses);
        }
    }
    for (response, columns) in responses {
        found.responses.push(ResponseFindings { chance: chance.estimate(columns, study.seed), ..response });
    }
    Ok((found, answer))
}

/// The stored responses, cut by the design's samples and not by the tasks that made them.
struct Samples<'a> {
    records: &'a mut dyn Records,
    batch: BatchId,
    own: &'a Sensitivity,
    width: usize,
}

impl Samples<'_> {
    /// Visits each sample's index and rows. The row of a failed point is NaN.
    fn for_each(&mut self, mut visit: impl FnMut(u64, &[f64])) -> Result<(), Halt> {
        let mut blocks = Blocks::of(self.own.rows_per_sample(), self.width);
        points::read_responses(self.records, self.batch, false, &mut |first, responses| {
            blocks.feed(first, responses, &mut visit)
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

/// `kept` samples have no failed point.
fn reduce(
    reduction: Reduction,
    kept: u64,
    samples: &mut Samples,
    responses: &mut [Response],
) -> Result<(), Halt> {
    let mut reduction = reduction.with_repeats(samples.own.repeats.unwrap_or(1) as usize);
    samples.for_each_whole(|index, rows| reduction.add(index, rows))?;
    let standard = Standard::of(&samples.own.question);
    for ((response, _), outcome) in responses.iter_mut().zip(reduction.finish()) {
        response.is_converged =
            outcome.indices.as_ref().is_some_and(|indices| standard.is_met(indices, kept));
        (response.indices, response.convergence) = (outcome.indices, outcome.convergence);
    }
    Ok(())
}

/// Gives the parameters whose derivative is in doubt for some response.
fn differentiate(
    local: &Local,
    samples: &mut Samples,
    responses: &mut [Response],
) -> Result<Vec<usize>, Halt> {
    let (mut table, count) = (Vec::new(), samples.own.analysis.points_per_sample());
    samples.for_each(|_, rows| table = rows.to_vec())?;
    table.resize(count * samples.width, f64::NAN);
    let rows = split_rows(&table, count);
    let mut doubts = Vec::new();
    for (response, columns) in responses {
        let column: Vec<f64> = rows.iter().map(|row| row[columns.start]).collect();
        if let Some((slopes, doubtful)) = local.slopes(&column) {
            (response.indices, response.is_converged) = (Some(Indices::Local(slopes)), doubtful.is_empty());
            doubts.extend(doubtful);
        }
    }
    doubts.order();
    doubts.dedup();
    Ok(doubts)
}

/// Still without findings.
pub(super) fn responses_of(question: &Question, names: &[String], times: &Times) -> Vec<Response> {
    let response = |name: &String, at: &Option<(String, f64)>| ResponseFindings {
        name: name.clone(),
        at: at.clone(),
        ..ResponseFindings::default()
    };
    let output_of = |column: usize| times.get(column)?.as_ref().map(|(output, _)| output);
    let mut responses = Vec::new();
    for (column, (name, at)) in names.iter().zip(times).enumerate() {
        let is_first = column == 0 || output_of(column - 1) != output_of(column);
        if let (Method::Sobol | Method::Chaos, Some(output), true) =
            (question.method, output_of(column), is_first)
        {
            let count = (column..).take_while(|&later| output_of(later) == Some(output)).count();
            responses.push((response(output, &None), column..column + count));
        }
        responses.push((response(name, at), column..column + 1));
    }
    responses
}

/// A few rows that did not fail, from all over the design.
fn to_try_again(
    study: &Study,
    batch: BatchId,
    count: u64,
    records: &mut dyn Records,
) -> Result<Vec<Evaluated>, Halt> {
    let wanted = (count / ROWS_PER_OTHER_SEED).clamp(OTHER_SEEDS[0], OTHER_SEEDS[1]);
    let mut chosen = Vec::new();
    points::for_each_row(study, batch, records, &mut |row| {
        if !row.responses[0].is_nan() && row.index * wanted >= chosen.len() as u64 * count {
            chosen.push(Evaluated {
                row: Some(row.index),
                point: row.parameters.to_vec(),
                values: row.responses.to_vec(),
            });
        }
        Ok(())
    })?;
    Ok(chosen)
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
