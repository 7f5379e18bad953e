//! The iteration, and the linear equations of one step.

use sinodal_expr::{Excerpt, Input};

use super::elimination::Elimination;
use super::laws::Law;
use super::{Balance, Rest, SAME, Tolerance, stability};
use crate::formula::parameter;

/// Enough to halve the distance to a double root down to the tolerance.
const MOST_ITERATIONS: usize = 48;
/// The iteration ends at a step of this share of the tolerance.
const FINISHED: f64 = 1e-3;
/// A state is known no better than this share of itself, whatever the tolerance.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) slots: &'a [f64],
    pub(super) states: &'a [f64],
    pub(super) time: f64,
}

impl Place<'_> {
    pub(super) fn evaluate(self, excerpt: &Excerpt) -> Vec<f64> {
        let input = |input| match input {
            Input::Time => self.time,
            Input::State(state) => self.states[state as usize],
            _ => parameter(self.slots, input),
        };
        excerpt.evaluate(&input, &mut Vec::new()).collect()
    }
}

/// An equation for each state: its rate's, or a law in place of that.
pub(super) struct Linearised {
    /// Of the rates, by rows.
    jacobian: Vec<f64>,
    elimination: Elimination,
    /// Those that hold only here.
    local_laws: Vec<Law>,
    /// For each rate, how far it may be from zero for no reason but the uncertainty of the states.
    noise: Vec<f64>,
}

impl Linearised {
    pub(super) fn is_stable(&self) -> bool {
        stability::is_stable(&self.jacobian, self.noise.len())
    }

    /// The change of the states that cancels `rates`. It moves each law's total as `change` would, and each local
    /// law's as `local_change` would.
    pub(super) fn solve(
        &self,
        laws: &[Law],
        rates: &[f64],
        change: &[f64],
        local_change: Option<&[f64]>,
    ) -> Vec<f64> {
        let mut sides: Vec<f64> = rates.iter().map(|rate| -rate).collect();
        for law in laws {
            sides[law.state] = law.total(change);
        }
        for law in &self.local_laws {
            sides[law.state] = local_change.map_or(0.0, |change| law.total(change));
        }
        self.elimination.solve(&sides)
    }
}

impl Balance {
    /// The root that Newton's method finds from a place, with the conserved totals of `first`.
    pub(super) fn root(&self, from: Place, first: &[f64], tolerance: &Tolerance) -> Option<Rest> {
        let (mut states, mut last_size) = (from.states.to_vec(), f64::INFINITY);
        let mut equations = self.linearise(from, tolerance)?;
        for _ in 0..MOST_ITERATIONS {
            let (step, is_drifting) = self.step(&equations, Place { states: &states, ..from }, first);
            states.iter_mut().zip(&step).for_each(|(state, step)| *state += step);
            let size = tolerance.measure(step.into_iter(), &states);
            // Steps that no longer shrink are the rates' rounding.
            if size <= FINISHED || size <= SAME && size > 0.9 * last_size {
                let depends_on_path = !equations.local_laws.is_empty();
                let rest = Rest { states, depends_on_path, time: from.time, equations: Some(equations) };
                return (!is_drifting).then_some(rest);
            }
            if !size.is_finite() {
                return None;
            }
            if !self.is_linear {
                equations = self.linearise(Place { states: &states, ..from }, tolerance)?;
            }
            last_size = size;
        }
        None
    }

    /// Newton's step, and whether the total of a local law is changing, which no step can mend.
    pub(super) fn step(&self, equations: &Linearised, place: Place, first: &[f64]) -> (Vec<f64>, bool) {
        let rates = place.evaluate(&self.rates);
        let back: Vec<f64> = first.iter().zip(place.states).map(|(first, now)| first - now).collect();
        let is_still = |law: &Law| {
            let noise = law.weights.iter().map(|&(state, weight)| weight.abs() * equations.noise[state]);
            law.total(&rates).abs() <= noise.sum()
        };
        (equations.solve(&self.laws, &rates, &back, None), !equations.local_laws.iter().all(is_still))
    }

    fn linearise(&self, place: Place, tolerance: &Tolerance) -> Option<Linearised> {
        let count = place.states.len();
        let uncertainty = |(state, &value): (usize, &f64)| {
            // Unequal, so that they do not cancel in a difference.
            [4.0, 7.0, 5.0, 9.0, 6.0][state % 5]
                * (FINISHED * tolerance.of(state, value)).max(ROUNDING * value.abs())
        };
        let uncertainties: Vec<f64> = place.states.iter().enumerate().map(uncertainty).collect();
        let nudged: Vec<f64> =
            place.states.iter().zip(&uncertainties).map(|(state, nudge)| state + nudge).collect();
        let [entries, nudged] =
            [place, Place { states: &nudged, ..place }].map(|at| at.evaluate(&self.by_state.values));
        let (mut jacobian, mut noise) = (vec![0.0; count * count], vec![0.0; count]);
        for ((partial, entry), nudged) in self.by_state.places.iter().zip(entries).zip(nudged) {
            // An entry that so small a nudge upsets is in truth zero, as is the product of a state that has died out.
            if (nudged - entry).abs() < 0.5 * entry.abs() {
                jacobian[partial.root * count + partial.input] = entry;
            }
            noise[partial.root] += nudged.abs() * uncertainties[partial.input];
        }

        let mut elimination = Elimination::new(count, uncertainties);
        let mut is_rate = vec![true; count];
        for law in &self.laws {
            elimination.add(law.state, law.dense(count)).ok()?;
            is_rate[law.state] = false;
        }
        let mut local_laws = Vec::new();
        for (state, row) in jacobian.chunks(count).enumerate().filter(|&(state, _)| is_rate[state]) {
            if let Err(mut weights) = elimination.add(state, row.to_vec()) {
                self.laws.iter().for_each(|law| weights[law.state] = 0.0);
                local_laws.push(Law::new(state, &weights));
            }
        }
        for law in &local_laws {
            elimination.add(law.state, law.dense(count)).ok()?;
        }
        Some(Linearised { jacobian, elimination, local_laws, noise })
    }
}
