//! Linear maps from an evaluation's terms to the rows of a least-squares problem.

/// A sparse matrix, and then some directions that are projected out. Applied to each column of the terms'
/// Jacobian, it gives the Jacobian of the rows.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    count: usize,
    /// A row, a term and its factor.
    entries: Vec<(usize, usize, f64)>,
    /// Each a unit vector, with the row that it begins at. They are orthogonal to each other.
    projected_out: Vec<(usize, Vec<f64>)>,
}

impl Rows {
    pub fn count(&self) -> usize {
        self.count
    }

    /// Adds a row, from its terms and their factors.
    pub(crate) fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let row = self.count;
        self.entries.extend(entries.into_iter().map(|(term, factor)| (row, term, factor)));
        self.count += 1;
    }

    pub(crate) fn project_out(&mut self, first_row: usize, mut direction: Vec<f64>) {
        let length = dot(&direction, &direction).sqrt();
        if length > 0.0 {
            direction.iter_mut().for_each(|entry| *entry /= length);
            self.projected_out.push((first_row, direction));
        }
    }

    /// How each row changes when the terms change by `column`.
    pub fn apply(&self, column: &[f64]) -> Vec<f64> {
        let mut rows = vec![0.0; self.count];
        for &(row, term, factor) in &self.entries {
            rows[row] += factor * column[term];
        }
        for (first_row, direction) in &self.projected_out {
            remove_part_along(direction, &mut rows[*first_row..]);
        }
        rows
    }
}

pub(crate) fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

pub(crate) fn remove_part_along(unit: &[f64], vector: &mut [f64]) {
    let part = dot(unit, vector);
    vector.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= part * unit);
}
