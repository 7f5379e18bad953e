//! What a study loses to the width of its template fields.

use sinodal_method::sensitivity::Analysis;

use crate::load::notes::{Checked, Notes, check_all};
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
    notes: &Notes,
) -> Checked<()> {
    let warn = |what: String, value: f64, written: f64| {
        let message =
            format!("{what}, {}, is written as {}: its field is too narrow", number(value), number(written));
        notes.warn("rounded-value", message);
    };
    for (field, value) in &parameters.constants {
        let width =
            program.inputs.iter().find(|input| input.name == field.key()).and_then(|input| input.width);
        let written = width.map_or((*value)?, |width| value.map_or(0.0, |value| as_written(value, width)));
        if written != (*value)? {
            warn(format!("the constant `{}`", field.key()), (*value)?, written);
        }
    }
    let distributions: Vec<_> = free.iter().map(Parameter::distribution).collect();
    check_all(program.roundings(free).into_iter().enumerate().map(|(index, rounding)| {
        let Some(rounding) = rounding else { return Ok(()) };
        let Parameter { name, variable, .. } = &free[index];
        for bound in [variable.min, variable.max] {
            if !(variable.min..=variable.max).contains(&rounding.of(bound)) {
                warn(format!("a bound of `{name}`"), bound, rounding.of(bound));
            }
        }
        match experiment {
            Experiment::Simulate { point } => point[index] = rounding.of(point[index]),
            Experiment::Sensitivity(analysis @ Analysis::Local(_)) => {
                let points = analysis.points(&distributions, 0..analysis.point_count());
                let centre = points[index];
                let is_spoilt = |&value: &f64| {
                    let written_step = rounding.of(value) - rounding.of(centre);
                    (written_step - (value - centre)).abs() > STEP_ERROR * (value - centre).abs()
                };
                if points[index..].iter().step_by(free.len()).any(is_spoilt) {
                    let message = format!(
                        "a difference step of `{name}` vanishes or changes in its field of {} characters",
                        rounding.width
                    );
                    return Err(parameters.free[index]
                        .field
                        .key_error(message, "widen its field in the template"));
                }
            }
            _ => {}
        }
        Ok(())
    }))
    .map(drop)
}
