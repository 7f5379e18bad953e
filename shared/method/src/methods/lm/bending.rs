//! The curvature that Gauss-Newton leaves out: that of the residuals themselves, which a likelihood seldom makes small.
//!
//! It enters as further rows below the Jacobian's, with no residuals.

use nalgebra::DMatrix;
use sinodal_stats::Likelihood;

use super::Iterate;
use crate::gauss_newton::GaussNewton;
use crate::linear::dot;
use crate::oracle::Axis;

const MOST_ROWS: usize = 8;
/// A change of slope nearer square to its step than this cosine says nothing of the curvature along it.
const LEAST_COSINE: f64 = 1e-3;

/// What the steps so far have shown of it, by a structured secant update (Dennis, Gay and Welsch 1981).
#[derive(Clone, Default)]
pub(super) struct Bending {
    rows: Vec<Vec<f64>>,
}

/// The step that led to a point.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a> {
    pub(super) from: &'a Iterate,
    /// Those of the trust region.
    pub(super) scales: &'a [f64],
}

impl Bending {
    /// Adds its rows to `model`, which is that at `point`.
    pub(super) fn add_to(
        model: &mut GaussNewton,
        point: &[f64],
        objective: f64,
        arrival: Option<Arrival>,
        axes: &[Axis],
    ) -> Bending {
        let count = model.residuals.len();
        let slopes: Vec<f64> =
            model.jacobian.as_slice().chunks(count).map(|column| dot(column, &model.residuals)).collect();
        let bending = arrival.map_or_else(Bending::default, |Arrival { from, scales }| {
            let less = |now: &[f64], before: &[f64]| {
                Vec::from_iter(now.iter().zip(before).map(|(now, before)| now - before))
            };
            from.bending.updated(
                &less(point, &from.point),
                &less(&slopes, &from.linear.slopes_for(&model.residuals)),
                scales,
            )
        });
        if arrival.is_some_and(|arrival| arrival.from.objective() - objective < Likelihood::NEGLIGIBLE) {
            append(model, bending.rows.len(), |row, column| bending.rows[row][column]);
        } else {
            // Steps this long teach nothing of the next. But where a parameter's effect fades as a power of it, the
            // objective's curvature in its logarithm is about as large as its slope. That keeps it off the plateau.
            let logarithms: Vec<usize> = (0..axes.len()).filter(|&index| axes[index].log).collect();
            let entry = |row: usize, column: usize| {
                if logarithms[row] == column { slopes[column].abs().sqrt() } else { 0.0 }
            };
            append(model, logarithms.len(), entry);
        }
        bending
    }

    /// `change` is that of the Jacobian over `step`, times the new residuals.
    fn updated(&self, step: &[f64], change: &[f64], scales: &[f64]) -> Bending {
        let mut rows = self.rows.clone();
        let images: Vec<f64> = rows.iter().map(|row| dot(row, step)).collect();
        let (expected, seen) = (dot(&images, &images), dot(change, step));
        if expected > 0.0 {
            // What was believed of this direction goes. Where that was too much, so probably is the rest.
            let mut believed = vec![0.0; step.len()];
            for (row, image) in rows.iter().zip(&images) {
                believed.iter_mut().zip(row).for_each(|(sum, entry)| *sum += entry * image / expected);
            }
            let shrinkage = (seen.abs() / expected).min(1.0).sqrt();
            for (row, image) in rows.iter_mut().zip(&images) {
                row.iter_mut()
                    .zip(&believed)
                    .for_each(|(entry, part)| *entry = shrinkage * (*entry - image * part));
            }
        }
        let (mut step_square, mut change_square) = (0.0, 0.0);
        for ((step, change), scale) in step.iter().zip(change).zip(scales).filter(|(_, scale)| **scale > 0.0)
        {
            step_square += (step / scale) * (step / scale);
            change_square += (change * scale) * (change * scale);
        }
        if seen > LEAST_COSINE * (step_square * change_square).sqrt() {
            rows.push(change.iter().map(|entry| entry / seen.sqrt()).collect());
        }
        rows.retain(|row| crate::all_finite(row));
        rows.drain(..rows.len().saturating_sub(MOST_ROWS));
        Bending { rows }
    }
}

fn append(model: &mut GaussNewton, count: usize, entry: impl Fn(usize, usize) -> f64) {
    let (rows, columns) = model.jacobian.shape();
    let mut entries = Vec::with_capacity((rows + count) * columns);
    for (index, column) in model.jacobian.as_slice().chunks(rows).enumerate() {
        entries.extend_from_slice(column);
        entries.extend((0..count).map(|row| entry(row, index)));
    }
    model.jacobian = DMatrix::from_vec(rows + count, columns, entries);
    model.residuals.resize(rows + count, 0.0);
}
