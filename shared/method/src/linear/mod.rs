//! The linear algebra that least squares needs, accurate however the columns are scaled.

mod svd;
mod triangle;

use nalgebra::DMatrix;
pub(crate) use svd::Svd;
pub(crate) use triangle::Triangle;

use crate::sum_of_squares;

/// A sum of squares in this range has lost nothing that matters to overflow or underflow.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-200..1e200;

/// Several sums at once, so that none waits for its last addition.
pub(crate) fn dot(first: &[f64], second: &[f64]) -> f64 {
    let ((blocks, rest), (other_blocks, other_rest)) = (first.as_chunks::<8>(), second.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (block, other) in blocks.iter().zip(other_blocks) {
        sums = std::array::from_fn(|lane| sums[lane] + block[lane] * other[lane]);
    }
    sums.into_iter().chain(rest.iter().zip(other_rest).map(|(x, y)| x * y)).sum()
}

/// Scales each column to length one, without overflow, and gives the lengths. Zero columns stay.
pub(crate) fn normalize_columns(matrix: &mut DMatrix<f64>) -> Vec<f64> {
    let lengths = matrix.column_iter_mut().map(|mut column| {
        let square = sum_of_squares(column.as_slice());
        if SAFE_SQUARES.contains(&square) {
            let scale = 1.0 / square.sqrt();
            column.as_mut_slice().iter_mut().for_each(|entry| *entry *= scale);
            return square.sqrt();
        }
        let largest = column.iter().fold(0.0, |largest: f64, entry| largest.max(entry.abs()));
        if largest == 0.0 {
            return 0.0;
        }
        column /= largest;
        let length = column.norm();
        column /= length;
        (largest * length).min(f64::MAX)
    });
    lengths.collect()
}
