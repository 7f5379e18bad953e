//! What a study loses to the width of its template fields.

use std::collections::BTreeMap;

use sinodal_config::Field;
use sinodal_config::wording::number;
use sinodal_formats::pest::as_written;
use sinodal_method::Rounding;
use sinodal_order::CollectTree;
use sinodal_problem::Parameter;
use sinodal_study::Parameters;

use crate::Program;

/// For each free parameter, or none at all where there is no template.
pub(super) fn roundings(
    program: &Program,
    parameters: &Parameters,
    free: &[Parameter],
) -> Vec<Option<Rounding>> {
    if program.templates.is_empty() {
        return Vec::new();
    }
    let warn = |field: Field, what: String, value: f64, written: f64| {
        let message =
            format!("{what}, {}, is written as {}: its field is too narrow", number(value), number(written));
        field.notes.warn("rounded-value", message);
    };
    // Of each input's narrowest field, by its name.
    let widths: BTreeMap<&str, usize> = program
        .inputs
        .iter()
        .filter_map(|input| Some((input.name.as_str(), input.rounding_width()?)))
        .collect_tree();
    for &(field, value) in &parameters.constants {
        if let (Ok(value), Some(&width)) = (value, widths.get(field.key()))
            && as_written(value, width) != value
        {
            warn(field, format!("the constant `{}`", field.key()), value, as_written(value, width));
        }
    }
    let rounding = |parameter: &Parameter| {
        widths.get(parameter.declared_name()).map(|&width| Rounding { width, round: as_written })
    };
    let roundings: Vec<_> = free.iter().map(rounding).collect();
    for (index, rounding) in roundings.iter().enumerate() {
        let Some(rounding) = rounding else { continue };
        let Parameter { name, variable, .. } = &free[index];
        for bound in [variable.min, variable.max] {
            if !(variable.min..=variable.max).contains(&rounding.of(bound)) {
                warn(parameters.free[index].field, format!("a bound of `{name}`"), bound, rounding.of(bound));
            }
        }
    }
    roundings
}
