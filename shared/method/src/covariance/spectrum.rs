//! Which combinations of parameters a Jacobian determines.

use nalgebra::{DMatrix, DVector};

use sinodal_order::Order;

use crate::linear::Svd;

/// How many times its measured error a quantity must be, to count as more than error.
pub(super) const ERROR_MARGIN: f64 = 5.0;

/// `(J'J)^-1` of the column-scaled Jacobian, split by whether a direction stands out from its error.
pub(super) struct Spectrum {
    /// The directions that do, each of the length that the Jacobian takes to one.
    pub(super) determined: Vec<DVector<f64>>,
    /// From those directions.
    pub(super) covariance: DMatrix<f64>,
    /// From the others, each taken at the largest singular value that the error could hide.
    hidden: DMatrix<f64>,
    /// The projection onto those others.
    projection: DMatrix<f64>,
}

impl Spectrum {
    /// Singular values below `accuracy`, relative to the largest, could be the model's own error.
    pub(super) fn new(svd: &Svd, error: Option<DMatrix<f64>>, accuracy: f64) -> Spectrum {
        let mut covariance = DMatrix::zeros(svd.values.len(), svd.values.len());
        let (mut hidden, mut projection) = (covariance.clone(), covariance.clone());
        let mut determined = Vec::new();
        for (direction, &value) in svd.directions.column_iter().zip(svd.values.iter()) {
            let measured_floor =
                error.as_ref().map_or(0.0, |error| ERROR_MARGIN * (error * direction).norm());
            let floor = measured_floor.max(accuracy * svd.largest());
            if value > floor {
                determined.push(direction / value);
            } else {
                projection.ger(1.0, &direction, &direction, 1.0);
            }
            let (part, value) = if value > floor { (&mut covariance, value) } else { (&mut hidden, floor) };
            part.ger(1.0 / (value * value), &direction, &direction, 1.0);
        }
        Spectrum { determined, covariance, hidden, projection }
    }

    /// Error leaks a little of every parameter into a hidden direction, but less than this allows.
    pub(super) fn determines(&self, position: usize) -> bool {
        self.hidden[(position, position)] < self.covariance[(position, position)]
    }

    /// How many times larger a parameter's variance is than if all the others were known, at least.
    pub(super) fn inflation(&self, position: usize) -> f64 {
        self.covariance[(position, position)] + self.hidden[(position, position)]
    }

    /// Splits the undetermined parameters into sets that share no hidden direction.
    pub(super) fn groups(&self, mut ungrouped: Vec<usize>) -> Vec<Vec<usize>> {
        let are_linked = |a: usize, b: usize| {
            self.projection[(a, b)].abs() > 0.01 * (self.projection[(a, a)] * self.projection[(b, b)]).sqrt()
        };
        let mut groups = Vec::new();
        while !ungrouped.is_empty() {
            let mut group = vec![ungrouped.remove(0)];
            while let Some(next) = ungrouped.iter().position(|&a| group.iter().any(|&b| are_linked(a, b))) {
                group.push(ungrouped.remove(next));
            }
            group.order();
            groups.push(group);
        }
        groups
    }
}
