//! Mends a handover between stages, where the point overflows or its simulation strays far from the data.

use super::algorithm::Method;
use super::scout::{STEPS_TO_SETTLE, Scout};
use crate::oracle::{Axis, Exhausted, Oracle};

/// The parts of the way to the safe point that are tried.
const RETREATS: [f64; 7] = [0.125, 0.25, 0.5, 0.75, 0.875, 0.97, 1.0];
/// An estimate strays if its objective is this many times what its shortcut promised.
const STRAYING: f64 = 4.0;

/// Leaves what it finds as the oracle's best point, from which `next` will begin.
pub(super) async fn recover(oracle: &mut Oracle, first: &[f64], next: &Method) -> Result<(), Exhausted> {
    let (handed, strays) = match (&oracle.record.estimate, &oracle.record.best) {
        (Some(estimate), Some((best, score))) => {
            // A promise is a sum of residuals, and no other objective can be held to it.
            let is_kept =
                oracle.problem.form.has_residual_terms() && score.objective <= STRAYING * estimate.promised;
            (best, *best == estimate.point && !is_kept)
        }
        (Some(estimate), None) => (&estimate.point, true),
        (None, best) => (&first.to_vec(), best.is_none()),
    };
    if !strays {
        return Ok(());
    }
    let retreat = |share: f64| -> Vec<f64> {
        let moved = |(axis, &from): (&Axis, &f64)| axis.clamp((1.0 - share) * from + share * safe(axis));
        oracle.axes.iter().zip(handed).map(moved).collect()
    };
    let (retreats, starts) = (RETREATS.map(retreat), [0.0, 0.75, 1.0].map(retreat));
    let (spans, scout) = (oracle.problem.views.spans(), Scout::least_squares(None));
    // Before any other method, these fits would do its work and spoil a comparison.
    if next.name == scout.0.name && !spans.is_empty() {
        oracle.record.mention("growing-spans");
        for skipped in [spans.len() / 2, spans.len()] {
            scout.grow(oracle, &spans[skipped..], starts.to_vec(), STEPS_TO_SETTLE).await;
        }
    }
    if oracle.record.best.is_none() {
        oracle.record.mention("back-off");
        oracle.scores(&retreats).await?;
    }
    Ok(())
}

/// The user's start, or else as near to nothing as the bounds allow: without rates, nothing overflows.
fn safe(axis: &Axis) -> f64 {
    let middle = || axis.low + axis.extent() / 2.0;
    axis.start().unwrap_or_else(|| if axis.log && axis.is_bounded() { middle() } else { axis.clamp(0.0) })
}
