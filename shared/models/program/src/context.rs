//! Who runs programs on this thread, with which seeds, and for which row.
//!
//! All three belong to a task and not to a study: one loaded study serves every task and replicate.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::LocalKey;

use sinodal_formats::pest;
use sinodal_method::Stream;
use sinodal_model::{Failure, Simulator};

use crate::{Batching, ConditionData, Outcome, Program, Request, Status};

/// Going in and coming out. It keeps an answer well inside the longest that is read.
const MOST_NUMBERS_IN_BATCH: usize = 1 << 20;

pub trait Launcher {
    /// An outcome for each request. Only a program that takes batches has several, which share their times and data.
    fn evaluate(&self, program: &Program, requests: &[Request]) -> Vec<Outcome>;
}

#[derive(Clone, Copy)]
pub enum Seeding {
    /// Every point has the same seed, so that a difference between two shows the parameters and not the noise.
    Common(u64),
    ByPoint(u64),
    /// As `Common`, with so many seeds, over which each output is averaged.
    Averaged {
        seed: u64,
        repeats: u64,
    },
    /// Each point has `repeats` rows, and so many rows make a sample, whose points share the seed of each repeat.
    BySample {
        seed: u64,
        repeats: u64,
        rows: u64,
    },
    /// With a fit's own seed, the fit could match the truth's noise.
    Truth(u64),
}

/// What the results call the point that is being evaluated, or the first of several consecutive ones.
#[derive(Clone, Copy)]
pub enum Row {
    Index(u64),
    /// A row's point once more, of which no file is kept.
    Again(u64),
    /// The best point of a fit.
    Best,
}

impl Row {
    pub(crate) fn index(self) -> Option<u64> {
        if let Row::Index(index) | Row::Again(index) = self { Some(index) } else { None }
    }
}

thread_local! {
    static ROW: RefCell<Option<Row>> = const { RefCell::new(None) };
    static LAUNCHER: RefCell<Option<Rc<dyn Launcher>>> = const { RefCell::new(None) };
    static SEEDING: RefCell<Option<Seeding>> = const { RefCell::new(None) };
}

/// Lets `work` run studies' programs, on this thread.
pub fn with_launcher<T>(launcher: Rc<dyn Launcher>, work: impl FnOnce() -> T) -> T {
    scoped(&LAUNCHER, launcher, work)
}

pub fn with_seeding<T>(seeding: Seeding, work: impl FnOnce() -> T) -> T {
    scoped(&SEEDING, seeding, work)
}

pub fn for_row<T>(row: Row, work: impl FnOnce() -> T) -> T {
    scoped(&ROW, row, work)
}

pub(crate) fn launcher() -> Option<Rc<dyn Launcher>> {
    LAUNCHER.with_borrow(Clone::clone)
}

fn seeding() -> Seeding {
    SEEDING.with_borrow(|seeding| seeding.expect("whoever evaluates a study seeds it"))
}

fn scoped<V, T>(slot: &'static LocalKey<RefCell<Option<V>>>, value: V, work: impl FnOnce() -> T) -> T {
    struct Restore<V: 'static>(&'static LocalKey<RefCell<Option<V>>>, Option<V>);
    impl<V> Drop for Restore<V> {
        fn drop(&mut self) {
            self.0.set(self.1.take());
        }
    }
    let _restore = Restore(slot, slot.replace(Some(value)));
    work()
}

