//! Bounds, by a smooth map from the whole line onto an axis.
//!
//! The map is linear inside, turns on a parabola at each bound and mirrors beyond it. So a minimum on
//! a bound becomes an ordinary smooth one, and no sample is repaired or penalised. The line is
//! measured in extents.

use crate::oracle::Axis;

/// A parabola begins this far inside its bound, and has its vertex as far outside.
const MARGIN: f64 = 0.05;

pub(super) struct Fold {
    low: f64,
    high: f64,
    axis: Axis,
}

impl Fold {
    pub(super) fn new(axis: &Axis) -> Fold {
        Fold { low: axis.low / unit(axis), high: axis.high / unit(axis), axis: axis.clone() }
    }

    pub(super) fn fold(&self, position: f64) -> f64 {
        let (bottom, top) = (self.low - MARGIN, self.high + MARGIN);
        let beyond = (bottom - position).max(position - top);
        let position = if beyond > 0.0 {
            let period = 2.0 * (top - bottom);
            let phase = libm::fmod(beyond, period);
            let back = phase.min(period - phase);
            if position < bottom { bottom + back } else { top - back }
        } else {
            position
        };
        let parabola = |from_vertex: f64| from_vertex * from_vertex / (4.0 * MARGIN) * unit(&self.axis);
        self.axis.clamp(if position < self.low + MARGIN {
            self.axis.low + parabola(position - bottom)
        } else if position > self.high - MARGIN {
            self.axis.high - parabola(top - position)
        } else {
            position * unit(&self.axis)
        })
    }

    pub(super) fn unfold(&self, coordinate: f64) -> f64 {
        let position = coordinate / unit(&self.axis);
        let from_vertex = |from_bound: f64| (4.0 * MARGIN * from_bound.max(0.0)).sqrt();
        if position < self.low + MARGIN {
            self.low - MARGIN + from_vertex(position - self.low)
        } else if position > self.high - MARGIN {
            self.high + MARGIN - from_vertex(self.high - position)
        } else {
            position
        }
    }
}

/// Bounds that are neighbouring numbers can share one logarithm, which leaves no extent.
fn unit(axis: &Axis) -> f64 {
    if axis.extent() > 0.0 { axis.extent().min(f64::MAX) } else { 1.0 }
}
