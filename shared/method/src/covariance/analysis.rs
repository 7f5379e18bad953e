//! From a Jacobian to what it determines, and from a covariance to standard errors.

use nalgebra::{DMatrix, DVector};
use sinodal_expr::tape::InstructionSet;
use sinodal_stats::Kge;

use super::findings::{Combinations, LocalUncertainty};
use super::sandwich::Fitted;
use super::spectrum::{ERROR_MARGIN, Spectrum};
use crate::linear::normalize_columns;
use crate::oracle::{Axis, Oracle};
use crate::{ErrorScale, statistics};

/// A parameter is entangled if the others can make up for all but this share of its effect, squared.
const ENTANGLED: f64 = 1e-3;
/// With more parameters, two further square matrices are not worth storing.
const MOST_COMBINED: usize = 300;

/// A covariance here is of the `free` parameters, each in the unit that gives its column a length of one.
pub(super) struct Analysis {
    /// With columns of that length.
    jacobian: DMatrix<f64>,
    lengths: Vec<f64>,
    accuracy: f64,
    instructions: InstructionSet,
    /// The parameters that have an effect and are not on a bound.
    pub(super) free: Vec<usize>,
    /// The positions in `free` of those that the data determine alone.
    determined: Vec<usize>,
    /// `None` if no parameter is free.
    pub(super) spectrum: Option<Spectrum>,
}

impl Analysis {
    /// Notes in `found` the parameters that have no effect, or none of their own.
    pub(super) fn new(
        mut jacobian: DMatrix<f64>,
        mut error: Option<DMatrix<f64>>,
        accuracy: f64,
        instructions: InstructionSet,
        found: &mut LocalUncertainty,
    ) -> Analysis {
        let count = jacobian.ncols();
        let lengths = normalize_columns(&mut jacobian);
        for (mut column, length) in error.iter_mut().flat_map(|error| error.column_iter_mut()).zip(&lengths) {
            column /= *length;
        }
        let is_noise =
            |index| error.as_ref().is_some_and(|error| ERROR_MARGIN * error.column(index).norm() >= 1.0);
        found.without_effect = (0..count).filter(|&index| lengths[index] == 0.0 || is_noise(index)).collect();
        let free: Vec<usize> = (0..count)
            .filter(|index| !found.at_bounds.contains(index) && !found.without_effect.contains(index))
            .collect();
        if free.is_empty() {
            return Analysis {
                jacobian,
                lengths,
                accuracy,
                instructions,
                free,
                determined: Vec::new(),
                spectrum: None,
            };
        }
        let error = error.map(|error| error.select_columns(&free));
        let spectrum = Spectrum::new(&jacobian, &free, error, accuracy, instructions);
        let (determined, undetermined) = (0..free.len()).partition(|&position| spectrum.determines(position));
        found.inseparable = spectrum.groups(undetermined);
        found.inseparable.iter_mut().flatten().for_each(|position| *position = free[*position]);
        Analysis { jacobian, lengths, accuracy, instructions, free, determined, spectrum: Some(spectrum) }
    }

    pub(super) fn rank(&self) -> usize {
        self.spectrum.as_ref().map_or(0, Spectrum::rank)
    }

    /// The sandwich covariance, within the directions that are determined. Notes the profiles' variances in `found`.
    pub(super) async fn sandwich(
        &self,
        fitted: &Fitted<'_>,
        kge: &Kge,
        oracle: &mut Oracle,
        found: &mut LocalUncertainty,
    ) -> Option<DMatrix<f64>> {
        let basis = self.spectrum.as_ref().filter(|_| self.rank() > 0)?.basis();
        let mut directions = DMatrix::zeros(self.lengths.len(), basis.ncols());
        for (row, &index) in self.free.iter().enumerate() {
            directions.set_row(index, &(basis.row(row) / self.lengths[index]));
        }
        let sandwich = fitted.sandwich(kge, oracle, &directions).await.ok()??;
        let [covariance, inverse_hessian] =
            [sandwich.covariance, sandwich.inverse_hessian].map(|inner| &basis * inner * basis.transpose());
        for &row in &self.determined {
            // A profile rises by `d^2 / (2 inverse_hessian)` at a distance `d`.
            let variance = covariance[(row, row)] / (2.0 * inverse_hessian[(row, row)]);
            found.profile_variances[self.free[row]] = variance.is_finite().then_some(variance);
        }
        Some(covariance)
    }

