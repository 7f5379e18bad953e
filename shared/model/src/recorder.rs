//! From states at the output times to outputs.

use sinodal_expr::tape::Frame;

use crate::formula::run_across_rows;
use crate::system::System;

/// A trajectory for each lane and recorded state, with a cell for each row.
pub(crate) struct Recorder<'a, const N: usize> {
    system: &'a System,
    trajectories: Vec<f64>,
    /// The system's readout, and the outputs that it gave last.
    readout: Option<(Frame<'a, N>, Vec<f64>)>,
}

impl<'a, const N: usize> Recorder<'a, N> {
    pub(crate) fn new(system: &'a System, point_count: usize) -> Self {
        let readout = system.readout.as_ref().map(|tape| Frame::new(tape, system.instructions));
        Recorder {
            system,
            trajectories: vec![0.0; point_count.min(N) * system.recorded.len() * system.rows],
            readout: readout.map(|frame| (frame, vec![0.0; system.output_count * system.rows])),
        }
    }

    #[inline(always)]
    pub(crate) fn trajectories(&mut self) -> &mut [f64] {
        &mut self.trajectories
    }

    pub(crate) fn write_row(&mut self, lane: usize, row: usize, value: impl Fn(usize) -> f64) {
        let System { rows, recorded, .. } = self.system;
        for (trajectory, &state) in recorded.iter().enumerate() {
            self.trajectories[(lane * recorded.len() + trajectory) * rows + row] = value(state);
        }
    }

    /// The outputs of a lane whose trajectories are full.
    pub(crate) fn outputs(&mut self, lane: usize, point: &[f64]) -> &[f64] {
        let System { rows, recorded, padded_times, readout_signals, .. } = self.system;
        let trajectories = &self.trajectories[lane * recorded.len() * rows..][..recorded.len() * rows];
        let Some((frame, outputs)) = &mut self.readout else { return trajectories };
        let column = |index: usize| match index.checked_sub(recorded.len()) {
            None => &trajectories[index * rows..],
            Some(0) => &padded_times[..],
            Some(after_time) => &readout_signals[after_time - 1][..],
        };
        run_across_rows(frame, point, *rows, column, outputs);
        outputs
    }
}
