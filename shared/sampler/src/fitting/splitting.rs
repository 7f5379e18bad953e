//! Splits a component in two where its points are bent, skewed or in two groups.

use nalgebra::{DMatrix, DVector};
use sinodal_order::Order;

use super::em::{Cloud, Moments, iterate};
use crate::mixture::Component;

const MOST_COMPONENTS: usize = 48;
const MOST_POINTS: usize = 1500;
/// A split that gains less for each point of the whole sample is not worth the time that it adds to every step.
const LEAST_GAIN: f64 = 0.003;

/// Akaike's criterion asks a component to gain as much as it has numbers. The search among splits adds a little.
pub(super) fn cost_of_component(dimension: usize) -> f64 {
    (dimension * (dimension + 3) / 2 + 5) as f64
}

/// Whether any was split.
pub(super) fn split(components: &mut Vec<Component>, degrees: f64, cloud: &Cloud) -> bool {
    let cost = cost_of_component(cloud.dimension);
    let mut splits = Vec::new();
    for (index, members) in cloud.members(components, degrees).iter().enumerate() {
        let own = cloud.part(members, MOST_POINTS);
        let count: f64 = own.weights.iter().sum();
        if count < 8.0 * cloud.dimension as f64 + cost {
            continue;
        }
        let Some((gain, halves)) = best_halves(&components[index], degrees, &own) else { continue };
        let worth = (gain - cost) / count * components[index].weight;
        splits.extend((worth > LEAST_GAIN).then_some((worth, index, halves)));
    }
    splits.order_by(|a, b| b.0.total_cmp(&a.0));
    splits.truncate(MOST_COMPONENTS.saturating_sub(components.len()));
    let has_split = !splits.is_empty();
    for (_, index, halves) in splits {
        let weight = components[index].weight;
        let [first, second] = halves.map(|mut half| {
            half.weight *= weight;
            half
        });
        components[index] = first;
        components.push(second);
    }
    has_split
}

/// With what they gain in log likelihood over the whole.
fn best_halves(whole: &Component, degrees: f64, cloud: &Cloud) -> Option<(f64, [Component; 2])> {
    let mut alone = [whole.clone()];
    alone[0].weight = 1.0;
    let baseline = iterate(&mut alone, degrees, cloud, 2).ln_likelihood;
    let [whole] = &alone;
    let standardised = |(point, weight): (&[f64], f64)| {
        let mut standard = DVector::zeros(point.len());
        whole.standardise(point, standard.as_mut_slice());
        (standard, weight)
    };
    let points: Vec<(DVector<f64>, f64)> = cloud.points().map(standardised).collect();
    let tried = directions(&points).into_iter().map(|direction| {
        let mut sides = [(); 2].map(|()| Moments::new(cloud.dimension));
        for (point, weight) in &points {
            sides[usize::from(point.dot(&direction) > 0.0)].add(point.as_slice(), *weight * tamed(point));
        }
        let mut halves = sides.map(|moments| moments.component(whole, 0.5));
        (iterate(&mut halves, degrees, cloud, 3).ln_likelihood, halves)
    });
    let is_promising = |(first, _): &(f64, _)| first - baseline > 0.5 * cost_of_component(cloud.dimension);
    let (_, mut halves) = tried.max_by(|a, b| a.0.total_cmp(&b.0)).filter(is_promising)?;
    let fit = iterate(&mut halves, degrees, cloud, 5);
    let is_peopled = fit.counts.iter().all(|&count| count > 2.0 * (cloud.dimension + 2) as f64);
    is_peopled.then_some((fit.ln_likelihood - baseline, halves))
}

/// Less than one for a point so far out that it would decide a moment alone.
fn tamed(point: &DVector<f64>) -> f64 {
    let ratio = (2.0 * point.len() as f64 + 6.0) / point.norm_squared();
    (ratio * ratio).min(1.0)
}

/// Across which to cut: the one along which a bend or a skew runs, from third moments, and the flattest, from fourth.
fn directions(points: &[(DVector<f64>, f64)]) -> Vec<DVector<f64>> {
    let size = points[0].0.len();
    let mut skew = DVector::zeros(size);
    for (point, weight) in points {
        skew.axpy(weight * tamed(point) * (point.norm_squared() - (size + 2) as f64), point, 1.0);
    }
    let products = |factor: &dyn Fn(&DVector<f64>) -> f64| {
        let mut moments = Moments::new(size);
        for (point, weight) in points {
            moments.add(point.as_slice(), weight * tamed(point) * factor(point));
        }
        moments.products()
    };
    let extreme = |matrix: DMatrix<f64>, rank: fn(f64) -> f64| {
        let eigen = matrix.try_symmetric_eigen(f64::EPSILON, 1000 * size)?;
        Some(eigen.eigenvectors.column(eigen.eigenvalues.map(rank).imax()).into_owned())
    };
    let bend = extreme(products(&|point| point.dot(&skew)), f64::abs);
    let flattest = extreme(products(&|point| point.norm_squared()), |value| -value);
    bend.into_iter().chain(flattest).collect()
}
