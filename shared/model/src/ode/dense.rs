//! States at the output times, interpolated within accepted steps.

use sinodal_expr::tape::Lanes;

use super::block::{Block, lanes_of};
use crate::recorder::Recorder;
use crate::system::{ROWS_AT_ONCE, System};

pub(super) struct DenseOutput<'a, const N: usize> {
    system: &'a System,
    pub(super) recorder: Recorder<'a, N>,
    /// The first row that each lane has not written, and its time.
    row: [usize; N],
    row_time: Lanes<N>,
    writes: [Write; N],
}

/// Neighbouring rows of one lane, to be written for every recorded state.
#[derive(Clone, Copy)]
struct Write {
    lane: usize,
    /// Where the first of them is, from the start of a track of lane zero.
    cell: usize,
    /// The fraction of the step at which each falls.
    done: Lanes<ROWS_AT_ONCE>,
}

impl<'a, const N: usize> DenseOutput<'a, N> {
    pub(super) fn new(system: &'a System, point_count: usize) -> Self {
        DenseOutput {
            system,
            recorder: Recorder::new(system, point_count),
            row: [0; N],
            row_time: Lanes::ZERO,
            writes: [Write { lane: 0, cell: 0, done: Lanes::ZERO }; N],
        }
    }

    pub(super) fn begin(&mut self, block: &Block<N>, lane: usize) {
        self.recorder.write_row(lane, 0, |state| block.components[state].value[lane]);
        self.row[lane] = usize::from(self.system.padded_times[0] == self.system.start);
        self.row_time[lane] = self.system.padded_times[self.row[lane]];
    }

    /// The lanes whose trial step is good and passes an output time.
    #[inline(always)]
    pub(super) fn due(&self, block: &Block<N>) -> u32 {
        Lanes::<N>::mask(|lane| {
            (block.error[lane] <= 1.0) & (self.row_time[lane] - block.origin[lane] <= block.next_time[lane])
        })
    }

    /// Writes several rows at once without asking which lie within the step, since a branch on
    /// that is a guess. Those beyond it are written again by a later step.
    #[inline(always)]
    pub(super) fn record(&mut self, block: &Block<N>, mut due: u32) {
        let per_step = Lanes::splat(1.0) / block.step;
        while due != 0 {
            let (count, still_due) = self.plan_writes(block, &per_step, due);
            for (track, &state) in self.system.recorded.iter().enumerate() {
                let component = &block.components[state];
                let [constant, linear, square] = &component.bend;
                let change = component.next_value - component.value;
                let cells = self.recorder.cells_from(track);
                for &Write { lane, cell, done } in &self.writes[..count] {
                    let lane = lane % N;
                    let bend = (done * square[lane] + linear[lane]) * done + constant[lane];
                    let line = done * change[lane] + component.value[lane];
                    let values = bend * (done - done * done) + line;
                    cells[cell..cell + ROWS_AT_ONCE].copy_from_slice(&values.0);
                }
            }
            due = still_due;
        }
    }

    /// Returns the number of writes, and the lanes that may have further rows within the step.
    #[inline(always)]
    fn plan_writes(&mut self, block: &Block<N>, per_step: &Lanes<N>, due: u32) -> (usize, u32) {
        let all_times = &self.system.padded_times[..];
        let lane_stride = self.recorder.lane_stride();
        let (mut count, mut still_due) = (0, 0);
        for lane in lanes_of(due).map(|lane| lane % N) {
            let row = self.row[lane];
            let window = &all_times[row..][..=ROWS_AT_ONCE];
            let times = Lanes::<ROWS_AT_ONCE>::from_fn(|index| window[index]) - block.origin[lane];
            let done = (times - block.time[lane]) * per_step[lane];
            self.writes[count % N] = Write { lane, cell: lane * lane_stride + row, done };
            count += 1;
            let passed: usize = times.0.iter().map(|&time| usize::from(time <= block.next_time[lane])).sum();
            self.row[lane] = row + passed;
            self.row_time[lane] = window[passed];
            still_due |=
                u32::from(window[ROWS_AT_ONCE] - block.origin[lane] <= block.next_time[lane]) << lane;
        }
        (count, still_due)
    }
}
