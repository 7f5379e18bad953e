//! Telling a row of units from a row of names.

/// In lower case. `t` and `y` are left out, since they are far more often names.
const PLAIN_UNITS: &str = "s sec secs seconds ms us min mins minutes h hr hrs hours d day days wk weeks yr yrs years \
    m mm cm km um nm ft in ha l ml ul g kg mg ug ng mol mmol umol nmol pm v mv kv volts a ma w kw mw j kj n kn pa hpa kpa \
    mpa bar mbar atm psi hz khz k c f degc degf deg ppm ppb psu ntu rpm cfs au rfu od count counts utc ts rn - 1";
const SIGNS_OF_A_UNIT: [char; 8] = ['/', '%', '°', 'µ', '^', '²', '³', '‰'];

pub(super) fn is_time_name(in_lower_case: &str) -> bool {
    ["t", "time", "date"].contains(&in_lower_case)
}

/// Whether most of the filled cells are units.
pub(super) fn is_row_of_units(cells: &[String]) -> bool {
    let filled: Vec<String> =
        cells.iter().filter(|cell| !cell.is_empty()).map(|cell| cell.to_lowercase()).collect();
    let has_words = filled.iter().any(|cell| cell != "-" && cell != "1");
    has_words
        && !filled.iter().any(|cell| is_time_name(cell))
        && 2 * filled.iter().filter(|cell| is_unit(cell)).count() > filled.len()
}

fn is_unit(cell: &str) -> bool {
    let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']);
    // `speed (m/s)` is a name, and `n/a` a gap.
    let has_sign = cell.contains(SIGNS_OF_A_UNIT)
        && !cell.contains(['(', '['])
        && !cell.ends_with("n/a")
        && !super::dates::could_be_date(cell);
    is_bracketed
        || has_sign
        || is_column_format(cell)
        || PLAIN_UNITS.split_whitespace().any(|unit| unit == cell)
}

/// The width and type that an RDB file of the US Geological Survey gives in place of a unit, as `14n`.
pub(super) fn is_column_format(cell: &str) -> bool {
    cell.strip_suffix(['s', 'd', 'n']).is_some_and(|width| width.parse::<u16>().is_ok())
}
