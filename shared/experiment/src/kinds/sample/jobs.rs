//! What workers do for a sampling. Each item is a row of numbers, and so is its result.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use sinodal_method::{Answer, Failure, Stream, UNDEFINED, View, Want};
use sinodal_problem::Places;
use sinodal_sampler::{Halted, Stage};

use super::settings::Sample;
use crate::study::Study;
use crate::work::batch::{BatchId, Cluster, Halt, Records, complete, version_mismatch};
use crate::work::encoding::{append_numbers, decode_prefix, encode, numbers};
use crate::work::job::{BatchPlan, Job};
use crate::work::watch::{Tally, Watch};

/// So many rows are in hand at a time, so that a task stays in cache and can be stopped.
const ROWS_AT_ONCE: usize = 128;

/// The front of a chunk: how often each failure came about. The rows follow it as bare numbers.
pub(super) type Failures = BTreeMap<Failure, u64>;

pub(super) struct Rows {
    pub(super) batch: BatchId,
    pub(super) numbers: Vec<f64>,
    pub(super) failures: Failures,
}

/// Has the cluster do a job. `widths` are those of an item's inputs and of its result.
pub(super) fn run(
    study: &Study,
    job: &dyn Job,
    inputs: &[f64],
    [input_width, width]: [usize; 2],
    cluster: &mut dyn Cluster,
) -> Result<Rows, Halt> {
    let (items, mut bytes) = ((inputs.len() / input_width) as u64, Vec::new());
    append_numbers(&mut bytes, inputs);
    let plan =
        BatchPlan { job, items, inputs: bytes, result_bytes_per_item: 8 * width, counts_as_progress: false };
    let batch = plan.build(study, cluster.lineage(), move |count, result| {
        decode_prefix::<Failures>(result).is_some_and(|(_, rest)| rest.len() == 8 * width * count as usize)
    });
    let batch = complete(cluster, batch)?;
    read(cluster, batch)
}

pub(super) fn read(records: &mut dyn Records, batch: BatchId) -> Result<Rows, Halt> {
    let mut rows = Rows { batch, numbers: Vec::new(), failures: Failures::new() };
    records.read(batch, &mut |_, chunk| {
        let (failures, rest) = decode_prefix(chunk).ok_or_else(Halt::unreadable_record)?;
        add(&mut rows.failures, failures);
        rows.numbers.extend(numbers(rest));
        Ok(())
    })?;
    Ok(rows)
}

pub(super) fn add(all: &mut Failures, more: Failures) {
    more.into_iter().for_each(|(failure, count)| *all.entry(failure).or_default() += count);
}

fn join(results: &[(u64, Vec<u8>)]) -> Vec<u8> {
    let (mut all, mut rows) = (Failures::new(), Vec::new());
    for (_, result) in results {
        let (failures, rest) = decode_prefix(result).expect("this worker has just written it");
        add(&mut all, failures);
        rows.extend_from_slice(rest);
    }
    [encode(&all), rows].concat()
}

/// A task under way.
struct Task<'a> {
    study: &'a Study,
    sample: &'a Sample,
    watch: &'a Watch,
    failures: Failures,
}

impl Task<'_> {
    /// Counts the outcomes, and gives `None` for a failure.
    fn note<T>(&mut self, outcomes: Vec<Result<T, Failure>>) -> impl Iterator<Item = Option<T>> + use<T> {
        let mut tally = Tally { evaluations: outcomes.len() as u64, ..Tally::default() };
        for failure in outcomes.iter().filter_map(|outcome| outcome.as_ref().err()) {
            tally.failed += 1;
            *self.failures.entry(failure.clone()).or_default() += 1;
        }
        self.watch.record(tally);
        outcomes.into_iter().map(Result::ok)
    }

    fn densities(&mut self, positions: &[&[f64]]) -> Result<Vec<f64>, Halt> {
        let mut densities = Vec::with_capacity(positions.len());
        // A program may take hours for each.
        for positions in
            positions.chunks(if self.study.has_program() { self.study.batch_size() } else { usize::MAX })
        {
            self.watch.check()?;
            let outcomes = self.sample.posterior.ln_densities(&self.study.evaluator, positions);
            densities.extend(self.note(outcomes).map(|density| density.unwrap_or(f64::NAN)));
        }
        Ok(densities)
    }
}

