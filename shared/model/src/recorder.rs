//! From states at the output times to outputs.

use sinodal_expr::tape::Frame;

use crate::formula::run_across_rows;
use crate::system::System;

/// A track for each lane and recorded state, with a cell for each row.
pub(crate) struct Recorder<'a, const N: usize> {
    system: &'a System,
    tracks: Vec<f64>,
    /// The system's readout, and the outputs that it gave last.
    readout: Option<(Frame<'a, N>, Vec<f64>)>,
}

impl<'a, const N: usize> Recorder<'a, N> {
    pub(crate) fn new(system: &'a System, point_count: usize) -> Self {
        let readout = system.readout.as_ref().map(|tape| Frame::new(tape, system.instructions));
        Recorder {
            system,
            tracks: vec![0.0; point_count.min(N) * system.recorded.len() * system.rows],
            readout: readout.map(|frame| (frame, vec![0.0; system.output_count * system.rows])),
        }
    }

    #[inline(always)]
    pub(crate) fn tracks(&mut self) -> &mut [f64] {
        &mut self.tracks
    }

    pub(crate) fn write_row(&mut self, lane: usize, row: usize, value: impl Fn(usize) -> f64) {
        let System { rows, recorded, .. } = self.system;
        for (track, &state) in recorded.iter().enumerate() {
            self.tracks[(lane * recorded.len() + track) * rows + row] = value(state);
        }
    }

    /// The outputs of a lane whose tracks are full.
    pub(crate) fn outputs(&mut self, lane: usize, point: &[f64]) -> &[f64] {
        let System { rows, recorded, padded_times, readout_signals, .. } = self.system;
        let tracks = &self.tracks[lane * recorded.len() * rows..][..recorded.len() * rows];
        let Some((frame, outputs)) = &mut self.readout else { return tracks };
        let column = |index: usize| match index.checked_sub(recorded.len()) {
            None => &tracks[index * rows..],
            Some(0) => &padded_times[..],
            Some(after_time) => &readout_signals[after_time - 1][..],
        };
        run_across_rows(frame, point, *rows, column, outputs);
        outputs
    }
}
