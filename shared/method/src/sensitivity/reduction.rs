//! From the responses of one sample after another to indices, in memory that does not grow with them.

use std::ops::Range;

use super::blocks::Blocks;
use super::{Estimate, Indices, Morris, Sobol, SobolIndices};

/// Responses that differ by less than this share of their size differ by rounding alone.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Convergence is recorded at each power of two from here.
const FIRST_STAGE: u64 = 8;

/// Columns of the responses that get one set of indices. Only Sobol's method can take several together.
#[derive(Clone, Debug)]
pub struct Group {
    pub columns: Range<usize>,
    pub records_convergence: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// `None` without variance, or with fewer than two samples.
    pub indices: Option<Indices>,
    pub convergence: Vec<(u64, Indices)>,
}

enum Estimator<'a> {
    Sobol(&'a Sobol),
    /// With each column's first effects.
    Morris(&'a Morris, Vec<Vec<f64>>),
}

/// Takes a column's values to [-1, 1], where neither an offset nor a square can cost them their digits.
#[derive(Clone, Copy)]
struct Scale {
    middle: f64,
    /// Zero for a column without variance.
    unit: f64,
}

pub struct Reduction<'a> {
    estimator: Estimator<'a>,
    seed: u64,
    scales: Vec<Scale>,
    groups: Vec<(Group, Outcome)>,
    sums_per_column: usize,
    blocks: Blocks,
    samples: u64,
    repeats: usize,
    scaled: Vec<f64>,
}

impl<'a> Reduction<'a> {
    /// `ranges` has each column's lowest and highest value among the samples that will be added.
    pub fn of_sobol(sobol: &'a Sobol, ranges: &[[f64; 2]], groups: Vec<Group>, seed: u64) -> Self {
        Reduction::new(Estimator::Sobol(sobol), sobol.sum_count(), ranges, groups, seed)
    }

    pub fn of_morris(morris: &'a Morris, ranges: &[[f64; 2]], groups: Vec<Group>) -> Self {
        let estimator = Estimator::Morris(morris, vec![Vec::new(); ranges.len()]);
        Reduction::new(estimator, morris.sum_count(), ranges, groups, morris.seed)
    }

    fn new(
        estimator: Estimator<'a>,
        sums_per_column: usize,
        ranges: &[[f64; 2]],
        groups: Vec<Group>,
        seed: u64,
    ) -> Self {
        let scale = |&[low, high]: &[f64; 2]| {
            let (middle, unit) = (0.5 * low + 0.5 * high, 0.5 * high - 0.5 * low);
            Scale { middle, unit: if unit > ROUNDING * middle.abs() { unit } else { 0.0 } }
        };
        Reduction {
            estimator,
            seed,
            scales: ranges.iter().map(scale).collect(),
            groups: groups.into_iter().map(|group| (group, Outcome::default())).collect(),
            sums_per_column,
            blocks: Blocks::new(sums_per_column * ranges.len()),
            samples: 0,
            repeats: 1,
            scaled: Vec::new(),
        }
    }

    /// Each point then has so many rows, and the indices are those of their mean.
    pub fn with_repeats(self, repeats: usize) -> Self {
        Reduction { repeats, ..self }
    }

    /// Adds sample number `index` of the design: the responses of its points, row after row.
    pub fn add(&mut self, index: u64, rows: &[f64]) {
        if self.samples >= FIRST_STAGE && self.samples.is_power_of_two() {
            self.take_stock(false);
        }
        self.samples += 1;
        let mut trajectory = None;
        let columns = self.scales.iter().zip(self.blocks.next_sample().chunks_mut(self.sums_per_column));
        for (column, (scale, sums)) in columns.enumerate().filter(|(_, (scale, _))| scale.unit > 0.0) {
            let values = rows[column..].iter().step_by(self.scales.len());
            self.scaled.clear();
            self.scaled.extend(values.map(|value| (value - scale.middle) / scale.unit));
            match &mut self.estimator {
                Estimator::Sobol(sobol) if self.repeats > 1 => {
                    sobol.add_repeated(&self.scaled, self.repeats, sums)
                }
                Estimator::Sobol(sobol) => sobol.add(&self.scaled, sums),
                Estimator::Morris(morris, firsts) => {
                    let trajectory = trajectory.get_or_insert_with(|| morris.trajectory(index));
                    morris.add(trajectory, &self.scaled, &mut firsts[column], sums)
                }
            }
        }
    }

    /// One for each group.
    pub fn finish(mut self) -> Vec<Outcome> {
        if self.samples >= 2 {
            self.take_stock(true);
        }
        self.groups.into_iter().map(|(_, outcome)| outcome).collect()
    }

    fn take_stock(&mut self, is_final: bool) {
        for place in 0..self.groups.len() {
            let Group { columns, records_convergence } = self.groups[place].0.clone();
            let indices = (is_final || records_convergence).then(|| self.indices(columns)).flatten();
            let outcome = &mut self.groups[place].1;
            if let Some(indices) = indices.as_ref().filter(|_| records_convergence) {
                outcome.convergence.push((self.samples, indices.without_pairs()));
            }
            outcome.indices = indices;
        }
    }

    fn indices(&self, columns: Range<usize>) -> Option<Indices> {
        let scales = &self.scales[columns.clone()];
        let unit = scales.iter().map(|scale| scale.unit).fold(0.0, f64::max);
        if unit == 0.0 {
            return None;
        }
        let places = columns.start * self.sums_per_column..columns.end * self.sums_per_column;
        Some(match &self.estimator {
            Estimator::Sobol(sobol) => {
                let weights = scales.iter().map(|scale| (scale.unit / unit) * (scale.unit / unit));
                let estimates = self.blocks.estimates(places, self.seed, |sums, count| {
                    sobol.estimate(sums.chunks(self.sums_per_column).zip(weights.clone()), count)
                })?;
                Indices::Sobol(sobol.indices(&estimates))
            }
            Estimator::Morris(morris, firsts) => {
                let (sums, count) = self.blocks.totals(places.clone());
                let mu_star = (self.blocks)
                    .estimates(places, self.seed, |sums, count| Some(Morris::estimate(sums, count, unit)))?;
                Indices::Morris(morris.effects(mu_star, &firsts[columns.start], &sums, count, unit))
            }
        })
    }
}

impl Indices {
    pub fn without_pairs(&self) -> Indices {
        match self {
            Indices::Sobol(sobol) => Indices::Sobol(SobolIndices {
                first: sobol.first.clone(),
                total: sobol.total.clone(),
                second: Vec::new(),
            }),
            other => other.clone(),
        }
    }

    /// Half the widest interval: as a share of the largest mu* for Morris's effects, and otherwise as it is.
    pub fn uncertainty(&self) -> Option<f64> {
        let reach = |estimate: &Estimate| 0.5 * (estimate.interval[1] - estimate.interval[0]);
        match self {
            Indices::Sobol(sobol) => {
                let second = sobol.second.iter().map(|(_, estimate)| estimate);
                Some(sobol.first.iter().chain(&sobol.total).chain(second).map(reach).fold(0.0, f64::max))
            }
            Indices::Morris(effects) => {
                let largest = effects.mu_star.iter().map(|estimate| estimate.value).fold(0.0, f64::max);
                Some(effects.mu_star.iter().map(|estimate| reach(estimate) / largest).fold(0.0, f64::max))
            }
            Indices::Prcc(correlations) => Some(correlations.iter().map(reach).fold(0.0, f64::max)),
            Indices::Local(_) => None,
        }
    }
}
