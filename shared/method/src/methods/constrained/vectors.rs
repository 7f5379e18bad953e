//! Arithmetic on slices, summed in index order.

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}

pub(super) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(super) fn add_multiple(sum: &mut [f64], multiple: f64, term: &[f64]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += multiple * term;
    }
}

/// The greatest size. Unlike `max`, it takes NaN for infinite, so that no test of convergence passes on one.
pub(super) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { value.abs().max(most) })
}
