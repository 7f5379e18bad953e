//! The random errors of a replicate's data.

use std::collections::BTreeMap;

use sinodal_stats::Stream;

use super::values::by_output;
use crate::description::{Disturbance, DisturbanceKind, Problem};

/// The random numbers of one replicate. They do not depend on the noise's level, so levels compare in pairs.
#[derive(Clone, Copy)]
pub(super) struct Draws<'a> {
    pub(super) problem: &'a Problem,
    pub(super) replicate: u64,
}

impl Draws<'_> {
    /// Calls `visit` with the indices of each output's observations, and the stream that belongs to it.
    pub(super) fn for_each_output(self, mut visit: impl FnMut(&[usize], &mut Stream)) {
        let Draws { problem, replicate } = self;
        for series in by_output(problem, &Vec::from_iter(0..problem.observations.len())) {
            // By name, so that an output's noise is the same whichever others are measured.
            let output = problem.observable_of(&problem.observations[series[0]]).output;
            let purpose = format!("noise/{}", problem.system.outputs[output].name);
            visit(series, &mut Stream::new(problem.seed, &purpose, replicate));
        }
    }

    /// `values` has one for each observation.
    pub(super) fn disturb(self, values: &mut [f64], noise: Disturbance) {
        let draw = |stream: &mut Stream| match noise.kind {
            DisturbanceKind::Normal | DisturbanceKind::RelativeNormal => noise.level * stream.normal(),
            DisturbanceKind::RelativeUniform => noise.level * (2.0 * stream.uniform() - 1.0),
        };
        let place = |index: usize| {
            let observation = &self.problem.observations[index];
            (observation.condition, observation.at.rank().to_bits())
        };
        let mut shared = BTreeMap::new();
        let mut common = Stream::new(self.problem.seed, "noise", self.replicate);
        self.for_each_output(|series, own| {
            let repeats =
                series.chunk_by(|&a, &b| place(a) == place(b)).flat_map(|run| run.iter().enumerate());
            for (repeat, &index) in repeats {
                let error = match noise.shared {
                    true => *shared.entry((place(index), repeat)).or_insert_with(|| draw(&mut common)),
                    false => draw(own),
                };
                match noise.kind {
                    DisturbanceKind::Normal => values[index] += error,
                    DisturbanceKind::RelativeNormal | DisturbanceKind::RelativeUniform => {
                        values[index] *= 1.0 + error
                    }
                }
            }
        });
    }
}
