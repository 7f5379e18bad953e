//! Linear least squares inside a box, by an active set.

use nalgebra::{DMatrix, DVector};

use crate::linear::{Svd, normalize_columns};
use crate::oracle::Axis;

/// Relative singular values and slopes below this are rounding.
const ROUNDING: f64 = 1e-13;
/// Each variable changes sides once or twice. The limit only guards against a cycle of rounding.
const ROUNDS_PER_VARIABLE: usize = 10;

/// The minimum of residuals that are `residuals` at `point` and change by `matrix`.
/// Along directions that they do not determine, the point stays where it is.
pub(super) fn least_squares(
    matrix: &DMatrix<f64>,
    residuals: &[f64],
    mut point: Vec<f64>,
    axes: &[Axis],
) -> Vec<f64> {
    let mut matrix = matrix.clone();
    let lengths = normalize_columns(&mut matrix);
    let mut residuals = DVector::from_column_slice(residuals);
    let mut free: Vec<usize> = (0..point.len()).filter(|&index| lengths[index] > 0.0).collect();
    let mut held = Vec::new();
    for _ in 0..ROUNDS_PER_VARIABLE * point.len() {
        let scaled_step = unconstrained_step(matrix.select_columns(&free), &residuals);
        let moves: Vec<(usize, f64)> =
            free.iter().zip(&scaled_step).map(|(&index, step)| (index, step / lengths[index])).collect();
        let crossings = moves.iter().filter_map(|&(index, change)| {
            let (goal, bound) = (point[index] + change, axes[index].clamp(point[index] + change));
            (bound != goal).then(|| ((bound - point[index]) / change, index, bound))
        });
        let blocker = crossings.min_by(|a, b| a.0.total_cmp(&b.0));
        let share = blocker.map_or(1.0, |(share, ..)| share);
        for (index, change) in moves {
            point[index] = axes[index].clamp(point[index] + share * change);
            residuals.axpy(share * change * lengths[index], &matrix.column(index), 1.0);
        }
        if let Some((_, index, bound)) = blocker {
            point[index] = bound;
            free.retain(|&other| other != index);
            held.push(index);
            continue;
        }
        let inward_pull = |index: usize| {
            let slope = matrix.column(index).dot(&residuals);
            if point[index] == axes[index].low { -slope } else { slope }
        };
        let pulls = held.iter().map(|&index| inward_pull(index)).enumerate();
        match pulls.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((position, pull)) if pull > ROUNDING * residuals.norm() => free.push(held.remove(position)),
            _ => break,
        }
    }
    point
}

fn unconstrained_step(columns: DMatrix<f64>, residuals: &DVector<f64>) -> DVector<f64> {
    let svd = Svd::new(columns);
    let cutoff = ROUNDING * svd.largest();
    let component = |slope: f64, value: f64| if value > cutoff { -slope / (value * value) } else { 0.0 };
    &svd.directions * svd.images.tr_mul(residuals).zip_map(&svd.values, component)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stream;
    use crate::testing::within;

    #[test]
    fn every_solution_meets_the_conditions_for_a_minimum_in_a_box() {
        let axes = vec![Axis::new(within(-0.3, 0.2)); 5];
        let mut on_bounds = 0;
        for seed in 0..200 {
            let mut stream = Stream::new(seed, "box", 0);
            let matrix = DMatrix::from_fn(3 + seed as usize % 6, 5, |_, _| 1.0 + stream.normal());
            let at_zero = DVector::from_fn(matrix.nrows(), |_, _| stream.normal());
            let point = least_squares(&matrix, at_zero.as_slice(), vec![0.0; 5], &axes);
            let gradient = matrix.tr_mul(&(&matrix * DVector::from_column_slice(&point) + at_zero));
            for (value, slope) in point.into_iter().zip(&gradient) {
                assert!(((value - slope).clamp(-0.3, 0.2) - value).abs() < 1e-10, "seed {seed}");
                on_bounds += usize::from(value == -0.3 || value == 0.2);
            }
        }
        assert!((200..800).contains(&on_bounds));
    }
}
