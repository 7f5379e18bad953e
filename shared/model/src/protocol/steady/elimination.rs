//! Gaussian elimination a row at a time, which tells a row that depends on the others from one that is merely small.
//!
//! Rates span many decades, so no threshold on an entry's size will do. An entry is zero when it is no more than the
//! rounding of the terms that it was formed from.

const CANCELLED: f64 = 64.0 * f64::EPSILON;

pub(super) struct Elimination {
    equation_count: usize,
    /// The size of each unknown, by which pivots are chosen.
    sizes: Vec<f64>,
    rows: Vec<Row>,
}

struct Row {
    pivot: usize,
    /// Zero at the pivots of earlier rows.
    entries: Vec<f64>,
    /// For each entry, the largest term that went into it.
    terms: Vec<f64>,
    /// How much of each equation it holds.
    weights: Vec<f64>,
}

impl Elimination {
    pub(super) fn new(equation_count: usize, sizes: Vec<f64>) -> Elimination {
        Elimination { equation_count, sizes, rows: Vec::with_capacity(equation_count) }
    }

    /// Gives its pivot. An equation that depends on the earlier ones is left out. The error has the weights with which they all cancel.
    pub(super) fn add(&mut self, equation: usize, mut entries: Vec<f64>) -> Result<usize, Vec<f64>> {
        let mut terms: Vec<f64> = entries.iter().map(|entry| entry.abs()).collect();
        let mut weights = vec![0.0; self.equation_count];
        weights[equation] = 1.0;
        for row in &self.rows {
            let (entry, per_pivot) = (entries[row.pivot], 1.0 / row.entries[row.pivot]);
            if entry.abs() > CANCELLED * terms[row.pivot] {
                let multiple = entry * per_pivot;
                let multiple_term =
                    terms[row.pivot].max(multiple.abs() * row.terms[row.pivot]) * per_pivot.abs();
                for (term, (entry, earlier)) in terms.iter_mut().zip(row.entries.iter().zip(&row.terms)) {
                    *term = term.max(multiple.abs() * earlier).max(multiple_term * entry.abs());
                }
                entries
                    .iter_mut()
                    .zip(&row.entries)
                    .for_each(|(entry, earlier)| *entry -= multiple * earlier);
                weights
                    .iter_mut()
                    .zip(&row.weights)
                    .for_each(|(weight, earlier)| *weight -= multiple * earlier);
            }
            (entries[row.pivot], terms[row.pivot]) = (0.0, 0.0);
        }
        let (mut pivot, mut largest) = (None, -1.0);
        for (column, (entry, term)) in entries.iter_mut().zip(&terms).enumerate() {
            if entry.abs() <= CANCELLED * term {
                *entry = 0.0;
            } else if entry.abs() * self.sizes[column] > largest {
                (pivot, largest) = (Some(column), entry.abs() * self.sizes[column]);
            }
        }
        let Some(pivot) = pivot else { return Err(weights) };
        self.rows.push(Row { pivot, entries, terms, weights });
        Ok(pivot)
    }

    /// `sides` has the right-hand side of each equation.
    pub(super) fn solve(&self, sides: &[f64]) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut unknowns = vec![0.0; self.sizes.len()];
        for row in self.rows.iter().rev() {
            unknowns[row.pivot] =
                (dot(&row.weights, sides) - dot(&row.entries, &unknowns)) / row.entries[row.pivot];
        }
        unknowns
    }
}
