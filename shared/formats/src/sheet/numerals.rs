//! Numbers as people write them.

const GAPS: &[&str] = &["", "NA", "NaN", "N/A", "#N/A", "<NA>", "null", "None"];
/// Besides the mark that is not the decimal one.
const GROUP_MARKS: [char; 5] = [' ', '\u{A0}', '\u{202F}', '\u{2009}', '\''];
/// No longer cell is a number, which bounds the work on a long note.
const LONGEST: usize = 400;

pub(super) fn is_gap(cell: &str) -> bool {
    GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(cell))
}

pub(super) fn could_be_number(cell: &str) -> bool {
    let (cell, _) = without_limit(cell);
    parse(cell, '.').or_else(|| parse(cell, ',')).is_some()
}

/// A number that a file holds in binary, as a cell. A fourth decimal keeps 1.234 from reading as grouped thousands.
pub(super) fn written(number: &impl std::fmt::Debug) -> String {
    let text = format!("{number:?}");
    let could_be_grouped = text.len() > 4 && text.as_bytes()[text.len() - 4] == b'.' && !text.contains('e');
    if could_be_grouped { text + "0" } else { text }
}

/// The sign before a censored value, as in `<0.5`.
#[derive(Clone, Copy)]
pub struct Limit {
    pub is_below: bool,
    pub is_inclusive: bool,
}

/// A cell without its sign of a limit, and that sign.
pub(super) fn without_limit(cell: &str) -> (&str, Option<Limit>) {
    const SIGNS: [(&str, bool, bool); 6] = [
        ("<=", true, true),
        (">=", false, true),
        ("≤", true, true),
        ("≥", false, true),
        ("<", true, false),
        (">", false, false),
    ];
    let split = |(sign, is_below, is_inclusive)| {
        Some((cell.strip_prefix(sign)?.trim_start(), Some(Limit { is_below, is_inclusive })))
    };
    if cell.starts_with(['<', '>', '≤', '≥']) {
        SIGNS.into_iter().find_map(split).unwrap_or((cell, None))
    } else {
        (cell, None)
    }
}

/// What a cell tells of its file's decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Evidence {
    Nothing,
    Mark(char),
    /// As `1,234`: this mark may part the decimals or the thousands.
    Either(char),
}

pub(super) fn evidence(cell: &str) -> Evidence {
    let (cell, _) = without_limit(cell);
    if !cell.contains(['.', ',']) {
        return Evidence::Nothing;
    }
    match (parse(cell, '.'), parse(cell, ',')) {
        (Some(_), Some(_)) => Evidence::Either(if cell.contains(',') { ',' } else { '.' }),
        (Some(_), None) => Evidence::Mark('.'),
        (None, Some(_)) => Evidence::Mark(','),
        (None, None) => Evidence::Nothing,
    }
}

/// A finite number, whose thousands may be grouped.
pub(super) fn parse(cell: &str, decimal: char) -> Option<f64> {
    let plain = (decimal == '.').then(|| cell.parse().ok()).flatten();
    plain.or_else(|| spelt_plainly(cell, decimal)?.parse().ok()).filter(|value: &f64| value.is_finite())
}

fn spelt_plainly(cell: &str, decimal: char) -> Option<String> {
    if cell.len() > LONGEST {
        return None;
    }
    // Typeset minus signs, and Fortran's exponents.
    let cell = cell.replace('\u{2212}', "-").replace(['D', 'd'], "e");
    let (sign, unsigned) = cell.split_at(usize::from(cell.starts_with(['-', '+'])));
    let (whole, rest) = unsigned.split_at(unsigned.find([decimal, 'e', 'E']).unwrap_or(unsigned.len()));
    let other = if decimal == '.' { ',' } else { '.' };
    let groups: Vec<&str> = whole.split(|mark| mark == other || GROUP_MARKS.contains(&mark)).collect();
    if let [first, others @ ..] = &groups[..]
        && !others.is_empty()
    {
        let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
        if !leads || others.iter().any(|group| group.len() != 3) || rest.starts_with(['e', 'E']) {
            return None;
        }
    }
    (!rest.contains(other)).then(|| format!("{sign}{}{}", groups.concat(), rest.replace(decimal, ".")))
}
