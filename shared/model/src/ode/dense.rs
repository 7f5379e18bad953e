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
}

impl<'a, const N: usize> DenseOutput<'a, N> {
    pub(super) fn new(system: &'a System, point_count: usize) -> Self {
        DenseOutput {
            system,
            recorder: Recorder::new(system, point_count),
            row: [0; N],
            row_time: Lanes::ZERO,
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
        Lanes::<N>::mask(|lane| (block.error[lane] <= 1.0) & (self.row_time[lane] <= block.next_time[lane]))
    }

    /// Writes several rows at once without asking which lie within the step, since a branch on
    /// that is a guess. Those beyond it are written again by a later step.
    #[inline(always)]
    pub(super) fn record(&mut self, block: &Block<N>, due: u32) {
        let System { padded_times, recorded, .. } = self.system;
        let per_step = Lanes::splat(1.0) / block.step;
        for lane in lanes_of(due).map(|lane| lane % N) {
            let mut row = self.row[lane];
            loop {
                let mut times = Lanes::<ROWS_AT_ONCE>::ZERO;
                times.0.copy_from_slice(&padded_times[row..row + ROWS_AT_ONCE]);
                let done = (times - block.time[lane]) * per_step[lane];
                let left = Lanes::splat(1.0) - done;
                for (track, &state) in recorded.iter().enumerate() {
                    let component = &block.components[state];
                    let [constant, linear, square] = &component.bend;
                    let bend = (done * square[lane] + linear[lane]) * done + constant[lane];
                    let change = component.next_value[lane] - component.value[lane];
                    let values = (bend * left + change) * done + component.value[lane];
                    self.recorder.cells(lane, track, row)[..ROWS_AT_ONCE].copy_from_slice(&values.0);
                }
                let passed = Lanes::<ROWS_AT_ONCE>::mask(|index| times[index] <= block.next_time[lane]);
                row += passed.trailing_ones() as usize;
                if passed >> (ROWS_AT_ONCE - 1) == 0 {
                    break;
                }
            }
            self.row[lane] = row;
            self.row_time[lane] = padded_times[row];
        }
    }
}
