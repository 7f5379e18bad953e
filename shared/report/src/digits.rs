//! Rounding that follows the uncertainty, so that a value, its error and its interval end at the same digit.

use crate::wording::significant;

/// For a value whose uncertainty is not known.
const USUAL_DIGITS: usize = 6;
/// Beyond these, the digits of a fit are those of its rounding errors.
const MOST_DIGITS: i32 = 10;
/// A number this many decades above the value and its uncertainty, such as a far end of an interval, is rounded alone.
const FAR_DECADES: i32 = 3;

#[derive(Clone, Copy)]
pub struct Digits(Rule);

#[derive(Clone, Copy)]
enum Rule {
    Significant(usize),
    /// Each is a power of ten.
    Place {
        first: i32,
        last: i32,
        is_ratio: bool,
    },
}

/// The power of ten of its first digit, once it is rounded to two.
fn decade(value: f64) -> i32 {
    format!("{value:.1e}").split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0)
}

impl Digits {
    /// Down to the second digit of the uncertainty.
    pub fn of(value: f64, uncertainty: Option<f64>) -> Digits {
        let Some(uncertainty) = uncertainty.filter(|size| size.is_normal() && value.is_finite()) else {
            return Digits(Rule::Significant(USUAL_DIGITS));
        };
        let (first, last) = (decade(value.abs().max(uncertainty.abs())), decade(uncertainty) - 1);
        Digits(match first - last < MOST_DIGITS {
            true => Rule::Place { first, last, is_ratio: false },
            false => Rule::Significant(MOST_DIGITS as usize),
        })
    }

    /// For a median between two quantiles. The nearer sets the digits, since the other may be far out in a tail.
    pub fn of_quantiles([low, median, high]: [f64; 3]) -> Digits {
        let gap = [median - low, high - median].into_iter().filter(|gap| *gap > 0.0).reduce(f64::min);
        // Searches that end at one optimum differ by less, and those digits mean nothing.
        Digits::of(median, gap.filter(|gap| *gap > 1e-6 * median.abs())).on_log_scale(low > 0.0)
    }

    /// There, a small number differs from zero however large the uncertainty, so each keeps two digits.
    pub fn on_log_scale(self, is_ratio: bool) -> Digits {
        match self.0 {
            Rule::Place { first, last, .. } => Digits(Rule::Place { first, last, is_ratio }),
            Rule::Significant(_) => self,
        }
    }

    /// `None` unless it is finite.
    pub fn write(self, value: impl Into<Option<f64>>) -> Option<String> {
        let value = value.into().filter(|value| value.is_finite())?;
        Some(match self.0 {
            Rule::Significant(digits) => significant(value, digits),
            Rule::Place { first, .. } if value != 0.0 && decade(value) > first + FAR_DECADES => {
                significant(value, 3)
            }
            Rule::Place { last, is_ratio: true, .. } if value != 0.0 && decade(value) <= last => {
                two_digits(value)
            }
            Rule::Place { first, last, .. } => rounded_at(value, first, last),
        })
    }

    /// An error has two digits of its own, and the exponent of its value.
    pub fn write_error(self, error: Option<f64>) -> Option<String> {
        let error = error.filter(|error| error.is_finite())?;
        Some(match self.0 {
            Rule::Place { first, .. } if error.is_normal() => rounded_at(error, first, decade(error) - 1),
            _ => significant(error, 2),
        })
    }

    /// As `18.3 ± 2.5`, or the value alone.
    pub fn with_error(self, value: f64, error: Option<f64>) -> String {
        let value = self.write(value).unwrap_or_else(|| value.to_string());
        self.write_error(error).map_or(value.clone(), |error| format!("{value} ± {error}"))
    }
}

fn two_digits(value: f64) -> String {
    rounded_at(value, decade(value), decade(value) - 1)
}

/// With its trailing zeros. `first` is the exponent, where plain digits would be hard to count.
fn rounded_at(value: f64, first: i32, last: i32) -> String {
    let exponent = if (-4..9).contains(&first) { 0 } else { first };
    // Shifting the decimal point in text cannot overflow, as a power of ten could.
    let text = format!("{value:e}");
    let (mantissa, power) = text.split_once('e').unwrap_or((&text, "0"));
    let shifted = format!("{mantissa}e{}", power.parse().unwrap_or(0) - last);
    let steps = shifted.parse::<f64>().unwrap_or(0.0).round() as i64;
    let (sign, digits) = (if steps < 0 { "-" } else { "" }, steps.unsigned_abs().to_string());
    let plain = match usize::try_from(exponent - last) {
        Ok(decimals @ 1..) => {
            let padded = format!("{digits:0>width$}", width = decimals + 1);
            let (whole, fraction) = padded.split_at(padded.len() - decimals);
            format!("{whole}.{fraction}")
        }
        _ if steps == 0 => digits,
        _ => digits + &"0".repeat((last - exponent) as usize),
    };
    if exponent == 0 { format!("{sign}{plain}") } else { format!("{sign}{plain}e{exponent}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stated(value: f64, error: f64) -> String {
        Digits::of(value, Some(error)).with_error(value, Some(error))
    }

    #[test]
    fn a_value_ends_at_the_second_digit_of_its_error() {
        assert_eq!(stated(43.56, 21.2), "44 ± 21");
        assert_eq!(stated(2.018_97, 0.000_301), "2.01897 ± 0.00030");
        assert_eq!(stated(-43_561.0, 2_149.0), "-43600 ± 2100");
        assert_eq!(stated(5.0, 0.0997), "5.00 ± 0.10");
        assert_eq!(stated(-0.003, 1.2), "0.0 ± 1.2");
        assert_eq!(stated(1.2344e-7, 2.1e-9), "1.234e-7 ± 0.021e-7");
        assert_eq!(stated(6.02214e23, 3e20), "6.0221e23 ± 0.0030e23");
        assert_eq!(stated(2.0, 3e-16), "2 ± 3e-16");
        assert_eq!(stated(1.0 / 3.0, 0.0), "0.333333 ± 0");
    }

    #[test]
    fn a_value_lies_between_the_ends_of_its_interval() {
        let digits = Digits::of_quantiles([2.0187, 2.019, 2.0196]);
        assert_eq!(
            [2.0187, 2.019, 2.0196].map(|value| digits.write(value).unwrap()),
            ["2.01870", "2.01900", "2.01960"]
        );
        let digits = Digits::of(0.0021, Some(30.0)).on_log_scale(true);
        assert_eq!(
            [1.5e-9, 0.0021, 4.321e12].map(|value| digits.write(value).unwrap()),
            ["1.5e-9", "0.0021", "4.32e12"]
        );
    }

    #[test]
    fn any_number_is_written_to_within_half_of_its_last_digit() {
        let sizes = [5e-324, 3e-308, 1e-20, 9.96e-5, 0.7, 99.5, 1e9, 1.7e308];
        for (value, error) in sizes.into_iter().flat_map(|value| sizes.map(|error| (value, error))) {
            let read: f64 = Digits::of(value, Some(error)).write(value).unwrap().parse().unwrap();
            assert!((read - value).abs() <= 0.051 * error + 1e-5 * value, "{value} ± {error}: {read}");
        }
    }
}