    /// Notes in `found` the standard errors and correlations that follow from `variance` times `covariance`.
    pub(super) fn report_errors(
        &self,
        covariance: &DMatrix<f64>,
        variance: f64,
        axes: &[Axis],
        point: &[f64],
        found: &mut LocalUncertainty,
    ) {
        let (Analysis { lengths, free, determined, .. }, count) = (self, point.len());
        let deviations = covariance.diagonal().map(f64::sqrt);
        for &row in determined {
            let index = free[row];
            let standard_error =
                variance.sqrt() * deviations[row] * (axes[index].slope(point[index]) / lengths[index]);
            found.standard_errors[index] = standard_error.is_finite().then_some(standard_error);
        }
        if let Some(spectrum) =
            self.spectrum.as_ref().filter(|_| determined.len() < free.len() && count <= MOST_COMBINED)
        {
            found.combinations = Some(Combinations {
                parameters: free.clone(),
                units: free.iter().map(|&index| axes[index].slope(point[index]) / lengths[index]).collect(),
                covariance: covariance.iter().map(|entry| variance * entry).collect(),
                unseen: spectrum.projection.as_slice().to_vec(),
            });
        }
        found.correlations = vec![None; count * count];
        let reported =
            || determined.iter().copied().filter(|&row| found.standard_errors[free[row]].is_some());
        for (row, column) in reported().flat_map(|row| reported().map(move |column| (row, column))) {
            let correlation = covariance[(row, column)] / (deviations[row] * deviations[column]);
            // The sandwich of an exact fit is zero.
            found.correlations[free[row] * count + free[column]] =
                Some(if row == column { 1.0 } else { correlation.clamp(-1.0, 1.0) })
                    .filter(|value| !value.is_nan());
        }
    }

    /// For each parameter with a standard error, how far it moves with each of the first `count` terms' slopes.
    pub(super) fn influences<'a>(
        &'a self,
        jacobian: &'a DMatrix<f64>,
        count: usize,
    ) -> impl Iterator<Item = (usize, DVector<f64>)> + 'a {
        let rows =
            self.spectrum.iter().flat_map(|spectrum| self.determined.iter().map(move |&row| (spectrum, row)));
        rows.map(move |(spectrum, row)| {
            let mut influence = DVector::zeros(count);
            for (&index, covariance) in self.free.iter().zip(spectrum.covariance.row(row).iter()) {
                influence.axpy(
                    covariance / self.lengths[index],
                    &jacobian.view((0, index), (count, 1)).column(0),
                    1.0,
                );
            }
            (self.free[row], influence / self.lengths[self.free[row]])
        })
    }

    /// A bound hides what the data leave open, so this looks at every parameter as if it were free.
    pub(super) fn entangled(
        &self,
        noise: ErrorScale,
        axes: &[Axis],
        point: &[f64],
        found: &LocalUncertainty,
    ) -> Vec<usize> {
        let effective: Vec<usize> =
            (0..point.len()).filter(|index| !found.without_effect.contains(index)).collect();
        let mut anew = None;
        let unbounded = match &self.spectrum {
            Some(spectrum) if effective == self.free && spectrum.rank() == effective.len() => spectrum,
            _ => {
                anew.insert(Spectrum::new(&self.jacobian, &effective, None, self.accuracy, self.instructions))
            }
        };
        // Not Student's t, which with few data is large for another reason.
        let reach = statistics::NORMAL_975 * noise.variance().sqrt();
        let entangled = effective.iter().enumerate().filter(|&(row, &index)| {
            let inflation = unbounded.inflation(row);
            let is_vague =
                reach * inflation.sqrt() / self.lengths[index] > axes[index].magnitude(point[index]);
            inflation * ENTANGLED > 1.0 && is_vague && !found.is_undetermined(index)
        });
        entangled.map(|(_, &index)| index).collect()
    }
}
