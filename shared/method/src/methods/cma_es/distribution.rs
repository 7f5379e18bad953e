//! The normal distribution that CMA-ES samples, and how it learns from a ranked generation.
//!
//! Weights and rates are those of Hansen's tutorial (arXiv:1604.00772), with negative weights for
//! the worse half. The covariance is held as a deviation for each coordinate, which includes the
//! step size, and a matrix with a diagonal near one. So parameters of very different sizes do not
//! make it ill-conditioned.

use nalgebra::{DMatrix, DVector};

use crate::{Stream, sum_of_squares};

/// Beyond this the smallest eigenvalue is rounding error.
const WORST_CONDITION: f64 = 1e14;

pub(super) struct Sample {
    /// Standard normal, along the principal axes.
    normal: DVector<f64>,
    /// From the mean, in deviations.
    step: DVector<f64>,
}

pub(super) struct Rates {
    /// By rank. The positive ones sum to one.
    pub(super) weights: Vec<f64>,
    /// How many equally weighted parents would average as much noise away.
    pub(super) effective_parents: f64,
    pub(super) rank_one: f64,
    pub(super) rank_mu: f64,
    shape_path: f64,
    size_path: f64,
    damping: f64,
}

impl Rates {
    pub(super) fn new(dimensions: usize, size: usize) -> Rates {
        let n = dimensions as f64;
        let raw = |rank| libm::log((size + 1) as f64 / (2 * rank) as f64);
        let mut weights: Vec<f64> = (1..=size).map(raw).collect();
        let (better, worse) = weights.split_at_mut(size / 2);
        let total = |weights: &[f64]| weights.iter().sum::<f64>().abs();
        let effective = |weights: &[f64]| total(weights) * total(weights) / sum_of_squares(weights);
        let mu = effective(better);
        let rank_one = 2.0 / ((n + 1.3) * (n + 1.3) + mu);
        let rank_mu = (2.0 * (mu + 1.0 / mu - 1.75) / ((n + 2.0) * (n + 2.0) + mu)).min(1.0 - rank_one);
        // The last limit keeps the matrix positive definite.
        let negative_total = (1.0 + rank_one / rank_mu)
            .min(1.0 + 2.0 * effective(worse) / (mu + 2.0))
            .min((1.0 - rank_one - rank_mu) / (n * rank_mu));
        for (half, wanted) in [(better, 1.0), (worse, negative_total)] {
            let factor = wanted / total(half);
            half.iter_mut().for_each(|weight| *weight *= factor);
        }
        // A 3 for the tutorial's 5, as in pycma.
        let size_path = (mu + 2.0) / (n + mu + 3.0);
        Rates {
            weights,
            effective_parents: mu,
            rank_one,
            rank_mu,
            shape_path: (4.0 + mu / n) / (n + 4.0 + 2.0 * mu / n),
            size_path,
            damping: 1.0 + 2.0 * (((mu - 1.0) / (n + 1.0)).sqrt() - 1.0).max(0.0) + size_path,
        }
    }
}

pub(super) struct Distribution {
    rates: Rates,
    mean: DVector<f64>,
    deviations: DVector<f64>,
    widest: Vec<f64>,
    /// Only its lower triangle is kept up.
    shape: DMatrix<f64>,
    /// The eigenvectors of `shape` and the roots of its eigenvalues, when it was last decomposed.
    principal_axes: DMatrix<f64>,
    lengths: DVector<f64>,
    /// Fading sums of the mean's moves: as they were, and with the shape taken out.
    shape_path: DVector<f64>,
    size_path: DVector<f64>,
    generation: usize,
    decomposed_at: usize,
}

impl Distribution {
    pub(super) fn new(mean: Vec<f64>, deviation: f64, widest: Vec<f64>, size: usize) -> Distribution {
        let n = mean.len();
        Distribution {
            rates: Rates::new(n, size),
            mean: mean.into(),
            deviations: DVector::repeat(n, deviation),
            widest,
            shape: DMatrix::identity(n, n),
            principal_axes: DMatrix::identity(n, n),
            lengths: DVector::repeat(n, 1.0),
            shape_path: DVector::zeros(n),
            size_path: DVector::zeros(n),
            generation: 0,
            decomposed_at: 0,
        }
    }

    pub(super) fn deviations(&self) -> impl Iterator<Item = f64> {
        self.deviations.iter().copied()
    }

