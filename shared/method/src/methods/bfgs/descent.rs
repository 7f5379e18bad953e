//! The loop of a descent inside bounds, and when it ends.

use nalgebra::DVector;

use super::curvature::{Curvature, FIRST_MOVE, Rule};
use super::line_search::Line;
use super::smooth::{Iterate, Smooth, finite_value};
use crate::Stop;
use crate::oracle::{Axis, Exhausted};

/// So many steps in a row may gain nothing that shows.
const MAX_IDLE_STEPS: usize = 5;
/// When no step gains, a minimum this near, in first moves, is put down to the model's noise.
const NEAR: f64 = 1e-3;
/// A point with no slope at all is compared with its neighbours along so many axes.
const MOST_PROBED: usize = 100;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Descent {
    pub(crate) rule: Rule,
    pub(crate) iterations: usize,
    /// A step is negligible if it changes every coordinate, and the value, by less than this share.
    pub(crate) tolerance: f64,
}

impl Descent {
    pub(crate) const BFGS: Descent =
        Descent { rule: Rule::Bfgs { memory: None }, iterations: 10_000, tolerance: 1e-9 };

    /// Why it stopped, and where. There is no such place if `point` has no value or no gradient.
    pub(crate) async fn minimize(
        &self,
        function: &mut impl Smooth,
        axes: &[Axis],
        point: Vec<f64>,
    ) -> Result<(Stop, Option<Iterate>), Exhausted> {
        let Some(first) = finite_value(function, &point).await? else { return Ok((Stop::Failed, None)) };
        let Some(mut at) = Iterate::differentiate(function, point, first).await? else {
            return Ok((Stop::Stalled, None));
        };
        if at.gradient.iter().all(|&slope| slope == 0.0) {
            match leave_level_point(function, &at, axes).await? {
                Ok(lower) => at = lower,
                Err(stop) => return Ok((stop, Some(at))),
            }
        }
        let stop = self.descend(function, axes, &mut at).await?;
        Ok((stop, Some(at)))
    }

    /// A wrong belief about the curvature also makes steps short. So the end comes only when steepest
    /// descent gains nothing either, under two guesses at the parameters' sizes.
    async fn descend(
        &self,
        function: &mut impl Smooth,
        axes: &[Axis],
        at: &mut Iterate,
    ) -> Result<Stop, Exhausted> {
        let least_value = self.tolerance * at.value.abs();
        let mut curvature = Curvature::unknown(self.rule, sizes(at, axes, 0.0));
        let (mut steps, mut idle_steps, mut restarts, mut is_near) = (0, 0, 0, false);
        while steps < self.iterations {
            if self.rule == Rule::Newton && restarts == 0 {
                curvature.measure(function, at, axes).await?;
            }
            let is_negligible = |step: &DVector<f64>, gain: f64| {
                let is_slight = gain <= self.tolerance * at.value.abs().max(least_value);
                let share = if is_slight { self.tolerance.max(f64::EPSILON) } else { f64::EPSILON };
                let mut moves = step.iter().zip(&at.point).zip(axes);
                moves.all(|((change, &x), axis)| change.abs() <= share * axis.magnitude(x))
            };
            let direction = curvature.direction(at, axes);
            let is_level = direction.iter().all(|&change| change == 0.0);
            if is_level && curvature.is_unknown() {
                return Ok(Stop::Converged);
            }
            let searched =
                Line { from: at, direction: &direction, axes }.search(function, is_negligible).await?;
            if curvature.is_unknown() {
                is_near |= searched.vertex.is_some_and(|vertex| vertex <= NEAR);
            } else {
                is_near |= !is_level && is_negligible(&direction, -at.gradient.dot(&direction));
            }
            if let Some(next) = searched.next {
                if at.value - next.value > at.rounding() {
                    (idle_steps, restarts, is_near) = (0, 0, false);
                } else {
                    idle_steps += 1;
                }
                curvature.learn(at, &next);
                *at = next;
                steps += 1;
                function.note_step();
                if idle_steps < MAX_IDLE_STEPS {
                    continue;
                }
            }
            let Some(&least_size) = [0.0, 1.0].get(restarts) else {
                return Ok(if is_near { Stop::Converged } else { Stop::Stalled });
            };
            curvature = Curvature::unknown(self.rule, sizes(at, axes, least_size));
            restarts += 1;
        }
        Ok(Stop::MaxIterations)
    }
}

/// A decade, or the coordinate's own size, within the width of its bounds.
fn sizes(at: &Iterate, axes: &[Axis], least: f64) -> DVector<f64> {
    let size = |(axis, &x): (&Axis, &f64)| {
        let size = if axis.log { 1.0 } else { x.abs().max(0.1 * axis.extent().min(10.0)).max(least) };
        size.min(axis.high - axis.low).max(f64::MIN_POSITIVE)
    };
    DVector::from_iterator(axes.len(), axes.iter().zip(&at.point).map(size))
}

/// A first point with no slope may be a minimum, a plateau or a summit. Gives a lower neighbour, or why to stop.
async fn leave_level_point(
    function: &mut impl Smooth,
    at: &Iterate,
    axes: &[Axis],
) -> Result<Result<Iterate, Stop>, Exhausted> {
    let sizes = sizes(at, axes, 0.0);
    let mut stop = Stop::ZeroJacobian;
    for only in std::iter::once(None).chain((0..axes.len().min(MOST_PROBED)).map(Some)) {
        for share in [FIRST_MOVE, -FIRST_MOVE] {
            let mut point = at.point.clone();
            for index in only.map_or(0..axes.len(), |index| index..index + 1) {
                point[index] = axes[index].clamp(point[index] + share * sizes[index]);
            }
            let Some(evaluated) = finite_value(function, &point).await? else { continue };
            if evaluated.0 < at.value {
                return Ok(Iterate::differentiate(function, point, evaluated).await?.ok_or(Stop::Stalled));
            }
            if evaluated.0 > at.value {
                stop = Stop::Converged;
            }
        }
    }
    Ok(Err(stop))
}
