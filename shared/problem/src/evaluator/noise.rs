//! Noise for the cells of a replicate.

use std::collections::BTreeMap;

use sinodal_method::Stream;

use crate::description::{Cell, Noise, NoiseKind};

/// The random numbers of one replicate. They do not depend on the level, so levels compare in pairs.
#[derive(Clone, Copy)]
pub(super) struct Draws<'a> {
    pub(super) seed: u64,
    pub(super) replicate: u64,
    pub(super) output_names: &'a [String],
}

impl Draws<'_> {
    /// `cells` are grouped by output, and then by row.
    pub(super) fn disturb(self, cells: &mut [Cell], noise: Noise) {
        let draw = |stream: &mut Stream| match noise.kind {
            NoiseKind::Normal | NoiseKind::RelativeNormal => noise.level * stream.normal(),
            NoiseKind::RelativeUniform => noise.level * (2.0 * stream.uniform() - 1.0),
        };
        let mut shared = BTreeMap::new();
        let mut common = Stream::new(self.seed, "noise", self.replicate);
        for series in cells.chunk_by_mut(|a, b| a.output == b.output) {
            // By name, so that an output's noise is the same whichever others are measured.
            let purpose = format!("noise/{}", self.output_names[series[0].output]);
            let mut own = Stream::new(self.seed, &purpose, self.replicate);
            let repeats =
                series.chunk_by_mut(|a, b| a.row == b.row).flat_map(|row| row.iter_mut().enumerate());
            for (repeat, cell) in repeats {
                let error = match noise.shared {
                    true => *shared.entry((cell.row, repeat)).or_insert_with(|| draw(&mut common)),
                    false => draw(&mut own),
                };
                match noise.kind {
                    NoiseKind::Normal => cell.observed += error,
                    NoiseKind::RelativeNormal | NoiseKind::RelativeUniform => cell.observed *= 1.0 + error,
                }
            }
        }
    }
}
