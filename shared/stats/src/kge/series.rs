//! One series of observations, and how predictions compare with it.

/// The weighted mean and standard deviation of some values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Moments {
    pub(super) mean: f64,
    pub(super) sd: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Series {
    /// The index of its first term.
    pub(super) first: usize,
    /// The root of each observation's share of the weight: a unit vector.
    pub(super) roots: Vec<f64>,
    pub(super) observed: Vec<f64>,
    pub(super) moments: Moments,
    /// Of the observations.
    pub(super) shape: Vec<f64>,
}

/// The three ways in which predictions fall short.
pub(super) struct Comparison {
    pub(super) moments: Moments,
    /// `1 - r`.
    pub(super) decorrelation: f64,
    /// The ratio of the standard deviations, less one.
    pub(super) variability: f64,
    /// The ratio of the means, less one.
    pub(super) bias: f64,
    /// `1 - KGE`: the length of those three.
    pub(super) distance: f64,
}

impl Series {
    pub(super) fn new(first: usize, observed: Vec<f64>, roots: Vec<f64>) -> Series {
        let moments = moments(&roots, &observed);
        let shape = shape(&roots, &observed, moments).collect();
        Series { first, roots, observed, moments, shape }
    }

    /// Its own part of something that has an entry for each term.
    pub(super) fn part<'a>(&self, terms: &'a [f64]) -> &'a [f64] {
        &terms[self.first..][..self.roots.len()]
    }

    pub(super) fn compare(&self, terms: &[f64]) -> Comparison {
        let moments = moments(&self.roots, self.part(terms));
        // Half the squared distance between the shapes, which keeps its digits where `r` is near 1.
        let gaps = self.predicted_shape(terms, moments).zip(&self.shape).map(|(u, v)| (u - v) * (u - v));
        let decorrelation = if moments.sd == 0.0 { 1.0 } else { 0.5 * gaps.sum::<f64>() };
        let (variability, bias) =
            (moments.sd / self.moments.sd - 1.0, moments.mean / self.moments.mean - 1.0);
        let distance = (decorrelation * decorrelation + variability * variability + bias * bias).sqrt();
        Comparison { moments, decorrelation, variability, bias, distance }
    }

    pub(super) fn predicted_shape(&self, terms: &[f64], moments: Moments) -> impl Iterator<Item = f64> {
        shape(&self.roots, self.part(terms), moments)
    }
}

fn moments(roots: &[f64], values: &[f64]) -> Moments {
    // From the first value, so that a constant has no spread at all.
    let origin = values.first().copied().unwrap_or(f64::NAN);
    let pairs = || roots.iter().zip(values);
    let mean = origin + pairs().map(|(root, value)| root * root * (value - origin)).sum::<f64>();
    let squares = pairs().map(|(root, value)| root * (value - mean)).map(|part| part * part);
    Moments { mean, sd: squares.sum::<f64>().sqrt() }
}

/// The values, centred and weighted, as a unit vector. Zero if they are constant.
fn shape(roots: &[f64], values: &[f64], Moments { mean, sd }: Moments) -> impl Iterator<Item = f64> {
    let scale = if sd == 0.0 { 0.0 } else { 1.0 / sd };
    roots.iter().zip(values).map(move |(root, value)| root * (value - mean) * scale)
}
