//! Newton's method for the states at which all rates vanish, and their derivatives.
//!
//! Conservation laws make the rates' Jacobian singular, so each takes the place of one rate's equation. Those that
//! hold for all parameters and states are found once. Others, as where a dose is zero, are found at the state in hand,
//! and hold only near it.

mod elimination;
mod laws;
mod newton;
mod stability;

use sinodal_expr::{Excerpt, Graph, Input, Node, Partial};

use self::laws::{Law, conservation_laws};
use self::newton::{Linearised, Place};
use crate::definition::SolverOptions;
use crate::ode::jumps_with_states;

/// A system is integrated for each of these times in turn, until it is near a steady state.
pub(super) const SPANS: [f64; 6] = [1e3, 1e5, 1e7, 1e9, 1e11, LAST_SPAN];
pub(super) const LAST_SPAN: f64 = 1e13;
/// States that differ by no more than so many of the solver's tolerances are the same.
const SAME: f64 = 10.0;
/// A stable root within this share of each state's size is the one that the system tends to.
const NEAR: f64 = 1e-3;
/// Shares of a span at which rates that read time must agree. No two have a rational ratio, so no period fits all.
const CHECKED_SHARES: [f64; 5] = [
    0.061_803_398_874_989_48,
    0.141_421_356_237_309_5,
    0.236_067_977_499_789_7,
    0.366_025_403_784_438_6,
    0.5,
];

pub(super) struct Balance {
    rates: Excerpt,
    by_state: Sparse,
    by_slot: Sparse,
    laws: Vec<Law>,
    reads_time: bool,
    /// Whether the rates are linear in the states, and so have no second root to tend to.
    is_linear: bool,
}

/// Derivatives of the rates.
struct Sparse {
    places: Vec<Partial>,
    values: Excerpt,
}

pub(super) struct Tolerance {
    rtol: f64,
    pub(super) atols: Vec<f64>,
}

/// What integration has shown.
pub(super) struct Approach<'a> {
    /// The states where the search began, and in the middle and at the end of the last span.
    pub(super) first: &'a [f64],
    pub(super) midway: &'a [f64],
    pub(super) last: &'a [f64],
    pub(super) time: f64,
    pub(super) span: f64,
    pub(super) is_final: bool,
}

/// A steady state.
pub(super) struct Rest {
    pub(super) states: Vec<f64>,
    /// Whether it is one of many side by side, which only the way there tells apart.
    pub(super) depends_on_path: bool,
    time: f64,
    /// `None` where Newton's method failed, and the states merely stood still.
    equations: Option<Linearised>,
}

impl Rest {
    /// How many numbers its equations hold, for so many states.
    pub(super) fn cells(state_count: usize) -> usize {
        5 * state_count * state_count
    }

    /// Only tangents need the equations.
    pub(super) fn lightened(self, has_tangents: bool) -> Rest {
        Rest { equations: self.equations.filter(|_| has_tangents), ..self }
    }
}

impl Tolerance {
    pub(super) fn at_start(options: &SolverOptions, states: &[f64]) -> Tolerance {
        let size = |state: f64| if options.atol_follows_states { state.abs().min(1.0) } else { 1.0 };
        Tolerance {
            rtol: options.rtol,
            atols: states.iter().map(|&state| options.atol * size(state)).collect(),
        }
    }

    fn of(&self, state: usize, value: f64) -> f64 {
        self.atols[state] + self.rtol * value.abs() + f64::MIN_POSITIVE
    }

    /// The largest of `changes`, each in the tolerances of its state. NaN if any is.
    fn measure(&self, changes: impl Iterator<Item = f64>, states: &[f64]) -> f64 {
        let scaled = changes.enumerate().map(|(state, change)| change.abs() / self.of(state, states[state]));
        scaled.fold(0.0, |most, each| if each > most || each.is_nan() { each } else { most })
    }

    fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        self.measure(from.iter().zip(to).map(|(from, to)| from - to), to)
    }
}

