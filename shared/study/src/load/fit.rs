//! A fit's pipeline and starts, and what they ask of the parameters.

use std::sync::Arc;

use sinodal_method::{FitPlan, Form, Method, Problem};

use super::experiment::Section;
use super::field::Field;
use super::methods::Methods;
use super::notes::{Checked, borrowed, check_all};
use super::parameters::Parameters;
use super::wording::{counted, quoted};
use crate::Experiment;

const MOST_STARTS: u64 = 10_000_000;

/// `form` is `None` for a study with no objective.
pub(super) fn read(
    section: &Section,
    parameters: &Parameters,
    methods: &Methods,
    form: Checked<Option<Form>>,
    sigma_known: Checked<bool>,
) -> Checked<Experiment> {
    let table = &section.table;
    let starts = table.read("starts", |field| field.whole(1, MOST_STARTS)).map(|starts| starts.unwrap_or(1));
    let max_evaluations = table.read("max_evaluations", Field::count);
    let stages: Vec<Checked<(Field, Method)>> = match table.read("method", Field::at_least_one) {
        Ok(Some(names)) => names.into_iter().map(|name| Ok((name, methods.named_by(name)?))).collect(),
        Ok(None) => vec![methods.default_method().map(|method| (section.kind_field, method))],
        Err(reported) => vec![Err(reported)],
    };
    let form = form.and_then(|form| {
        let help = "add [data], or `minimize` or `maximize` under [objective]";
        form.ok_or_else(|| {
            section.kind_field.error("a fit needs an objective, and this study has none", help)
        })
    });
    parameters.require_free(section.kind_field)?;

    let sound_methods: Vec<&Method> = stages.iter().flatten().map(|(_, method)| method).collect();
    let can_begin = check_beginnings(parameters, &sound_methods, starts.unwrap_or(1));
    let problem = Problem { variables: parameters.variables()?, form: form?, exact_jacobian: true };
    let pipeline = check_all(stages.iter().map(|stage| {
        let (field, method) = borrowed(stage)?;
        // A missing bound, already reported, may be all that a method objects to.
        match method.objection(&problem).filter(|_| can_begin.is_ok() || !method.needs_bounds()) {
            Some((message, help)) => Err(field.error(message, help)),
            None => Ok(method.clone()),
        }
    }))?;
    can_begin?;

    let (starts, names) = (starts?, pipeline.iter().map(Method::name).collect::<Vec<_>>());
    let has_start = problem.variables.iter().any(|variable| variable.start.is_some());
    let first = match (has_start, starts) {
        (true, 1) => " at the `start` values",
        (true, _) => ", the first at the `start` values",
        (false, _) => " drawn from the bounds",
    };
    let text = format!("fit by {}, {}{first}", names.join(" then "), counted(starts as usize, "start"));
    table.notes.describe("experiment", text);
    let plan = Arc::new(FitPlan { pipeline, max_evaluations: max_evaluations? });
    Ok(Experiment::Fit { plan, starts, sigma_known: sigma_known? })
}

/// Every start needs somewhere to begin: the `start` values, or a box to draw from.
fn check_beginnings(parameters: &Parameters, methods: &[&Method], starts: u64) -> Checked<()> {
    if let Some(method) = methods.iter().find(|method| method.needs_bounds()) {
        let reason = format!("`{}` searches the box between the bounds", method.name());
        return parameters.require_bounds(&reason, "add the bounds, or use a method that needs only `start`");
    }
    if starts > 1 {
        let reason = "the starts after the first are drawn from the bounds";
        return parameters.require_bounds(reason, "add the bounds, or set starts = 1");
    }
    let checks = parameters.free.iter().map(|free| {
        let variable = free.variable?;
        if variable.start.is_none() && !variable.is_bounded() {
            let message = format!("{} needs a `start`, or both `min` and `max`", quoted(free.field.key()));
            return Err(free.field.key_error(message, "add one of the two: a fit has to begin somewhere"));
        }
        Ok(())
    });
    check_all(checks).map(drop)
}
