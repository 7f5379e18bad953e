//! From states at the output times to outputs.

use sinodal_expr::tape::Frame;

use crate::formula::run_across_rows;
use crate::system::System;

/// A track for each lane and recorded state, with a cell for each row.
pub(crate) struct Recorder<'a, const N: usize> {
    system: &'a System,
    tracks: Vec<f64>,
    readout: Option<Frame<'a, N>>,
    values: Vec<f64>,
}

impl<'a, const N: usize> Recorder<'a, N> {
    pub(crate) fn new(system: &'a System, point_count: usize) -> Self {
        Recorder {
            system,
            tracks: vec![0.0; point_count.min(N) * system.recorded.len() * system.padded_times.len()],
            readout: system.readout.as_ref().map(|tape| Frame::new(tape, system.instructions)),
            values: vec![0.0; system.output_count * system.rows],
        }
    }

    /// The distance from a lane's track to the same track of the next lane.
    #[inline(always)]
    pub(crate) fn lane_stride(&self) -> usize {
        self.system.recorded.len() * self.system.padded_times.len()
    }

    /// Every cell from the start of this track of lane zero.
    #[inline(always)]
    pub(crate) fn cells_from(&mut self, track: usize) -> &mut [f64] {
        &mut self.tracks[track * self.system.padded_times.len()..]
    }

    pub(crate) fn write_row(&mut self, lane: usize, row: usize, value: impl Fn(usize) -> f64) {
        let cell = lane * self.lane_stride() + row;
        for (track, &state) in self.system.recorded.iter().enumerate() {
            self.cells_from(track)[cell] = value(state);
        }
    }

    /// The outputs of a lane whose tracks are full.
    pub(crate) fn outputs(&mut self, lane: usize, point: &[f64]) -> &[f64] {
        let System { rows, recorded, padded_times, .. } = self.system;
        let track = |index| &self.tracks[(lane * recorded.len() + index) * padded_times.len()..][..*rows];
        if let Some(frame) = &mut self.readout {
            let column = |index| if index < recorded.len() { track(index) } else { &padded_times[..] };
            run_across_rows(frame, point, *rows, column, &mut self.values);
        } else {
            for index in 0..recorded.len() {
                self.values[index * rows..][..*rows].copy_from_slice(track(index));
            }
        }
        &self.values
    }
}
