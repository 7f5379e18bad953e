//! States at the output times, interpolated within accepted steps.

use sinodal_expr::tape::{Lanes, in_turn};

use super::block::{Block, Component, lanes_of};
use crate::recorder::Recorder;
use crate::system::System;

/// A step with more output times than this has so many that vectors of rows pay.
const MOST_ROUNDS: usize = 3;

pub(super) struct DenseOutput<'a, const N: usize> {
    system: &'a System,
    pub(super) recorder: Recorder<'a, N>,
    cursors: Cursors<N>,
    /// Each recorded state at the cursors' times.
    values: Vec<Lanes<N>>,
}

/// The first row that each lane has not written.
struct Cursors<const N: usize> {
    row: [usize; N],
    time: Lanes<N>,
}

impl<'a, const N: usize> DenseOutput<'a, N> {
    pub(super) fn new(system: &'a System, point_count: usize) -> Self {
        DenseOutput {
            system,
            recorder: Recorder::new(system, point_count),
            cursors: Cursors { row: [0; N], time: Lanes::ZERO },
            values: Lanes::zeros(system.recorded.len()),
        }
    }

    pub(super) fn begin(&mut self, lane: usize) {
        (self.cursors.row[lane], self.cursors.time[lane]) = (0, self.system.padded_times[0]);
    }

    /// Gives a lane's present states to its rows up to `time`.
    #[inline]
    pub(super) fn write_until(&mut self, block: &Block<N>, lane: usize, time: f64) {
        while self.cursors.time[lane] <= time {
            self.recorder
                .write_row(lane, self.cursors.row[lane], |state| block.components[state].value[lane]);
            self.cursors.row[lane] += 1;
            self.cursors.time[lane] = self.system.padded_times[self.cursors.row[lane]];
        }
    }

    /// The lanes whose trial step is good and passes an output time.
    #[inline(always)]
    pub(super) fn due(&self, block: &Block<N>) -> u32 {
        Lanes::<N>::mask(|lane| {
            (block.error[lane] <= 1.0)
                & (self.cursors.time[lane] - block.origin[lane] <= block.next_time[lane])
                & (self.cursors.time[lane] < block.horizon[lane])
        })
    }

    /// Each round interpolates in every lane, and keeps a row of those that are due.
    #[inline(always)]
    pub(super) fn record(&mut self, block: &Block<N>, mut due: u32) {
        let per_step = Lanes::splat(1.0) / block.step;
        for _ in in_turn(0..MOST_ROUNDS) {
            let done = (self.cursors.time - block.origin - block.time) * per_step;
            for (value, &state) in in_turn(self.values.iter_mut().zip(&self.system.recorded)) {
                let component = &block.components[state];
                *value = Lanes::from_fn(
                    #[inline(always)]
                    |lane| interpolant(component, lane)(done[lane]),
                );
            }
            keep_rows(
                &self.values,
                due,
                &mut self.cursors,
                &self.system.padded_times,
                self.recorder.trajectories(),
            );
            due &= self.due(block);
            if due == 0 {
                return;
            }
        }
        for lane in lanes_of(due) {
            self.record_across_rows(block, lane, per_step[lane]);
        }
    }

    #[inline(always)]
    fn record_across_rows(&mut self, block: &Block<N>, lane: usize, per_step: f64) {
        let System { padded_times, recorded, rows, .. } = self.system;
        let (first, origin, time) = (self.cursors.row[lane], block.origin[lane], block.time[lane]);
        let is_passed =
            |row_time: &&f64| *row_time - origin <= block.next_time[lane] && **row_time < block.horizon[lane];
        let end = first + padded_times[first..].iter().take_while(is_passed).count();
        (self.cursors.row[lane], self.cursors.time[lane]) = (end, padded_times[end]);
        for (trajectory, &state) in recorded.iter().enumerate() {
            let at = interpolant(&block.components[state], lane);
            let cells =
                &mut self.recorder.trajectories()[(lane * recorded.len() + trajectory) * rows..][first..end];
            for (cell, row_time) in cells.iter_mut().zip(&padded_times[first..end]) {
                *cell = at((row_time - origin - time) * per_step);
            }
        }
    }
}

/// From the fraction of the step that is done to the state.
#[inline(always)]
pub(super) fn interpolant<const N: usize>(
    component: &Component<N>,
    lane: usize,
) -> impl Fn(f64) -> f64 + use<N> {
    let [constant, linear, square] = &component.dense_output;
    let (constant, linear, square) = (constant[lane], linear[lane], square[lane]);
    let (value, change) = (component.value[lane], component.next_value[lane] - component.value[lane]);
    #[inline(always)]
    move |done| ((done * square + linear) * done + constant) * (done - done * done) + (done * change + value)
}

/// Apart from [`DenseOutput`], so that the compiler knows that a trajectory overlaps nothing else.
#[inline(never)]
fn keep_rows<const N: usize>(
    values: &[Lanes<N>],
    due: u32,
    cursors: &mut Cursors<N>,
    padded_times: &[f64],
    trajectories: &mut [f64],
) {
    let rows = padded_times.len() - 1;
    for lane in lanes_of(due).map(|lane| lane % N) {
        let row = cursors.row[lane];
        cursors.row[lane] = row + 1;
        cursors.time[lane] = padded_times[row + 1];
        let mut cell = lane * rows * values.len() + row;
        for value in in_turn(values.iter()) {
            trajectories[cell] = value[lane];
            cell += rows;
        }
    }
}
