//! The nearest point of a box that keeps one linear constraint, in time n log n and memory n.

use super::rows::Row;
use crate::oracle::Axis;

/// Moves `point` there, and gives the multiple of the constraint's weights that was taken from it.
/// Where the box misses the constraint, it moves as near to that as it can.
pub(super) fn project(axes: &[Axis], budget: Option<&Row>, point: &mut [f64]) -> f64 {
    let mut taken = 0.0;
    let clamp =
        |point: &mut [f64]| point.iter_mut().zip(axes).for_each(|(value, axis)| *value = axis.clamp(*value));
    if let Some(budget) = budget {
        // Taking a large multiple from a distant point cancels digits, which a second pass puts back.
        for _ in 0..2 {
            let multiple = multiple_to_take(axes, budget, point);
            budget.excess.add_to(-multiple, point);
            clamp(point);
            taken += multiple;
        }
    }
    clamp(point);
    taken
}

/// The excess falls as the multiple grows, and is linear between the kinks where a variable meets a bound.
fn multiple_to_take(axes: &[Axis], budget: &Row, point: &[f64]) -> f64 {
    let weights = &budget.excess.weights;
    let excess_at = |multiple: f64| {
        let part =
            |&(index, weight): &(usize, f64)| weight * axes[index].clamp(point[index] - multiple * weight);
        budget.excess.constant + weights.iter().map(part).sum::<f64>()
    };
    let first = excess_at(0.0);
    if first == 0.0 || first < 0.0 && !budget.is_equality {
        return 0.0;
    }
    let kinks_of = |&(index, weight): &(usize, f64)| {
        let [one, other] = [axes[index].low, axes[index].high].map(|end| (point[index] - end) / weight);
        [one.min(other), one.max(other)]
    };
    // Kinks count from zero, in the direction that mends the excess.
    let sign = first.signum();
    let ahead = weights.iter().flat_map(kinks_of).map(|kink| sign * kink);
    let mut kinks: Vec<f64> = ahead.filter(|&kink| kink > 0.0 && kink.is_finite()).collect();
    let (mut undecided, mut passed, mut left) = (&mut kinks[..], 0.0, first);
    while !undecided.is_empty() {
        let (nearer, &mut kink, farther) =
            undecided.select_nth_unstable_by(undecided.len() / 2, f64::total_cmp);
        let excess = excess_at(sign * kink);
        if sign * excess >= 0.0 {
            (undecided, passed, left) = (farther, kink, excess);
        } else {
            undecided = nearer;
        }
    }
    let is_free = |entry: &&(usize, f64)| {
        let [one, other] = kinks_of(entry).map(|kink| sign * kink);
        one.min(other) <= passed && passed < one.max(other)
    };
    let rate: f64 = weights.iter().filter(is_free).map(|(_, weight)| weight * weight).sum();
    sign * passed + if rate > 0.0 { left / rate } else { 0.0 }
}
