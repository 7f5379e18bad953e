//! The joint distribution of a study's parameters, and the factors that they make up.

use std::ops::Range;

use nalgebra::DMatrix;
use sinodal_order::Order;

use crate::distribution::{normal_quantile, slice_of};
use crate::statistics::normal_tail;
use crate::{Design, Distribution, Shape};

#[derive(Clone, Debug)]
pub struct Inputs {
    pub marginals: Vec<Distribution>,
    /// The parameters of each factor: a group, or one alone.
    pub factors: Vec<Vec<usize>>,
    /// Those with a stated correlation, ascending, and the Cholesky factor of their normal copula.
    correlated: Vec<usize>,
    cholesky: DMatrix<f64>,
    shared_rows: Vec<SharedRows>,
}

/// Parameters that are drawn from one row of one table, which the first of them picks.
#[derive(Clone, Debug)]
struct SharedRows {
    members: Vec<usize>,
    /// By the first member's value, so that an even design is even in it.
    rows: Vec<usize>,
}

impl Inputs {
    /// Each parameter is a factor, and independent of all that share no table with it.
    pub fn new(marginals: Vec<Distribution>) -> Inputs {
        let mut tables: Vec<(&str, SharedRows)> = Vec::new();
        for (parameter, marginal) in marginals.iter().enumerate() {
            let Shape::Table(draws) = &marginal.shape else { continue };
            if let Some((_, shared)) = tables.iter_mut().find(|(source, _)| *source == draws.source) {
                shared.members.push(parameter);
                continue;
            }
            let mut rows = Vec::from_iter(0..draws.by_row.len());
            rows.order_by(|&a, &b| draws.by_row[a].total_cmp(&draws.by_row[b]));
            tables.push((&draws.source, SharedRows { members: vec![parameter], rows }));
        }
        let shared_rows =
            tables.into_iter().map(|(_, shared)| shared).filter(|shared| shared.members.len() > 1).collect();
        let factors = (0..marginals.len()).map(|parameter| vec![parameter]).collect();
        Inputs { marginals, factors, correlated: Vec::new(), cholesky: DMatrix::zeros(0, 0), shared_rows }
    }

    /// `None` where no variables can have all these correlations at once.
    pub fn with_correlations(self, pairs: &[([usize; 2], f64)]) -> Option<Inputs> {
        let mut correlated: Vec<usize> = pairs.iter().flat_map(|(pair, _)| *pair).collect();
        correlated.order();
        correlated.dedup();
        let mut matrix = DMatrix::identity(correlated.len(), correlated.len());
        for &(pair, correlation) in pairs {
            let [row, column] = pair.map(|parameter| correlated.partition_point(|&other| other < parameter));
            (matrix[(row, column)], matrix[(column, row)]) = (correlation, correlation);
        }
        Some(Inputs { correlated, cholesky: matrix.cholesky()?.unpack(), ..self })
    }

    /// Pairs of parameters that are drawn from the same row of a table.
    pub fn sharing_rows(&self) -> impl Iterator<Item = [usize; 2]> {
        self.shared_rows
            .iter()
            .flat_map(|shared| shared.members[1..].iter().map(|&other| [shared.members[0], other]))
    }

    pub(crate) fn is_dependent(&self, parameter: usize) -> bool {
        self.correlated.contains(&parameter)
            || self.shared_rows.iter().any(|shared| shared.members.contains(&parameter))
    }

    /// Some points of a design that is not a grid, one after another.
    pub fn at(&self, design: &Design, indices: Range<u64>) -> Vec<f64> {
        let mut values = vec![0.0; (indices.end - indices.start) as usize * self.marginals.len()];
        design.fill(indices.start, &mut values);
        self.take_values(&mut values);
        values
    }

    /// Turns points of the unit cube, one after another, into values.
    pub fn take_values(&self, points: &mut [f64]) {
        let (width, mut picks) = (self.marginals.len(), Vec::new());
        if !self.correlated.is_empty() || !self.shared_rows.is_empty() {
            for shares in points.chunks_mut(width) {
                self.correlate(shares);
                let pick =
                    |shared: &SharedRows| slice_of(shares[shared.members[0]], shared.rows.len() as u64);
                picks.extend(self.shared_rows.iter().map(|shared| shared.rows[pick(shared) as usize]));
            }
        }
        for (column, marginal) in self.marginals.iter().enumerate() {
            marginal.take_quantiles(points.iter_mut().skip(column).step_by(width));
        }
        for (point, rows) in points.chunks_mut(width).zip(picks.chunks(self.shared_rows.len().max(1))) {
            for (shared, &row) in self.shared_rows.iter().zip(rows) {
                for &member in &shared.members {
                    if let Shape::Table(draws) = &self.marginals[member].shape {
                        point[member] = draws.by_row[row];
                    }
                }
            }
        }
    }

    fn correlate(&self, shares: &mut [f64]) {
        let normals: Vec<f64> =
            self.correlated.iter().map(|&parameter| normal_quantile(shares[parameter])).collect();
        for (row, &parameter) in self.correlated.iter().enumerate() {
            let mixed: f64 = (0..=row).map(|column| self.cholesky[(row, column)] * normals[column]).sum();
            shares[parameter] = normal_tail(-mixed);
        }
    }
}
