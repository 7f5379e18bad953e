//! Fits with whole numbers and choices. The methods themselves know only real numbers, so they are shown either a
//! problem whose values are rounded on the way to the model, or one in which the discrete variables are held.
//!
//! Each function here is its namesake for real numbers where a problem has no others.

mod held;
mod rounded;
mod search;
mod uncertainty;

pub use search::{fit_mixed_start, fit_reals};
pub use uncertainty::{examine_mixed, linearise_mixed, profile_derived_mixed, profile_mixed, resample_mixed};

use crate::{Domain, Minimization};

/// Those that can move a whole number or a choice. Any other can only follow one of them.
pub const DISCRETE_METHODS: &[&str] = &["auto", "ga", "es", "anneal", "cma-es"];

/// A variable with so few values has every other one for a neighbour.
const FEW_VALUES: u64 = 16;

impl Minimization {
    /// Each discrete variable, with how many values it has.
    fn discrete(&self) -> impl Iterator<Item = (usize, u64)> {
        let count = |(index, domain): (usize, &Domain)| Some((index, domain.count(&self.variables[index])?));
        self.domains.iter().enumerate().filter_map(count)
    }

    /// The values of a discrete variable that lie so many places to either side of `value`.
    fn values_apart(&self, index: usize, value: f64, places: u64) -> impl Iterator<Item = f64> {
        let (domain, variable) = (&self.domains[index], &self.variables[index]);
        let (here, count) = (domain.place_of(variable, value), domain.count(variable).unwrap_or(0));
        let places = [here.checked_sub(places), Some(here + places).filter(|&place| place < count)];
        places.into_iter().flatten().map(|place| domain.value_at(variable, place))
    }

    /// Each change of one discrete variable that is worth trying from `point`. Among many values, the steps double.
    fn single_moves(&self, point: &[f64]) -> Vec<(usize, f64)> {
        let mut moves = Vec::new();
        for (index, count) in self.discrete() {
            let tries_all = count <= FEW_VALUES || !self.domains[index].is_ordered();
            let steps =
                std::iter::successors(Some(1), |step| Some(if tries_all { step + 1 } else { 2 * step }));
            for step in steps.take_while(|&step| step < count) {
                moves.extend(self.values_apart(index, point[index], step).map(|value| (index, value)));
            }
        }
        moves
    }
}

fn moved(point: &[f64], moves: &[(usize, f64)]) -> Vec<f64> {
    let mut point = point.to_vec();
    moves.iter().for_each(|&(index, value)| point[index] = value);
    point
}
