//! The pair of Tsitouras, for a linear system. Weights are of the tangents at the start, and each stage's slope times the step.

use sinodal_expr::tape::in_turn;

use super::super::explicit::{A, ERROR_WEIGHTS, NODES as INNER_NODES, QUARTIC_WEIGHTS};
use super::linearisation::Linearisation;
use super::{STAGES, Stages, combine};

pub(super) const NODES: [f64; STAGES] =
    [0.0, INNER_NODES[0], INNER_NODES[1], INNER_NODES[2], INNER_NODES[3], 1.0, 1.0, 1.0];

/// Sets the stages, the next tangents and their error.
#[inline(always)]
pub(super) fn attempt<const W: usize>(linear: &Linearisation<W>, stages: &mut Stages<W>, step: f64) {
    let Stages { known, next: [value, slope], error } = stages;
    for (stage, row) in in_turn((1..).zip(A)) {
        let weights = after(1.0, row);
        for (state, value) in in_turn(value.iter_mut().enumerate()) {
            *value = combine(&weights, known, state);
        }
        linear.change(stage, step, value, &mut known[stage + 1]);
    }
    for state in in_turn(0..error.len()) {
        slope[state] = known[7][state];
        error[state] = combine(&after(0.0, &ERROR_WEIGHTS), known, state);
    }
}

#[inline(always)]
fn after(first: f64, of_slopes: &[f64]) -> [f64; 8] {
    let mut weights = [0.0; 8];
    weights[0] = first;
    weights[1..=of_slopes.len()].copy_from_slice(of_slopes);
    weights
}

/// Those that give the tangents where this fraction of the step is done.
pub(super) fn dense_weights(done: f64) -> [f64; 8] {
    let (change, quartic) = (after(0.0, A[5]), after(0.0, &QUARTIC_WEIGHTS));
    std::array::from_fn(|index| {
        let leaving = f64::from(index == 1) - change[index];
        let arriving = change[index] - f64::from(index == 7);
        let bulge = leaving + done * (arriving - leaving + quartic[index] * (1.0 - done));
        f64::from(index == 0) + done * change[index] + done * (1.0 - done) * bulge
    })
}
