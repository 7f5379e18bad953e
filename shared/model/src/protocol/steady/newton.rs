//! The iteration, and the linear equations of one step.

use sinodal_expr::{Excerpt, Input};
use sinodal_order::Order;

use super::elimination::Elimination;
use super::laws::Law;
use super::{Balance, Rest, SAME, Tolerance, stability};
use crate::formula::parameter;

/// Enough to halve the distance to a double root down to the tolerance.
const MOST_ITERATIONS: usize = 48;
const MOST_POLISHES: usize = 6;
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
        let totals = laws.iter().map(|law| law.total(change));
        let local_totals =
            self.local_laws.iter().map(|law| local_change.map_or(0.0, |change| law.total(change)));
        let sides: Vec<f64> = rates.iter().map(|rate| -rate).chain(totals).chain(local_totals).collect();
        self.elimination.solve(&sides)
    }
}

impl Balance {
    /// The root that Newton's method finds from a place, with the conserved totals that it has there. It gives up at a
    /// step of more than `reach` tolerances.
    pub(super) fn root(&self, from: Place, tolerance: &Tolerance, reach: f64) -> Option<Rest> {
        let (mut states, mut last_size) = (from.states.to_vec(), f64::INFINITY);
        for _ in 0..MOST_ITERATIONS {
            let place = Place { states: &states, ..from };
            let equations = self.linearise(place, tolerance)?;
            let (step, is_drifting) = self.step(&equations, place, from.states);
            states.iter_mut().zip(&step).for_each(|(state, step)| *state += step);
            let size = tolerance.measure(step.into_iter(), &states);
            // Steps that no longer shrink are the rates' rounding.
            if size <= FINISHED || size <= SAME && size > 0.9 * last_size {
                let depends_on_path = !equations.local_laws.is_empty();
                let rest = Rest { states, depends_on_path, time: from.time, equations: Some(equations) };
                return (!is_drifting).then_some(rest);
            }
            if !size.is_finite() || size > reach {
                return None;
            }
            last_size = size;
        }
        None
    }

    /// Restores the conserved totals of `first`, which rounding wears at over a long span. It also refines any state
    /// far below its tolerance, which still matters under a logarithm.
    pub(super) fn polished(
        &self,
        mut rest: Rest,
        slots: &[f64],
        first: &[f64],
        tolerance: &Tolerance,
    ) -> Rest {
        let Rest { states, time, equations: Some(equations), .. } = &mut rest else { return rest };
        for _ in 0..MOST_POLISHES {
            let (step, _) = self.step(equations, Place { slots, states, time: *time }, first);
            let is_small =
                |(state, step): (&f64, &f64)| step.abs() <= FINISHED * tolerance.rtol * state.abs();
            if states.iter().zip(&step).all(is_small) || !step.iter().all(|step| step.is_finite()) {
                break;
            }
            states.iter_mut().zip(step).for_each(|(state, step)| *state += step);
        }
        rest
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

        // A law takes the place of its largest state's rate, since a small one would be lost in the total.
        let mut by_size: Vec<usize> = (0..count).collect();
        by_size.order_by(|&a, &b| uncertainties[a].total_cmp(&uncertainties[b]));
        let mut elimination = Elimination::new(2 * count, uncertainties);
        for (equation, law) in (count..).zip(&self.laws) {
            let replaced = elimination.add(equation, law.dense(count)).ok()?;
            by_size.retain(|&state| state != replaced);
        }
        let mut local_laws = Vec::new();
        for state in by_size {
            if let Err(weights) = elimination.add(state, jacobian[state * count..][..count].to_vec()) {
                local_laws.push(Law::new(&weights[..count]));
            }
        }
        for (equation, law) in (count + self.laws.len()..).zip(&local_laws) {
            elimination.add(equation, law.dense(count)).ok()?;
        }
        Some(Linearised { jacobian, elimination, local_laws, noise })
    }
}