    pub(super) fn sample(&self, stream: &mut Stream) -> Sample {
        let normal = DVector::from_fn(self.mean.len(), |_, _| stream.normal());
        Sample { step: &self.principal_axes * normal.component_mul(&self.lengths), normal }
    }

    pub(super) fn place(&self, sample: &Sample) -> impl Iterator<Item = f64> {
        (0..self.mean.len()).map(|index| self.mean[index] + self.deviations[index] * sample.step[index])
    }

    /// For a generation whose ranks say nothing, as on a plateau or where every point fails.
    pub(super) fn widen(&mut self) {
        self.scale(1.4);
    }

    /// Takes a generation, best first. False once the matrix is too ill-conditioned to go on.
    pub(super) fn update<'a>(&mut self, ranked: impl Iterator<Item = &'a Sample> + Clone) -> bool {
        self.generation += 1;
        let (rates, n) = (&self.rates, self.mean.len() as f64);
        let mut step = DVector::zeros(self.mean.len());
        let mut normal = step.clone();
        for (sample, &weight) in ranked.clone().zip(&rates.weights[..rates.weights.len() / 2]) {
            step.axpy(weight, &sample.step, 1.0);
            normal.axpy(weight, &sample.normal, 1.0);
        }
        self.mean += step.component_mul(&self.deviations);

        let gain = |rate: f64| (rate * (2.0 - rate) * rates.effective_parents).sqrt();
        self.size_path.gemv(gain(rates.size_path), &self.principal_axes, &normal, 1.0 - rates.size_path);
        let expected_length = n.sqrt() * (1.0 - 1.0 / (4.0 * n) + 1.0 / (21.0 * n * n));
        let length = self.size_path.norm() / expected_length;
        // While the step size is far too small, the moves would stretch the shape for no reason.
        let filled = 1.0 - libm::pow(1.0 - rates.size_path, 2.0 * self.generation as f64);
        let is_rushing = length / filled.sqrt() >= 1.4 + 2.0 / (n + 1.0);
        let (path_gain, lost) = match is_rushing {
            true => (0.0, rates.shape_path * (2.0 - rates.shape_path)),
            false => (gain(rates.shape_path), 0.0),
        };
        self.shape_path.axpy(path_gain, &step, 1.0 - rates.shape_path);

        let kept = 1.0 - rates.rank_one * (1.0 - lost) - rates.rank_mu * rates.weights.iter().sum::<f64>();
        self.shape.syger(rates.rank_one, &self.shape_path, &self.shape_path, kept);
        for (sample, &weight) in ranked.zip(&rates.weights) {
            let weight = if weight < 0.0 { weight * n / sample.normal.norm_squared() } else { weight };
            self.shape.syger(rates.rank_mu * weight, &sample.step, &sample.step, 1.0);
        }

        // The shape changes slowly in many dimensions, so its cubic cost is paid only now and then.
        let change = (self.generation - self.decomposed_at) as f64 * (rates.rank_one + rates.rank_mu);
        self.scale(libm::exp((rates.size_path / rates.damping * (length - 1.0)).min(1.0)));
        change < 0.1 / n || self.decompose()
    }

    fn scale(&mut self, factor: f64) {
        for (deviation, widest) in self.deviations.iter_mut().zip(&self.widest) {
            *deviation = (*deviation * factor).min(*widest);
        }
    }

    fn decompose(&mut self) -> bool {
        self.decomposed_at = self.generation;
        let roots = self.shape.diagonal().map(f64::sqrt);
        if !roots.iter().all(|&root| root > 0.0 && root.is_finite()) {
            return false;
        }
        let n = roots.len();
        self.shape = DMatrix::from_fn(n, n, |i, j| self.shape[(i.max(j), i.min(j))] / (roots[i] * roots[j]));
        self.deviations.component_mul_assign(&roots);
        self.shape_path.component_div_assign(&roots);
        let Some(eigen) = self.shape.clone().try_symmetric_eigen(f64::EPSILON, 100 * n) else { return false };
        self.principal_axes = eigen.eigenvectors;
        self.lengths = eigen.eigenvalues.map(f64::sqrt);
        let largest = eigen.eigenvalues.max();
        eigen.eigenvalues.iter().all(|value| value * WORST_CONDITION > largest)
    }
}
