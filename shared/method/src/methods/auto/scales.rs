//! Values of one parameter on every scale. Bounds of 0 and 1, or a start of 1, may stand for a rate of 1e-10.

use crate::Stream;
use crate::oracle::Axis;

/// How far below its bound or its start a value may lie.
const DECADES_BELOW: f64 = 20.0;
const RUNGS_PER_DECADE: f64 = 3.0;
/// Values spread evenly over the range, in a scan.
const EVEN_RUNGS: usize = 64;
/// A scan comes within two to the minus this power of the range from the present value.
const HALVINGS: i32 = 11;

pub(super) struct Scales<'a> {
    axis: &'a Axis,
    /// The range of coordinates: the bounds, or where one is missing, so far from the start.
    low: f64,
    high: f64,
}

impl<'a> Scales<'a> {
    /// Where a bound is missing, the range goes `reach` times as far from zero as the start is.
    pub(super) fn new(axis: &'a Axis, reach: f64) -> Self {
        let start = axis.start().unwrap_or(axis.clamp(0.0));
        let far = reach * start.abs().max(axis.extent() / 2.0);
        let [low, high] =
            if axis.log { [-2.0, 2.0].map(|side| start + side * libm::log10(reach)) } else { [-far, far] };
        let or = |bound: f64, otherwise: f64| if bound.is_finite() { bound } else { axis.clamp(otherwise) };
        Scales { axis, low: or(axis.low, low), high: or(axis.high, high) }
    }

    /// The value that lies so many decades below the far end of the range, on one side of zero.
    fn below(&self, decades: f64, is_positive: bool) -> Option<f64> {
        let end = if is_positive { self.high } else { self.low };
        let value = end * libm::exp10(-decades);
        (!self.axis.log && (end > 0.0) == is_positive && (self.low..=self.high).contains(&value))
            .then_some(value)
    }

    fn at(&self, fraction: f64) -> f64 {
        self.axis.clamp((1.0 - fraction) * self.low + fraction * self.high)
    }

    pub(super) fn draw(&self, stream: &mut Stream) -> f64 {
        let [kind, place, side] = [(); 3].map(|()| stream.uniform());
        // A start seldom has the wrong sign.
        let is_positive = match self.axis.start() {
            Some(start) if start != 0.0 => (start > 0.0) == (side < 0.9),
            _ => self.low >= 0.0 || self.high > 0.0 && side < 0.5,
        };
        let small = match kind {
            ..0.25 => return self.axis.draw(stream),
            ..0.5 if self.axis.is_bounded() => None,
            ..0.5 => self.below(-libm::log10(1.0 - place), is_positive),
            ..0.8 => self.below(4.0 * place, is_positive),
            _ => self.below(DECADES_BELOW * place * place.sqrt(), is_positive),
        };
        small.unwrap_or(self.at(place))
    }

    pub(super) fn shaken(&self, present: f64, stream: &mut Stream) -> f64 {
        let size = if self.axis.log { 1.0 } else { present.abs().min(self.high - self.low) };
        self.axis.clamp(present + 0.02 * size * stream.normal())
    }

    /// Ascending values to try in place of `present`: evenly spread, by decades towards zero, and close by.
    pub(super) fn scan(&self, present: f64, stream: &mut Stream) -> Vec<f64> {
        let offset = stream.uniform();
        let mut values: Vec<f64> =
            (0..EVEN_RUNGS).map(|rung| self.at((rung as f64 + offset) / EVEN_RUNGS as f64)).collect();
        for rung in 0..(DECADES_BELOW * RUNGS_PER_DECADE) as u32 {
            let decades = (f64::from(rung) + offset) / RUNGS_PER_DECADE;
            values.extend(self.below(decades, true));
            values.extend(self.below(decades, false).filter(|_| rung % 2 == 0));
        }
        values.extend(self.near(present, offset));
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// Values ever closer to `present`, on each side.
    pub(super) fn near(&self, present: f64, offset: f64) -> impl Iterator<Item = f64> {
        let range = (self.high - self.low).min(4.0 * self.axis.magnitude(present));
        let distances =
            (2..=2 * HALVINGS).map(move |half| range * libm::exp2(-(f64::from(half) + offset) / 2.0));
        distances
            .flat_map(move |distance| [-distance, distance].map(|change| self.axis.clamp(present + change)))
    }
}
