//! What the report calls a factor, and a cell of the factorial.

use super::findings::{CellFindings, level_label};

/// The end of its key, as `noise level` for `data.noise.level`. Two that would be alike keep their whole keys.
pub(super) fn factor_name(factors: &[String], factor: usize) -> String {
    let short = |key: &str| {
        let parts: Vec<&str> = key.split('.').collect();
        parts[parts.len().saturating_sub(2).max(1).min(parts.len() - 1)..].join(" ")
    };
    let name = short(&factors[factor]);
    if factors.iter().filter(|key| short(key) == name).count() > 1 { factors[factor].clone() } else { name }
}

/// As `noise level = 0.1, lm`.
pub(super) fn label(factors: &[String], cell: &CellFindings) -> String {
    if cell.levels.is_empty() { "all".into() } else { label_by(factors, cell, 0..factors.len()) }
}

/// By some of the factors. A word says what it is, and any other level needs its factor's name.
pub(super) fn label_by(factors: &[String], cell: &CellFindings, some: impl Iterator<Item = usize>) -> String {
    let level = |factor: usize| {
        let text = level_label(&cell.levels[factor]);
        let is_word = !cell.levels[factor].is_boolean() && text.starts_with(char::is_alphabetic);
        if is_word { text } else { format!("{} = {text}", factor_name(factors, factor)) }
    };
    some.map(level).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_goes_by_the_end_of_its_key() {
        let keys = ["data.noise.level", "experiment.method", "seed", "model.a.b.rate", "model.c.b.rate"]
            .map(String::from);
        let names = Vec::from_iter((0..keys.len()).map(|factor| factor_name(&keys, factor)));
        assert_eq!(names, ["noise level", "method", "seed", "model.a.b.rate", "model.c.b.rate"]);
    }
}
