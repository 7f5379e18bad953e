//! Chooses each parameter's warp, as a Box-Cox analysis does: by the likelihood of normal components.
//!
//! A ridge on which a sum is known is straight in the values, and one on which a product is known in their logarithms.

use nalgebra::DMatrix;
use sinodal_order::order_numbers;

use super::em::{Cloud, Moments};
use crate::chart::{Bend, Warp};
use crate::mixture::Mixture;
use crate::space::{Coordinate, Space};

/// What a change of one warp must gain, in the log likelihood of all points and for each of them.
const LEAST_GAIN: f64 = 3.0;
const LEAST_GAIN_PER_POINT: f64 = 0.003;
/// With more parameters, the trials of single changes would take longer than the evaluations.
const MOST_TRIED_SINGLY: usize = 100;

/// The present warp, one that is straight, one that is logarithmic, one that opens the bounds, and one for heavy tails.
type Candidates = [Warp; 5];

fn candidates(present: Warp, coordinate: &Coordinate, mut values: Vec<f64>) -> Candidates {
    order_numbers(&mut values);
    let at = |share: f64| values[(share * (values.len() - 1) as f64) as usize];
    let tails = |centre, scale: f64| Warp { is_log: false, bend: Bend::Tails { centre, scale } };
    let (width, nearest_zero) = (at(0.75) - at(0.25), at(0.02).abs().min(at(0.98).abs()));
    let logarithmic = match coordinate.ends[0] >= 0.0 {
        true => Warp::LOG,
        // This one is logarithmic where the points are, and still lets a chain cross zero.
        false if at(0.02) * at(0.98) > 0.0 => tails(0.0, 0.1 * nearest_zero),
        false => Warp::PLAIN,
    };
    let is_heavy = width > 0.0 && at(0.98) - at(0.02) > 4.5 * width;
    [
        present,
        Warp::PLAIN,
        logarithmic,
        coordinate.open_warp(),
        if is_heavy { tails(at(0.5), width) } else { present },
    ]
}

/// The points' coordinates under every candidate at once. A chart is a choice of columns.
struct Trial {
    /// Each with its parameter.
    columns: Vec<(usize, Warp)>,
    /// Of each column: the sum of the logarithms of its slopes.
    ln_slopes: Vec<f64>,
    /// For each component with enough points: their number, and their covariance.
    groups: Vec<(f64, DMatrix<f64>)>,
}

impl Trial {
    fn new(columns: Vec<(usize, Warp)>, cloud: &Cloud, members: &[Vec<usize>]) -> Trial {
        let mut trial = Trial { ln_slopes: vec![0.0; columns.len()], columns, groups: Vec::new() };
        let mut row = vec![0.0; trial.columns.len()];
        for members in members {
            let count: f64 = members.iter().map(|&point| cloud.weights[point]).sum();
            if count < 3.0 * (cloud.dimension + 2) as f64 {
                continue;
            }
            // Measured from one of the points, a narrow group far from zero keeps its digits.
            let origin =
                |&(parameter, warp): &(usize, Warp)| warp.forward(cloud.positions[members[0]][parameter]).0;
            let (origins, mut moments) =
                (Vec::from_iter(trial.columns.iter().map(origin)), Moments::new(row.len()));
            for &point in members {
                for (index, &(parameter, warp)) in trial.columns.iter().enumerate() {
                    let (coordinate, ln_slope) = warp.forward(cloud.positions[point][parameter]);
                    row[index] = coordinate - origins[index];
                    trial.ln_slopes[index] += cloud.weights[point] * ln_slope;
                }
                moments.add(&row, cloud.weights[point]);
            }
            trial.groups.push((count, moments.mean_and_covariance().1));
        }
        trial
    }

    /// But for a constant. Minus infinity where a covariance is singular to rounding.
    fn ln_likelihood(&self, chosen: &[usize]) -> f64 {
        let mut sum: f64 = chosen.iter().map(|&column| self.ln_slopes[column]).sum();
        for (count, covariance) in &self.groups {
            let own = DMatrix::from_fn(chosen.len(), chosen.len(), |a, b| covariance[(chosen[a], chosen[b])]);
            let Some(factor) = own.cholesky() else { return f64::NEG_INFINITY };
            sum -= count * factor.l_dirty().diagonal().iter().map(|&entry| libm::log(entry)).sum::<f64>();
        }
        if sum.is_finite() { sum } else { f64::NEG_INFINITY }
    }
}

pub(super) fn best_chart(mixture: &Mixture, space: &Space, cloud: &Cloud) -> Vec<Warp> {
    let cloud = cloud.thinned(1000 * mixture.components.len().min(4) + 10 * cloud.dimension);
    let (mut columns, mut options) = (Vec::new(), Vec::new());
    for (parameter, coordinate) in space.coordinates.iter().enumerate() {
        let values = cloud.positions.iter().map(|position| position[parameter]).collect();
        options.push(candidates(mixture.chart[parameter], coordinate, values).map(|warp| {
            columns.iter().rposition(|&known| known == (parameter, warp)).unwrap_or_else(|| {
                columns.push((parameter, warp));
                columns.len() - 1
            })
        }));
    }
    let trial = Trial::new(columns, &cloud, &cloud.members(&mixture.components, mixture.degrees));
    let least_gain = LEAST_GAIN.max(LEAST_GAIN_PER_POINT * cloud.weights.iter().sum::<f64>());
    let all_alike = |kind: usize| Vec::from_iter(options.iter().map(|own| own[kind]));
    let present = all_alike(0);
    let worth = |chosen: &[usize]| {
        let changes = chosen.iter().zip(&present).filter(|(a, b)| a != b).count();
        trial.ln_likelihood(chosen) - least_gain * changes as f64
    };
    let mut best = (worth(&present), present.clone());
    if best.0 == f64::NEG_INFINITY {
        return mixture.chart.clone();
    }
    let consider = |best: &mut (f64, Vec<usize>), chosen: Vec<usize>| {
        let own = if chosen == best.1 { best.0 } else { worth(&chosen) };
        if own > best.0 {
            *best = (own, chosen);
        }
    };
    // A ridge is straight only once all its parameters have changed, so whole charts come first.
    for kind in 1..=3 {
        let mut own = (worth(&all_alike(kind)), all_alike(kind));
        if own.0 + least_gain * options.len() as f64 > best.0 && options.len() <= MOST_TRIED_SINGLY {
            for (parameter, &column) in present.iter().enumerate() {
                let chosen = with(&own.1, parameter, column);
                consider(&mut own, chosen);
            }
        }
        consider(&mut best, own.1);
    }
    for (parameter, own) in options.iter().enumerate().filter(|_| options.len() <= MOST_TRIED_SINGLY) {
        for &column in own {
            let chosen = with(&best.1, parameter, column);
            consider(&mut best, chosen);
        }
    }
    best.1.iter().map(|&column| trial.columns[column].1).collect()
}

fn with(chosen: &[usize], parameter: usize, column: usize) -> Vec<usize> {
    let mut changed = chosen.to_vec();
    changed[parameter] = column;
    changed
}