type Work<'a> = &'a dyn Fn(&mut Task, u64, &[f64]) -> Result<Vec<f64>, Halt>;

/// `work` is given some rows and the number of the first. Each has a number for every unknown, and so many `further`.
fn execute(
    (study, watch): (&Study, &Watch),
    items: Range<u64>,
    (inputs, further): (&[u8], usize),
    work: Work,
) -> Result<Vec<u8>, Halt> {
    let mut task = Task { study, sample: study.experiment_as()?, watch, failures: Failures::new() };
    let (inputs, width, mut rows) =
        (numbers(inputs), task.sample.posterior.unknowns.len() + further, Vec::new());
    if inputs.len() != (items.end - items.start) as usize * width {
        return Err(version_mismatch());
    }
    for (first, inputs) in items.step_by(ROWS_AT_ONCE).zip(inputs.chunks(ROWS_AT_ONCE * width)) {
        watch.check()?;
        append_numbers(&mut rows, &work(&mut task, first, inputs)?);
    }
    Ok([encode(&task.failures), rows].concat())
}

/// An item is a position, and its result the posterior's log density.
#[derive(Serialize, Deserialize)]
pub(crate) struct Densities {
    /// It keeps the batch apart from another that asks for the same positions.
    pub(super) serial: u64,
}

impl Job for Densities {
    fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        execute((study, watch), items, (inputs, 0), &|task, _, positions| {
            task.densities(&Vec::from_iter(positions.chunks(task.sample.posterior.unknowns.len())))
        })
    }

    fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        join(results)
    }
}

/// An item is a chain's state, and its result that chain's record of the stage.
#[derive(Serialize, Deserialize)]
pub(crate) struct Advance(pub(super) Stage);

impl Job for Advance {
    fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        execute((study, watch), items, (inputs, 1), &|task, first, states| {
            if !self.0.is_sound(task.sample.posterior.unknowns.len()) {
                return Err(version_mismatch());
            }
            let densities = &mut |positions: &[&[f64]]| task.densities(positions).map_err(|_| Halted);
            self.0.advance(study.seed, first, states, densities).map_err(|Halted| Halt::Stopped)
        })
    }

    fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        join(results)
    }

    fn cost_variant(&self) -> u8 {
        self.0.step_count().max(1).ilog2() as u8 / 2
    }
}

/// An item is a draw. Its result is NaN where the model fails.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Predict {
    Derived,
    /// The model's value at each of these places, and then a new measurement at each.
    At(Places),
}

impl Predict {
    pub(super) fn width(self, study: &Study) -> usize {
        match self {
            Predict::Derived => study.evaluator.derived_names().len(),
            Predict::At(places) => 2 * study.evaluator.place_count(places),
        }
    }
}

impl Job for Predict {
    fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        let (evaluator, width) = (&study.evaluator, self.width(study));
        if width == 0 {
            return Err(version_mismatch());
        }
        execute((study, watch), items, (inputs, 0), &|task, first, draws| {
            let draws: Vec<&[f64]> = draws.chunks(task.sample.posterior.unknowns.len()).collect();
            let rows = match *self {
                Predict::At(places) => {
                    let stream =
                        |index: usize| Stream::new(study.seed, "new measurements", first + index as u64);
                    evaluator.predict_draws(places, &draws, &stream)
                }
                Predict::Derived => {
                    let points: Vec<&[f64]> =
                        draws.iter().map(|draw| &draw[..study.parameters.len()]).collect();
                    let terms = |answer| if let Answer::Terms(terms) = answer { terms } else { Vec::new() };
                    let replies = evaluator.answer(View::Derived, Want::Terms, &points);
                    replies.into_iter().map(|reply| reply.map(terms)).collect()
                }
            };
            let values = task.note(rows).flat_map(|row| row.unwrap_or_else(|| vec![f64::NAN; width]));
            Ok(values.map(|value| if value == UNDEFINED { f64::NAN } else { value }).collect())
        })
    }

    fn join(&self, results: &[(u64, Vec<u8>)]) -> Vec<u8> {
        join(results)
    }

    fn cost_variant(&self) -> u8 {
        match self {
            Predict::Derived => 0,
            Predict::At(places) => 1 + *places as u8,
        }
    }
}
