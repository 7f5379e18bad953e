//! Axes and their ticks. Those of plotters call the system's maths library, whose bits differ by host.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use sinodal_config::{Dating, Units};

use super::{calendar, clipped, ends_of};

/// Positive values further apart than this ratio get a log scale, where the choice is open.
const WIDE_RATIO: f64 = 300.0;
/// Beyond it, a span could overflow.
const LARGEST: f64 = 1e300;

#[derive(Clone, PartialEq)]
pub struct Axis {
    pub(super) name: String,
    scale: Scale,
    included: Vec<f64>,
    is_padded: bool,
    is_whole: bool,
}

#[derive(Clone, PartialEq)]
enum Scale {
    Linear,
    Log,
    AsFits,
    Dates(Dating),
    Categories(Vec<String>),
}

impl Axis {
    pub fn linear(name: &str) -> Axis {
        let name = name.to_owned();
        Axis { name, scale: Scale::Linear, included: Vec::new(), is_padded: true, is_whole: false }
    }

    pub fn scaled(name: &str, is_log: bool) -> Axis {
        Axis { scale: if is_log { Scale::Log } else { Scale::Linear }, ..Axis::linear(name) }
    }

    /// Logarithmic where the values are positive and span decades.
    pub fn as_fits(name: &str) -> Axis {
        Axis { scale: Scale::AsFits, ..Axis::linear(name) }
    }

    /// Named with its unit. That of the time has dates for ticks, where the data have them.
    pub fn quantity(name: &str, is_log: bool, units: &Units) -> Axis {
        let axis = Axis::scaled(&units.label(name), is_log);
        units.dating_of(name).map_or(axis.clone(), |dating| Axis { scale: Scale::Dates(dating), ..axis })
    }

    /// Category `i` is at `i`. They run to the right, or downwards.
    pub fn categories(names: impl IntoIterator<Item = impl AsRef<str>>) -> Axis {
        let names = names.into_iter().map(|name| clipped(name.as_ref(), 56)).collect();
        Axis { scale: Scale::Categories(names), ..Axis::linear("") }
    }

    pub fn named(self, name: &str) -> Axis {
        Axis { name: name.to_owned(), ..self }
    }

    pub fn including(mut self, values: impl IntoIterator<Item = f64>) -> Axis {
        self.included.extend(values);
        self
    }

    /// Ends exactly where the values do.
    pub fn tight(self) -> Axis {
        Axis { is_padded: false, ..self }
    }

    /// Has ticks at whole numbers only.
    pub fn whole(self) -> Axis {
        Axis { is_whole: true, ..self }
    }

    /// Between the values that it was told to include.
    pub(super) fn included_span(&self) -> f64 {
        let [low, high] = ends_of(self.included.iter().copied());
        high - low
    }

    pub(super) fn category_names(&self) -> Option<&[String]> {
        if let Scale::Categories(names) = &self.scale { Some(names) } else { None }
    }

    /// Those of an axis without a name are a list, which gets a line for each. A named one is a parameter's, and
    /// takes no more room than its other axes.
    pub(super) fn listed_names(&self) -> Option<&[String]> {
        self.category_names().filter(|_| self.name.is_empty())
    }

    /// `room` is how many ticks fit, given the characters in the longest label.
    pub(super) fn ruler(&self, values: impl Iterator<Item = f64>, room: &dyn Fn(usize) -> usize) -> Ruler {
        if let Some(names) = self.category_names() {
            // As many as fit side by side, or one above another.
            let stride =
                if self.name.is_empty() { 1 } else { names.len().div_ceil((3 * room(2) / 2).max(1)) };
            let ticks = (0..).map(f64::from).zip(names.iter().cloned()).step_by(stride).collect();
            let ends = [-0.5, names.len().max(1) as f64 - 0.5];
            return Ruler { name: self.name.clone(), ends, is_log: false, ticks };
        }
        let shown = |value: &f64| value.abs() <= LARGEST && (self.scale != Scale::Log || *value > 0.0);
        let (low, high) = (values.chain(self.included.iter().copied()).filter(shown))
            .fold(None, |ends, value| {
                let (low, high): (f64, f64) = ends.unwrap_or((value, value));
                Some((low.min(value), high.max(value)))
            })
            .unwrap_or((1.0, 1.0));
        let is_log =
            self.scale == Scale::Log || (self.scale == Scale::AsFits && low > 0.0 && high > WIDE_RATIO * low);
        let [low, high] = [low, high].map(|end| if is_log { libm::log10(end) } else { end });
        let size = low.abs().max(high.abs()).max(if is_log { 1.0 } else { 0.0 });
        let pad = if high - low > 1e-11 * size + 1e-290 {
            if self.is_padded { 0.04 * (high - low) } else { 0.0 }
        } else if size > 1e-280 && !self.is_whole {
            0.05 * size
        } else {
            1.0
        };
        let mut ruler =
            Ruler { name: self.name.clone(), ends: [low - pad, high + pad], is_log, ticks: Vec::new() };
        if let Scale::Dates(dating) = self.scale
            && let Some((name, ticks)) = calendar::ticks(dating, ruler.ends, room)
        {
            return Ruler { name, ticks, ..ruler };
        }
        for most in (2..=9).rev() {
            let ticks = ruler.tick_values(most).into_iter().filter(|at| !self.is_whole || at.fract() == 0.0);
            let ticks = labelled(ticks.collect());
            if ticks.len() >= 2 || ruler.ticks.is_empty() {
                ruler.ticks = ticks;
            }
            if ruler.ticks.len() <= room(ruler.longest_label()) {
                break;
            }
        }
        ruler
    }
}

