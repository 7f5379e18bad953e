//! Whether small departures from a steady state die away.

use nalgebra::{DMatrix, Schur};

/// An eigenvalue below this share of the largest entry is the zero of a conservation law.
const NEGLIGIBLE: f64 = 1e-13;
/// Eigenvalues of a larger matrix cost more than integrating on.
const MOST_STATES: usize = 150;

/// `jacobian` is by rows. False where it cannot be shown.
pub(super) fn is_stable(jacobian: &[f64], count: usize) -> bool {
    let entry = |row: usize, column: usize| jacobian[row * count + column];
    // A state that no other moves, or that moves no other, has its own diagonal for an eigenvalue.
    let mut coupled: Vec<usize> = (0..count).collect();
    while let Some(position) = coupled.iter().position(|&state| {
        let others = || coupled.iter().filter(|&&other| other != state);
        others().all(|&other| entry(state, other) == 0.0) || others().all(|&other| entry(other, state) == 0.0)
    }) {
        let state = coupled.remove(position);
        if entry(state, state) > 0.0 {
            return false;
        }
    }
    let matrix =
        DMatrix::from_fn(coupled.len(), coupled.len(), |row, column| entry(coupled[row], coupled[column]));
    decay_dominates(matrix.clone()) || coupled.len() <= MOST_STATES && eigenvalues_decay(matrix)
}

/// Whether the states would decay even if every coupling fed them, as they do where mass only moves about or leaves.
fn decay_dominates(mut matrix: DMatrix<f64>) -> bool {
    let size = matrix.nrows();
    let cells = matrix.as_mut_slice();
    for (index, cell) in cells.iter_mut().enumerate() {
        *cell = if index % (size + 1) == 0 { -*cell * (1.0 + NEGLIGIBLE) } else { -cell.abs() };
    }
    (0..size).all(|step| {
        let (pivot, later) = cells[step * size..].split_at_mut(size);
        for column in later.chunks_mut(size).filter(|column| column[step] != 0.0) {
            let multiple = column[step] / pivot[step];
            column[step..].iter_mut().zip(&pivot[step..]).for_each(|(cell, pivot)| *cell -= multiple * pivot);
        }
        pivot[step] > 0.0
    })
}

fn eigenvalues_decay(mut matrix: DMatrix<f64>) -> bool {
    let size = matrix.nrows();
    // Balancing keeps the states' units out of the rounding.
    for state in (0..3).flat_map(|_| 0..size) {
        let others = || (0..size).filter(|&other| other != state);
        let row: f64 = others().map(|other| matrix[(state, other)].abs()).sum();
        let column: f64 = others().map(|other| matrix[(other, state)].abs()).sum();
        let factor = (row / column).sqrt();
        for other in others() {
            matrix[(state, other)] /= factor;
            matrix[(other, state)] *= factor;
        }
    }
    let least = NEGLIGIBLE * matrix.iter().fold(0.0, |most, entry| entry.abs().max(most));
    Schur::try_new(matrix, f64::EPSILON, 30 * size).is_some_and(|schur| {
        schur
            .complex_eigenvalues()
            .iter()
            .all(|value| value.re < -least || value.re.abs().max(value.im.abs()) <= least)
    })
}