impl Balance {
    pub(super) fn new(mut graph: Graph, rates: &[Node], moving_slots: &[usize]) -> Balance {
        let states: Vec<Input> = (0..rates.len() as u32).map(Input::State).collect();
        let slots: Vec<Input> = moving_slots.iter().map(|&slot| Input::Parameter(slot as u32)).collect();
        let nodes = |places: &[Partial]| places.iter().map(|each| each.node).collect::<Vec<Node>>();
        let [by_state, by_slot] = [states, slots].map(|inputs| {
            let places = graph.partials(rates, &inputs);
            Sparse { values: Excerpt::new(&graph, &nodes(&places)), places }
        });
        let is_curved =
            graph.inputs_of(&nodes(&by_state.places)).iter().any(|each| matches!(each, Input::State(_)));
        Balance {
            rates: Excerpt::new(&graph, rates),
            laws: conservation_laws(&graph, rates),
            reads_time: graph.inputs_of(rates).contains(&Input::Time),
            is_linear: !is_curved && !jumps_with_states(&graph, rates),
            by_state,
            by_slot,
        }
    }

    /// The steady state, if it can be told with no integration.
    pub(super) fn rest_if_linear(
        &self,
        slots: &[f64],
        states: &[f64],
        tolerance: &Tolerance,
    ) -> Option<Rest> {
        if !self.is_linear || self.reads_time {
            return None;
        }
        let rest = self.root(Place { slots, states, time: 0.0 }, tolerance, f64::INFINITY)?;
        (!rest.depends_on_path && rest.equations.as_ref()?.is_stable())
            .then(|| self.polished(rest, slots, states, tolerance))
    }

    /// The steady state, if the approach has come near enough to tell.
    pub(super) fn rest_after(
        &self,
        slots: &[f64],
        approach: &Approach,
        tolerance: &Tolerance,
    ) -> Option<Rest> {
        let &Approach { first, midway, last, time, span, is_final } = approach;
        let is_reached = |rest: &Rest| {
            let Some(equations) = &rest.equations else { return false };
            let [earlier, distance] = [midway, last].map(|states| tolerance.distance(states, &rest.states));
            let is_closing_in =
                !rest.depends_on_path && distance < earlier + SAME && distance * tolerance.rtol <= NEAR;
            let holds_at = |share: &f64| {
                let place = Place { slots, states: &rest.states, time: time - share * span };
                let (step, is_drifting) = self.step(equations, place, last);
                !is_drifting && tolerance.measure(step.into_iter(), &rest.states) <= SAME
            };
            (distance <= SAME || is_closing_in)
                && (!self.reads_time || CHECKED_SHARES.iter().all(holds_at))
                // A system that has sat on an unstable state for so long began exactly on it.
                && (is_final && distance <= SAME || equations.is_stable())
        };
        // After a step of ten times what counts as near, the root will not be.
        let reach = 10.0 * SAME.max(NEAR / tolerance.rtol);
        self.root(Place { slots, states: last, time }, tolerance, reach)
            .filter(is_reached)
            .map(|rest| self.polished(rest, slots, first, tolerance))
            .or_else(|| {
                let is_still = is_final && tolerance.distance(midway, last) <= SAME;
                is_still.then(|| Rest { states: last.to_vec(), depends_on_path: true, time, equations: None })
            })
    }

    /// For each state in turn, its derivative by each column. `seeds` has the same for the moving slots, and `known`
    /// for the states: where the search began, or where it ended if the steady state depends on the path.
    pub(super) fn tangents(&self, rest: &Rest, slots: &[f64], seeds: &[f64], known: &[f64]) -> Vec<f64> {
        let Some(equations) = &rest.equations else { return known.to_vec() };
        let (count, width) = (rest.states.len(), known.len() / rest.states.len());
        let by_slot = Place { slots, states: &rest.states, time: rest.time }.evaluate(&self.by_slot.values);
        let mut tangents = vec![0.0; known.len()];
        for column in 0..width {
            let mut forcing = vec![0.0; count];
            for (partial, value) in self.by_slot.places.iter().zip(&by_slot) {
                if seeds[partial.input * width + column] != 0.0 {
                    forcing[partial.root] += value * seeds[partial.input * width + column];
                }
            }
            let conserved: Vec<f64> = known.iter().skip(column).step_by(width).copied().collect();
            for (state, tangent) in
                equations.solve(&self.laws, &forcing, &conserved, Some(&conserved)).into_iter().enumerate()
            {
                tangents[state * width + column] = tangent;
            }
        }
        tangents
    }
}
