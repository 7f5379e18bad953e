//! Jacobians by second-order differences that stay inside the bounds.

use nalgebra::DMatrix;

use super::{Axis, Exhausted, Oracle};
use crate::all_finite;

/// Relative to each value. Well above the textbook step, since the models that need differences are
/// external programs, which seldom print sixteen digits.
pub(crate) const DIFFERENCE_STEP: f64 = 1e-4;

impl Oracle {
    /// Asks for every column in one batch. `None` if both points of some column failed.
    pub(crate) async fn differences(
        &mut self,
        point: &[f64],
        terms: &[f64],
        relative_step: f64,
    ) -> Result<Option<DMatrix<f64>>, Exhausted> {
        let mut neighbours = Vec::with_capacity(2 * point.len());
        for (index, axis) in self.axes.iter().enumerate() {
            for coordinate in stencil(axis, point[index], relative_step) {
                let mut neighbour = point.to_vec();
                neighbour[index] = coordinate;
                neighbours.push(neighbour);
            }
        }
        let step = |index: usize, side: usize| {
            self.as_written(index, neighbours[2 * index + side][index]) - self.as_written(index, point[index])
        };
        let steps: Vec<[f64; 2]> = (0..point.len()).map(|index| [step(index, 0), step(index, 1)]).collect();
        let has_vanished = |(index, &[first, second]): (usize, &[f64; 2])| {
            let was_taken = neighbours[2 * index][index] != point[index];
            self.problem.rounding(index).is_some() && was_taken && (first * second == 0.0 || first == second)
        };
        if steps.iter().enumerate().any(has_vanished) {
            self.record.has_lost_a_step = true;
            return Ok(None);
        }
        let answers = self.probe(&neighbours).await?;
        let mut jacobian = DMatrix::zeros(terms.len(), point.len());
        for (index, mut column) in jacobian.column_iter_mut().enumerate() {
            let [first, second] = steps[index];
            if first == 0.0 || first == second {
                continue;
            }
            // The slope at the point of the parabola through all three, or of the line through two.
            let weights = match &answers[2 * index..2 * index + 2] {
                [Some(_), Some(_)] => [second / first, -first / second].map(|ratio| ratio / (second - first)),
                [None, None] => return Ok(None),
                _ => [1.0 / first, 1.0 / second],
            };
            for (answer, weight) in answers[2 * index..].iter().zip(weights) {
                for ((entry, moved), term) in column.iter_mut().zip(answer.iter().flatten()).zip(terms) {
                    *entry += weight * (moved - term);
                }
            }
        }
        Ok(all_finite(jacobian.as_slice()).then_some(jacobian))
    }

    /// The coordinate of the value that the model is really given.
    fn as_written(&self, index: usize, coordinate: f64) -> f64 {
        let Some(rounding) = self.problem.rounding(index) else { return coordinate };
        let value = rounding.of(self.axes[index].natural(coordinate));
        if self.axes[index].log { libm::log10(value) } else { value }
    }
}

/// One coordinate on each side, or two on the side that has room.
fn stencil(axis: &Axis, centre: f64, relative_step: f64) -> [f64; 2] {
    let step = (relative_step * axis.magnitude(centre)).min((axis.high - axis.low) / 4.0);
    let multiples = if centre + step > axis.high {
        [-1.0, -2.0]
    } else if centre - step < axis.low {
        [1.0, 2.0]
    } else {
        [1.0, -1.0]
    };
    multiples.map(|multiple| axis.clamp(centre + multiple * step))
}
