//! States at the output times, interpolated within accepted steps.

use sinodal_expr::tape::Lanes;

use super::block::{Block, in_turn, lanes_of};
use crate::recorder::Recorder;
use crate::system::System;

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
            values: vec![Lanes::ZERO; system.recorded.len()],
        }
    }

    pub(super) fn begin(&mut self, block: &Block<N>, lane: usize) {
        let has_row_at_start = self.system.padded_times[0] == self.system.start;
        if has_row_at_start {
            self.recorder.write_row(lane, 0, |state| block.components[state].value[lane]);
        }
        self.cursors.row[lane] = usize::from(has_row_at_start);
        self.cursors.time[lane] = self.system.padded_times[self.cursors.row[lane]];
    }

    /// The lanes whose trial step is good and passes an output time.
    #[inline(always)]
    pub(super) fn due(&self, block: &Block<N>) -> u32 {
        Lanes::<N>::mask(|lane| {
            (block.error[lane] <= 1.0)
                & (self.cursors.time[lane] - block.origin[lane] <= block.next_time[lane])
        })
    }

    /// Each round interpolates in every lane, and keeps a row of those that are due.
    #[inline(always)]
    pub(super) fn record(&mut self, block: &Block<N>, mut due: u32) {
        let per_step = Lanes::splat(1.0) / block.step;
        while due != 0 {
            let done = (self.cursors.time - block.origin - block.time) * per_step;
            let arch = done - done * done;
            for (value, &state) in in_turn(self.values.iter_mut().zip(&self.system.recorded)) {
                let component = &block.components[state];
                let [constant, linear, square] = &component.bend;
                let line = done * (component.next_value - component.value) + component.value;
                *value = ((done * *square + *linear) * done + *constant) * arch + line;
            }
            keep_rows(
                &self.values,
                due,
                &mut self.cursors,
                &self.system.padded_times,
                self.recorder.tracks(),
            );
            due &= self.due(block);
        }
    }
}

/// Apart from [`DenseOutput`], so that the compiler knows that a track overlaps nothing else.
#[inline(never)]
fn keep_rows<const N: usize>(
    values: &[Lanes<N>],
    due: u32,
    cursors: &mut Cursors<N>,
    padded_times: &[f64],
    tracks: &mut [f64],
) {
    let rows = padded_times.len() - 1;
    for lane in lanes_of(due).map(|lane| lane % N) {
        let row = cursors.row[lane];
        cursors.row[lane] = row + 1;
        cursors.time[lane] = padded_times[row + 1];
        let mut cell = lane * rows * values.len() + row;
        for value in in_turn(values.iter()) {
            tracks[cell] = value[lane];
            cell += rows;
        }
    }
}
