//! Numbers in fields of fixed width, and as Fortran prints them.

/// `value` in at most `width` characters, with as many digits as fit.
pub fn write_number(value: f64, width: usize) -> Option<String> {
    let (sign, size) = (if value < 0.0 { "-" } else { "" }, value.abs());
    let needed = digits_and_exponent(&format!("{size:e}"))?.0.len();
    (1..=needed).rev().find_map(|count| {
        let rounded = if count == needed { format!("{size:e}") } else { format!("{size:.*e}", count - 1) };
        // Rounding up can leave the range of a double.
        rounded.parse::<f64>().ok().filter(|rounded| rounded.is_finite())?;
        let (digits, exponent) = digits_and_exponent(&rounded)?;
        let fitting = spellings(&digits, exponent).find(|text| sign.len() + text.len() <= width)?;
        Some(format!("{sign}{fitting}"))
    })
}

/// What a program reads where `value` was meant. A value that cannot be written stays as it is.
pub fn as_written(value: f64, width: usize) -> f64 {
    write_number(value, width).and_then(|text| text.parse().ok()).unwrap_or(value)
}

fn digits_and_exponent(scientific: &str) -> Option<(String, i32)> {
    let (mantissa, exponent) = scientific.split_once('e')?;
    let mut digits = mantissa.replace('.', "");
    digits.truncate(digits.trim_end_matches('0').len().max(1));
    Some((digits, exponent.parse().ok()?))
}

/// The most usual first. Only the last has no point, since Fortran's `F` format would then imply one.
fn spellings(digits: &str, exponent: i32) -> impl Iterator<Item = String> {
    let plain = match usize::try_from(exponent + 1) {
        Ok(whole) if whole < digits.len() => format!("{}.{}", &digits[..whole], &digits[whole..]),
        Ok(whole) => format!("{digits:0<whole$}."),
        Err(_) => format!(".{}{digits}", "0".repeat((-exponent - 1) as usize)),
    };
    let with_zeros = |text: &str| {
        format!(
            "{}{text}{}",
            if text.starts_with('.') { "0" } else { "" },
            if text.ends_with('.') { "0" } else { "" }
        )
    };
    let usual = (-5..16).contains(&exponent).then(|| with_zeros(&plain));
    let scientific = format!("{}e{exponent}", with_zeros(&format!("{}.{}", &digits[..1], &digits[1..])));
    let shifted = (1..=digits.len()).chain([0]).map(move |whole| {
        format!("{}.{}e{}", &digits[..whole], &digits[whole..], exponent + 1 - whole as i32)
    });
    let integer = plain.strip_suffix('.').map(str::to_owned);
    usual.into_iter().chain([scientific, plain]).chain(shifted).chain(integer)
}

/// All of `token` as a finite number. Fortran may write `D` or `Q` for `E`, and drops the letter before
/// an exponent of three digits.
pub(super) fn read_number(token: &[u8]) -> Option<f64> {
    let mut text = std::str::from_utf8(token).ok()?.replace(['d', 'D', 'q', 'Q'], "e");
    if let [.., before, b'+' | b'-', _, _, _] = text.as_bytes()
        && (before.is_ascii_digit() || *before == b'.')
        && text.contains('.')
    {
        text.insert(text.len() - 4, 'e');
    }
    text.parse().ok().filter(|value: &f64| value.is_finite())
}
