//! Singular values and directions.

use nalgebra::{DMatrix, DVector};

use super::dot;

/// Convergence is quadratic and takes under ten sweeps; only columns of pure rounding go on longer.
const MAX_SWEEPS: usize = 30;

/// A singular value decomposition `A V = U S`, in no particular order.
///
/// By one-sided Jacobi rotations. Unlike nalgebra's bidiagonal method, they keep the small singular
/// values of a matrix whose columns differ by many orders of magnitude.
#[derive(Clone)]
pub(crate) struct Svd {
    pub(crate) values: DVector<f64>,
    /// `V`.
    pub(crate) directions: DMatrix<f64>,
    /// `U S`.
    pub(crate) images: DMatrix<f64>,
}

impl Svd {
    pub(crate) fn new(mut images: DMatrix<f64>) -> Svd {
        let count = images.ncols();
        let mut directions = DMatrix::identity(count, count);
        for _ in 0..MAX_SWEEPS {
            let mut rotated = false;
            for second in 1..count {
                for first in 0..second {
                    if let Some(rotation) = orthogonalizing_rotation(&images, first, second) {
                        rotate(&mut images, first, second, rotation);
                        rotate(&mut directions, first, second, rotation);
                        rotated = true;
                    }
                }
            }
            if !rotated {
                break;
            }
        }
        let values = DVector::from_iterator(count, images.column_iter().map(|column| column.norm()));
        Svd { values, directions, images }
    }

    pub(crate) fn largest(&self) -> f64 {
        self.values.iter().copied().fold(0.0, f64::max)
    }
}

/// Its cosine and sine, or `None` if the columns are orthogonal already.
fn orthogonalizing_rotation(matrix: &DMatrix<f64>, first: usize, second: usize) -> Option<(f64, f64)> {
    let [first, second] =
        [first, second].map(|column| &matrix.as_slice()[column * matrix.nrows()..][..matrix.nrows()]);
    let (first_square, second_square, overlap) = (dot(first, first), dot(second, second), dot(first, second));
    let lengths = first_square.sqrt() * second_square.sqrt();
    if lengths == 0.0 || overlap.abs() <= 4.0 * f64::EPSILON * lengths {
        return None;
    }
    let cotangent_of_double = (second_square - first_square) / (2.0 * overlap);
    let size = cotangent_of_double.abs();
    let cosecant = if size < 1e100 { (1.0 + size * size).sqrt() } else { size };
    let tangent = cotangent_of_double.signum() / (size + cosecant);
    let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
    Some((cosine, cosine * tangent))
}

fn rotate(matrix: &mut DMatrix<f64>, first: usize, second: usize, (cosine, sine): (f64, f64)) {
    let rows = matrix.nrows();
    let (before, after) = matrix.as_mut_slice().split_at_mut(second * rows);
    for (x, y) in before[first * rows..][..rows].iter_mut().zip(after) {
        (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tiny_singular_value_keeps_its_digits() {
        // The values multiply to the determinant, 2e-40, and the larger is the first column's length.
        let svd = Svd::new(DMatrix::from_row_slice(2, 2, &[3.0, 1e-40, 4.0, 2e-40]));
        assert!((svd.values[0] - 5.0).abs() < 1e-14);
        assert!((svd.values[1] / 4e-41 - 1.0).abs() < 1e-14);
    }
}
