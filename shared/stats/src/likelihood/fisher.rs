//! The expected Fisher information of a likelihood, as rows.

use super::data::{Argument, Likelihood};
use crate::rows::Rows;

/// A pivot that has lost all but this share of its entry is rounding.
const LEAST_PIVOT: f64 = 1e-12;

impl Likelihood {
    /// Rows that turn the terms' Jacobian into an `R` for which `R'R` is the information about the parameters.
    /// What an estimated sigma could explain as well is taken out.
    pub fn fisher_information(&self, terms: &[f64]) -> Rows {
        let (arguments, limits) = (self.arguments(terms), self.limits());
        let (mut rows, mut indices) = (Rows::default(), 0..);
        for output in self.data.chunk_by(|a, b| a.output == b.output) {
            let (first_row, mut of_sigma) = (rows.count(), Vec::new());
            for (datum, index) in output.iter().zip(&mut indices) {
                let [first, second] = datum.arguments.map(|argument| !matches!(argument, Argument::Fixed(_)));
                let information =
                    datum.noise.information(terms[index], arguments[index], limits[index], first || second);
                for row in cholesky(information, [true, first, second]) {
                    let row = row.map(|entry| entry * datum.weight.sqrt());
                    let entries = self.terms_of(index).into_iter().zip(row);
                    rows.push(entries.filter_map(|(term, entry)| Some((term?, entry))));
                    of_sigma.push(if datum.has_estimated_sigma() { row[1] } else { 0.0 });
                }
            }
            rows.project_out(first_row, of_sigma);
        }
        for (prior, term) in self.priors.iter().zip(self.first_prior_term()..) {
            rows.push(prior.root_of_information(terms[term]).map(|root| (term, root)));
        }
        rows
    }
}

/// The rows of a triangular root of the part of `matrix` that is `wanted`. It may be singular.
fn cholesky(mut matrix: [[f64; 3]; 3], wanted: [bool; 3]) -> impl Iterator<Item = [f64; 3]> {
    let diagonal = [0, 1, 2].map(|index| matrix[index][index]);
    (0..3).filter(move |&pivot| wanted[pivot]).map(move |pivot| {
        if matrix[pivot][pivot] <= LEAST_PIVOT * diagonal[pivot] {
            return [0.0; 3];
        }
        let root = matrix[pivot][pivot].sqrt();
        let row = [0, 1, 2]
            .map(|column| if column >= pivot && wanted[column] { matrix[pivot][column] / root } else { 0.0 });
        for (entries, first) in matrix.iter_mut().zip(row) {
            entries.iter_mut().zip(row).for_each(|(entry, second)| *entry -= first * second);
        }
        row
    })
}
