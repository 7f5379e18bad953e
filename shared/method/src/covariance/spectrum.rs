//! Which combinations of parameters a Jacobian determines.

use nalgebra::{DMatrix, DVector};
use sinodal_expr::tape::InstructionSet;
use sinodal_order::Order;

use crate::linear::{Svd, Triangle};
use crate::sum_of_squares;

/// What the other columns leave of one of length one is rounding, if it is no more than this.
const ROUNDING: f64 = 1e-14;
/// How many times its measured error a quantity must be, to count as more than error.
pub(super) const ERROR_MARGIN: f64 = 5.0;

/// `(J'J)^-1` of the column-scaled Jacobian, split by whether a direction stands out from its error.
pub(super) struct Spectrum {
    determined: Determined,
    /// From the directions that do.
    pub(super) covariance: DMatrix<f64>,
    /// Its diagonal from the others, each taken at the largest singular value that the error could hide.
    hidden: Vec<f64>,
    /// The projection onto those others. Empty if there are none.
    pub(super) projection: DMatrix<f64>,
}

enum Determined {
    All(Triangle),
    /// Each of the length that the Jacobian takes to one.
    Some(Vec<DVector<f64>>),
}

impl Spectrum {
    /// Of some of the columns. Singular values below `accuracy`, relative to the largest, could be the model's own error.
    pub(super) fn new(
        jacobian: &DMatrix<f64>,
        columns: &[usize],
        error: Option<DMatrix<f64>>,
        accuracy: f64,
        instructions: InstructionSet,
    ) -> Spectrum {
        let (size, rows) = (columns.len(), jacobian.nrows());
        let columns: Vec<&[f64]> = columns.iter().map(|index| &jacobian.as_slice()[index * rows..]).collect();
        let mut triangle = Triangle::empty(size, instructions);
        triangle.absorb_columns(&columns, &Vec::from_iter(0..rows), ROUNDING);
        if triangle.rows().count() == size {
            // Traces bound the singular values, and mostly show that none is hidden with no need to find them.
            let covariance = DMatrix::from_vec(size, size, triangle.inverse_of_square());
            let measured =
                error.as_ref().map_or(0.0, |error| ERROR_MARGIN * sum_of_squares(error.as_slice()).sqrt());
            if measured.max(accuracy * (size as f64).sqrt()) * covariance.trace().sqrt() < 1.0 {
                let (hidden, projection) = (vec![0.0; size], DMatrix::zeros(0, 0));
                return Spectrum { determined: Determined::All(triangle), covariance, hidden, projection };
            }
        }
        Spectrum::by_direction(&triangle, error, accuracy)
    }

    /// It decomposes the rows, which are few where the observations are.
    fn by_direction(triangle: &Triangle, error: Option<DMatrix<f64>>, accuracy: f64) -> Spectrum {
        let (size, rows) = (triangle.size(), Vec::from_iter(triangle.rows()));
        let entry =
            |column: usize, at: usize| if column < rows[at] { 0.0 } else { triangle.entry(rows[at], column) };
        let svd = Svd::new(DMatrix::from_fn(size, rows.len(), entry));
        let least = accuracy * svd.largest();
        let (mut covariance, mut hidden, mut determined) =
            (DMatrix::zeros(size, size), vec![0.0; size], Vec::new());
        let (mut projection, mut unseen) = (covariance.clone(), DMatrix::identity(size, size));
        for (image, &value) in
            svd.images.column_iter().zip(svd.values.iter()).filter(|(_, value)| **value > ROUNDING)
        {
            let direction = image / value;
            let floor =
                error.as_ref().map_or(least, |error| (ERROR_MARGIN * (error * &direction).norm()).max(least));
            unseen.ger(-1.0, &direction, &direction, 1.0);
            if value > floor {
                covariance.ger(1.0 / (value * value), &direction, &direction, 1.0);
                determined.push(direction / value);
            } else {
                projection.ger(1.0, &direction, &direction, 1.0);
                hidden
                    .iter_mut()
                    .zip(&direction)
                    .for_each(|(sum, part)| *sum += (part / floor) * (part / floor));
            }
        }
        if unseen.trace() > 0.5 {
            // A projection's diagonal is also its columns' squared lengths, in which rounding is squared too.
            let shares: Vec<f64> = unseen.as_slice().chunks(size).map(sum_of_squares).collect();
            let errors =
                error.iter().flat_map(|error| error.column_iter().map(|column| column.norm_squared()));
            let mean_square =
                errors.zip(&shares).map(|(square, share)| square * share).sum::<f64>() / unseen.trace();
            let floor = (ERROR_MARGIN * mean_square.sqrt()).max(least);
            hidden.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share / (floor * floor));
            projection += unseen;
        }
        Spectrum { determined: Determined::Some(determined), covariance, hidden, projection }
    }

    pub(super) fn rank(&self) -> usize {
        match &self.determined {
            Determined::All(triangle) => triangle.size(),
            Determined::Some(directions) => directions.len(),
        }
    }

    /// Directions that span what is determined, and that the Jacobian takes to orthonormal ones.
    pub(super) fn basis(&self) -> DMatrix<f64> {
        match &self.determined {
            Determined::Some(directions) => DMatrix::from_columns(directions),
            Determined::All(triangle) => {
                let size = triangle.size();
                let column =
                    |index| triangle.divide(&Vec::from_iter((0..size).map(|row| f64::from(row == index))));
                DMatrix::from_vec(size, size, (0..size).flat_map(column).collect())
            }
        }
    }

    /// Error leaks a little of every parameter into a hidden direction, but less than this allows.
    pub(super) fn determines(&self, position: usize) -> bool {
        self.hidden[position] < self.covariance[(position, position)]
    }

    /// How many times larger a parameter's variance is than if all the others were known, at least.
    pub(super) fn inflation(&self, position: usize) -> f64 {
        self.covariance[(position, position)] + self.hidden[position]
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