impl Seeding {
    /// Positive and below 2^31, as R and Fortran need. Each condition has noise of its own.
    fn seed_at(self, values: &[f64], condition: Option<&str>, row: u64, repeat: u64) -> u32 {
        let bits = match self {
            Seeding::Common(seed) | Seeding::Averaged { seed, .. } => {
                Stream::new(seed, "program", repeat).bits()
            }
            Seeding::BySample { seed, repeats, rows } => {
                Stream::new(seed, "program/sample", row / rows * repeats + row % repeats).bits()
            }
            Seeding::Truth(seed) => Stream::new(seed, "program/truth", 0).bits(),
            Seeding::ByPoint(seed) => {
                let mix = |seed, value: &f64| Stream::new(seed, "program/point", value.to_bits()).bits();
                values.iter().fold(seed, mix)
            }
        };
        let bits =
            condition.map_or(bits, |name| Stream::new(bits, &format!("program/condition/{name}"), 0).bits());
        1 + (bits % i32::MAX as u64) as u32
    }
}

#[derive(Debug)]
pub struct External {
    pub program: Arc<Program>,
    pub(crate) data: Option<ConditionData>,
}

impl External {
    /// `offset` is the point's place in its batch, whose first point has the row in scope.
    fn request(&self, inputs: &[f64], times: &[f64], offset: u64, repeat: u64) -> Request {
        let values: Vec<f64> = (inputs.iter().zip(&self.program.inputs))
            .map(|(&value, input)| {
                input.rounding_width().map_or(value, |width| pest::as_written(value, width))
            })
            .collect();
        let row = ROW.with_borrow(Clone::clone);
        let condition = self.data.as_ref().and_then(|data| data.condition.as_deref());
        let index = row.and_then(Row::index).map(|first| first + offset);
        let kept = row.filter(|row| !matches!(row, Row::Again(_)) && repeat == 0);
        Request {
            seed: seeding().seed_at(&values, condition, index.unwrap_or(0), repeat),
            index,
            kept_in: kept.and_then(|row| self.program.keep.folder(row, condition)),
            values,
            times: times.to_vec(),
            data: self.data.clone(),
        }
    }

    /// Puts the mean of each point's outputs over its seeds in place of its inputs.
    fn evaluate(&self, points: &mut [Result<Vec<f64>, Failure>], times: &[f64], first_offset: usize) {
        let Some(launcher) = launcher() else {
            return points.fill(Err(Failure::Other(Status::NotRun.code())));
        };
        let repeats = if let Seeding::Averaged { repeats, .. } = seeding() { repeats.max(1) } else { 1 };
        let inputs: Vec<Vec<f64>> =
            points.iter_mut().map(|point| point.as_mut().map(std::mem::take).unwrap_or_default()).collect();
        for repeat in 0..repeats {
            let sound: Vec<usize> = (0..points.len()).filter(|&at| points[at].is_ok()).collect();
            let request = |&at: &usize| self.request(&inputs[at], times, (first_offset + at) as u64, repeat);
            let requests: Vec<Request> = sound.iter().map(request).collect();
            if requests.is_empty() {
                return;
            }
            for (at, outcome) in sound.into_iter().zip(launcher.evaluate(&self.program, &requests)) {
                match (&mut points[at], outcome) {
                    (Ok(sums), Ok(values)) if repeat > 0 => {
                        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value)
                    }
                    (point, outcome) => {
                        *point = outcome.map_err(|mishap| Failure::Other(mishap.status.code()))
                    }
                }
            }
        }
        points.iter_mut().flatten().flatten().for_each(|sum| *sum /= repeats as f64);
    }
}

impl Simulator for External {
    fn run(&self, inputs: &[f64], times: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut only = [Ok(inputs.to_vec())];
        self.evaluate(&mut only, times, 0);
        let [states] = only;
        states
    }

    fn takes_batches(&self) -> bool {
        self.program.batch.is_some()
    }

    fn run_batch(&self, points: &mut [Result<Vec<f64>, Failure>], times: &[f64]) {
        let numbers_each = self.program.inputs.len() + self.program.outputs.len() * times.len().max(1);
        let size =
            self.program.batch.map_or(1, Batching::most).min(MOST_NUMBERS_IN_BATCH / numbers_each).max(1);
        for (number, points) in points.chunks_mut(size).enumerate() {
            self.evaluate(points, times, number * size);
        }
    }
}