/// An axis fitted to its values.
#[derive(Clone)]
pub(super) struct Ruler {
    pub(super) name: String,
    /// In decades, on a log scale.
    pub(super) ends: [f64; 2],
    is_log: bool,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Ruler {
    /// From 0 at the first end to 1 at the other.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let place = if self.is_log { libm::log10(value) } else { value };
        (place - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    pub(super) fn at(&self, fraction: f64) -> f64 {
        let place = self.ends[0] + fraction * (self.ends[1] - self.ends[0]);
        if self.is_log { libm::exp10(place).clamp(f64::MIN_POSITIVE, f64::MAX) } else { place }
    }

    pub(super) fn shows(&self, value: f64) -> bool {
        (-1e-6..=1.0 + 1e-6).contains(&self.fraction(value))
    }

    pub(super) fn longest_label(&self) -> usize {
        self.ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0)
    }

    fn tick_values(&self, most: usize) -> Vec<f64> {
        let [low, high] = self.ends;
        if !self.is_log || high - low < 0.9 {
            return round_numbers(self.at(0.0), self.at(1.0), most);
        }
        let stride = ((high - low) / most as f64).ceil() as usize;
        let ticks = |leads: &[i64]| -> Vec<f64> {
            let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % stride as i32 == 0);
            let values = powers.flat_map(|power| leads.iter().map(move |&lead| decimal(lead, power)));
            values.filter(|&value| self.shows(value)).collect()
        };
        let dense = [&[1, 2, 5][..], &[1, 3]].into_iter().filter(|_| high - low < 3.0).map(ticks);
        dense.into_iter().find(|ticks| ticks.len() <= most).unwrap_or_else(|| ticks(&[1]))
    }
}

/// The nearest number to `digits` times ten to the `power`, so that it prints short.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

/// The multiples of 1, 2 or 5 times a power of ten: the finest of which at most `most` lie in the range.
fn round_numbers(low: f64, high: f64, most: usize) -> Vec<f64> {
    let finest = libm::log10((high - low) / most as f64).floor() as i32;
    for (lead, power) in [(1, finest), (2, finest), (5, finest), (1, finest + 1), (2, finest + 1)] {
        let step = decimal(lead, power);
        let (first, last) = ((low / step - 1e-6).ceil() as i64, (high / step + 1e-6).floor() as i64);
        if last.saturating_sub(first) < most as i64 {
            return (first..=last).map(|multiple| decimal(multiple.saturating_mul(lead), power)).collect();
        }
    }
    Vec::new()
}

/// All with an exponent, or none.
fn labelled(values: Vec<f64>) -> Vec<(f64, String)> {
    let is_plain = values.iter().all(|value| *value == 0.0 || (1e-4..1e6).contains(&value.abs()));
    let label = |value: f64| if is_plain || value == 0.0 { value.to_string() } else { format!("{value:e}") };
    values.into_iter().map(|value| (value, label(value).replace('-', "−"))).collect()
}

impl Ranged for Ruler {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.fraction(*value).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|(value, _)| *value).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.at(0.0)..self.at(1.0)
    }
}

impl ValueFormatter<f64> for Ruler {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|(at, _)| at == value).map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        axis.ruler(values.iter().copied(), &|_| 6).ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Axis::linear(""), &[1930.0, 2010.0]), ["1940", "1960", "1980", "2000"]);
        assert_eq!(labels(Axis::linear(""), &[-0.1, 0.3]), ["−0.1", "0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(Axis::as_fits(""), &[0.01, 100.0]), ["0.01", "0.1", "1", "10", "100"]);
        assert_eq!(labels(Axis::scaled("", true), &[1.0, 20.0]), ["1", "2", "5", "10", "20"]);
        assert_eq!(labels(Axis::linear("").whole(), &[1.0, 2.0]), ["1", "2"]);
    }

    #[test]
    fn any_two_values_get_an_axis_that_shows_them() {
        let values = [0.0, 5e-324, 1e-300, -1e-17, 1.0, 1.0 + 1e-15, 1.0 + 1e-9, -7.0, 1e300, -1e300];
        for axis in [Axis::linear(""), Axis::as_fits(""), Axis::as_fits("").tight()] {
            for pair in values.iter().flat_map(|&one| values.map(|other| [one, other])) {
                let ruler = axis.ruler(pair.into_iter().chain([f64::NAN, f64::INFINITY]), &|_| 6);
                assert!(pair.iter().all(|&value| ruler.shows(value)), "{pair:?}");
                assert!((1..=9).contains(&ruler.ticks.len()), "{pair:?}");
            }
        }
    }
}
