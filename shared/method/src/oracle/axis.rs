//! Search coordinates: the value of a linear variable, and log10 of a logarithmic one.

use std::f64::consts::LN_10;

use crate::problem::between;
use crate::{Draw, Stream, Variable};

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    /// The bounds as coordinates; infinite where there is none.
    pub(crate) low: f64,
    pub(crate) high: f64,
    pub(crate) log: bool,
    pub(super) starts: Option<Draw>,
    variable: Variable,
    /// A coordinate and the value it stands for, which a round trip through log10 could miss.
    anchor: Option<(f64, f64)>,
}

impl Axis {
    pub(crate) fn new(variable: Variable) -> Axis {
        let Variable { min, max, log, start } = variable;
        let (low, high) = if log { (libm::log10(min.max(0.0)), libm::log10(max)) } else { (min, max) };
        let mut axis = Axis { low, high, log, starts: None, variable, anchor: None };
        if let Some(start) = start {
            axis.anchor_at(start);
        }
        axis
    }

    pub(crate) fn coordinate(&self, value: f64) -> f64 {
        self.clamp(if self.log { libm::log10(value) } else { value })
    }

    /// The coordinate of `value`, which from now on maps back to exactly that value.
    pub(crate) fn anchor_at(&mut self, value: f64) -> f64 {
        let coordinate = self.coordinate(value);
        self.anchor = Some((coordinate, value));
        coordinate
    }

    /// Finite and inside the bounds, whatever the coordinate.
    #[inline]
    pub(crate) fn natural(&self, coordinate: f64) -> f64 {
        let value = match self.anchor {
            Some((anchor, value)) if anchor == coordinate => value,
            _ if coordinate <= self.low => self.variable.min,
            _ if coordinate >= self.high => self.variable.max,
            _ if self.log => libm::exp10(coordinate),
            _ => coordinate,
        };
        let smallest = if self.log { f64::MIN_POSITIVE } else { f64::MIN };
        value.max(self.variable.min.max(smallest)).min(self.variable.max.min(f64::MAX))
    }

    /// The derivative of the natural value by the coordinate.
    pub(crate) fn slope(&self, coordinate: f64) -> f64 {
        if self.log { LN_10 * self.natural(coordinate) } else { 1.0 }
    }

    #[inline]
    pub(crate) fn clamp(&self, coordinate: f64) -> f64 {
        coordinate.max(self.low).min(self.high)
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    /// The width of the region worth searching: the bounds, or else the size of the start.
    pub(crate) fn extent(&self) -> f64 {
        if self.is_bounded() { (self.high - self.low).min(f64::MAX) } else { 2.0 * self.typical_size() }
    }

    /// The move that changes the value by about its own size. It does not vanish near zero.
    pub(crate) fn magnitude(&self, coordinate: f64) -> f64 {
        if self.log { 1.0 / LN_10 } else { coordinate.abs().max(1e-2 * self.typical_size()) }
    }

    fn typical_size(&self) -> f64 {
        match self.variable.start {
            _ if self.log => 1.0,
            Some(start) if start != 0.0 => start.abs(),
            _ => (self.high - self.low).min(1.0),
        }
    }

    pub(crate) fn start(&self) -> Option<f64> {
        self.anchor.map(|(coordinate, _)| coordinate)
    }

    /// Unless the problem says otherwise, uniform between the bounds, or without both, normal around the start.
    pub(crate) fn draw(&self, stream: &mut Stream) -> f64 {
        if let Some(starts) = self.starts {
            return self.coordinate(starts.value(stream).max(self.variable.min));
        }
        self.clamp(if self.is_bounded() {
            between(self.low, self.high, stream.uniform())
        } else {
            self.start().unwrap_or(self.clamp(0.0)) + 0.25 * self.extent() * stream.normal()
        })
    }
}
