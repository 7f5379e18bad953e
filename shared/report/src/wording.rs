//! Numbers and names for people to read, the same on a terminal and in the report.

/// Rounded to `digits`, without trailing zeros, and with an exponent only where it helps.
pub fn significant(value: f64, digits: usize) -> String {
    let Ok(rounded) = format!("{value:.*e}", digits - 1).parse::<f64>() else { return value.to_string() };
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// With a comma between thousands.
pub fn count(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", count(value / 1000), value % 1000) }
}

/// `noun` is singular, and takes an `s`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub fn percent(share: f64) -> String {
    format!("{}%", significant((1000.0 * share).round() / 10.0, 4))
}

/// For a share of the variance. Adding zero takes the sign from -0.
pub fn three_decimals(value: f64) -> String {
    format!("{:.3}", (1000.0 * value).round() / 1000.0 + 0.0)
}

/// To two digits, in the unit that suits it.
pub fn rough_time(seconds: f64) -> String {
    let units =
        [("days", 86400.0, 2.0), ("h", 3600.0, 1.5), ("min", 60.0, 1.5), ("s", 1.0, 0.1), ("ms", 1e-3, 0.1)];
    let (name, size, _) =
        units.into_iter().find(|(_, size, from)| seconds >= size * from).unwrap_or(("µs", 1e-6, 0.0));
    format!("{} {name}", significant(seconds / size, 2))
}

/// Without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        assert_eq!(significant(0.091_280_509_4, 8), "0.091280509");
        assert_eq!(significant(2.488_921_7, 5), "2.4889");
        assert_eq!(significant(-1.5e-7, 8), "-1.5e-7");
        assert_eq!(significant(0.0, 8), "0");
        assert_eq!(count(1_002_003), "1,002,003");
    }
}
