//! What a study loses to the width of its template fields.

use sinodal_method::Rounding;
use sinodal_method::sensitivity::Analysis;

use crate::load::field::Field;
use crate::load::parameters::Parameters;
use crate::load::wording::number;
use crate::program::Program;
use crate::program::pest::as_written;
use crate::{Experiment, Parameter};

/// The share by which rounding may change the step of a local sensitivity.
const STEP_ERROR: f64 = 0.01;

/// Also rounds the point of a simulation, so that the value written is the value recorded.
pub(in crate::load) fn check_fields(
    program: &Program,
    parameters: &Parameters,
    free: &[Parameter],
    experiment: &mut Experiment,
) {
    let warn = |field: Field, what: String, value: f64, written: f64| {
        let message =
            format!("{what}, {}, is written as {}: its field is too narrow", number(value), number(written));
        field.notes.warn("rounded-value", message);
    };
    let widths = program.widths();
    for &(field, value) in &parameters.constants {
        if let (Ok(value), Some(&width)) = (value, widths.get(field.key()))
            && as_written(value, width) != value
        {
            warn(field, format!("the constant `{}`", field.key()), value, as_written(value, width));
        }
    }
    let roundings = program.roundings(free);
    for (index, rounding) in roundings.iter().enumerate() {
        let Some(rounding) = rounding else { continue };
        let Parameter { name, variable, .. } = &free[index];
        for bound in [variable.min, variable.max] {
            if !(variable.min..=variable.max).contains(&rounding.of(bound)) {
                warn(parameters.free[index].field, format!("a bound of `{name}`"), bound, rounding.of(bound));
            }
        }
        if let Experiment::Simulate { point } = experiment {
            point[index] = rounding.of(point[index]);
        }
    }
    if let (Experiment::Sensitivity(analysis @ Analysis::Local(_)), false) =
        (experiment, roundings.is_empty())
    {
        check_steps(analysis, &roundings, parameters, free);
    }
}

/// A point at a time, since all of them together grow as the square of the parameters.
fn check_steps(
    analysis: &Analysis,
    roundings: &[Option<Rounding>],
    parameters: &Parameters,
    free: &[Parameter],
) {
    let distributions: Vec<_> = free.iter().map(Parameter::distribution).collect();
    let centres = analysis.points(&distributions, 0..1);
    for point in 1..analysis.point_count() {
        let values = analysis.points(&distributions, point..point + 1);
        for (index, (&value, &centre)) in values.iter().zip(&centres).enumerate() {
            let Some(rounding) = roundings[index].filter(|_| value != centre) else { continue };
            let written_step = rounding.of(value) - rounding.of(centre);
            if (written_step - (value - centre)).abs() > STEP_ERROR * (value - centre).abs() {
                let message = format!(
                    "a difference step of `{}` vanishes or changes in its field of {} characters",
                    free[index].name, rounding.width
                );
                parameters.free[index].field.key_error(message, "widen its field in the template");
            }
        }
    }
}
