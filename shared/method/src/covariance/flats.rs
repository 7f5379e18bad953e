//! Whether a parameter without a derivative has no effect at all, or only none here.

use super::findings::Flat;
use crate::oracle::Oracle;

/// Each costs evaluations, and a large model can have hundreds without effect.
const MOST_EXAMINED: usize = 8;
/// Distances to try, as multiples of the parameter's size.
const DISTANCES: [f64; 4] = [0.03, 0.25, 1.0, 16.0];
/// An objective differs once it has changed by this share.
const MATERIAL: f64 = 1e-3;
const BISECTIONS: usize = 24;

pub(super) async fn find(
    oracle: &mut Oracle,
    point: &[f64],
    objective: f64,
    without_effect: &[usize],
) -> Vec<Flat> {
    let mut flats = Vec::new();
    for &parameter in without_effect.iter().take(MOST_EXAMINED) {
        let mut line = Line { oracle, point, parameter, objective, is_lower_beyond: false };
        let ends = [line.end(-1.0).await, line.end(1.0).await];
        if ends != [None, None] {
            flats.push(Flat { parameter, ends, is_lower_beyond: line.is_lower_beyond });
        }
    }
    flats
}

/// The objective as one parameter moves away from the best point.
struct Line<'a> {
    oracle: &'a mut Oracle,
    point: &'a [f64],
    parameter: usize,
    objective: f64,
    is_lower_beyond: bool,
}

impl Line<'_> {
    async fn end(&mut self, direction: f64) -> Option<f64> {
        let (axis, mut level) = (self.oracle.axes[self.parameter].clone(), self.point[self.parameter]);
        let mut places = DISTANCES
            .map(|distance| axis.clamp(level + direction * distance * axis.magnitude(level)))
            .to_vec();
        places.dedup();
        let first = self.differs(&places).await.iter().position(|&differs| differs)?;
        let mut beyond = places[first];
        // Only at a step is the end sharp enough to be worth locating.
        if self.oracle.problem.structure.has_switches && !self.oracle.problem.is_dear() {
            for _ in 0..BISECTIONS {
                let middle = level.midpoint(beyond);
                *(if self.differs(&[middle]).await == [true] { &mut beyond } else { &mut level }) = middle;
            }
        }
        Some(axis.natural(beyond))
    }

    async fn differs(&mut self, places: &[f64]) -> Vec<bool> {
        let moved =
            |&place| [&self.point[..self.parameter], &[place], &self.point[self.parameter + 1..]].concat();
        let points: Vec<Vec<f64>> = places.iter().map(moved).collect();
        let mut differences = Vec::new();
        for score in self.oracle.scores(&points).await.unwrap_or_default() {
            let form = &self.oracle.problem.form;
            let other = score
                .map(|score| score.objective)
                .filter(|&other| !form.are_alike(other, self.objective, MATERIAL));
            self.is_lower_beyond |= other.is_some_and(|other| other < self.objective);
            differences.push(other.is_some());
        }
        differences
    }
}
