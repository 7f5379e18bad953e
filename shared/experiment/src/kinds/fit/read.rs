//! A fit's pipeline and starts, and what they ask of the parameters.

use std::sync::Arc;

use sinodal_config::keys::Read;
use sinodal_config::keys::shape::Among;
use sinodal_config::wording::{counted, quoted};
use sinodal_config::{Checked, Field, Reported, borrowed, check_all, keys};
use sinodal_method::{DISCRETE_METHODS, FitPlan, Form, METHOD_NAMES, Method, Minimization};
use sinodal_study::{Parameters, Subject, TIMES};

use super::route::AUTO;
use super::settings::{Fit, Uncertainty};
use crate::kind::Section;
use crate::methods::Methods;
use crate::repeats::{self, REPEATS};

keys! { pub(super) KEYS:
    /// The method of a fit, or a list of methods that run one after another.
    METHOD = "method": OneOrList(&Among(METHOD_NAMES)) = AUTO;
    /// How many times to search, each time from another point.
    STARTS = "starts": Count(1..=10_000_000) = 1 => Size;
    /// The most evaluations that one start may spend.
    MAX_EVALUATIONS = "max_evaluations": Count(ONE_OR_MORE);
    ..REPEATS;
    ..INTERVAL_KEYS;
    ..TIMES;
}

keys! { INTERVAL_KEYS:
    /// The intervals to find, besides those from the standard errors.
    UNCERTAINTY = "uncertainty": OneOrList(&INTERVALS);
    /// How many resamples the bootstrap fits.
    BOOTSTRAP_SAMPLES = "bootstrap_samples": Count(FEWEST_RESAMPLES..=1_000_000) = 1000;
}

const INTERVALS: Among = Among(&["profile", "bootstrap"]);
/// With fewer, not one falls in the tail of a 95% interval.
const FEWEST_RESAMPLES: u64 = 40;

pub(super) fn read(section: &Section, subject: &dyn Subject) -> Checked<Fit> {
    let (table, methods, parameters) = (&section.table, section.methods, subject.parameters());
    let starts = table.value(STARTS);
    let max_evaluations = table.value(MAX_EVALUATIONS);
    let repeats = repeats::read(section, subject, 1);
    let stages: Vec<Checked<(Field, Method)>> = match table.read(METHOD, Field::at_least_one) {
        Ok(Some(names)) => names.into_iter().map(|name| Ok((name, methods.named_by(name)?))).collect(),
        Ok(None) => vec![methods.named(AUTO).map(|method| (section.kind_field, method))],
        Err(reported) => vec![Err(reported)],
    };
    let form = subject.form().and_then(|form| {
        let help = "add [data], or `minimize` or `maximize` under [objective]";
        form.ok_or_else(|| {
            section.kind_field.error("a fit needs an objective, and this study has none", help)
        })
    });
    let pass_over = |_: &Reported| table.pass_over(INTERVAL_KEYS);
    parameters.require_free(section.kind_field).inspect_err(pass_over)?;

    let sound_methods: Vec<&Method> = stages.iter().flatten().map(|(_, method)| method).collect();
    let can_begin = check_discrete(parameters, &stages)
        .and_then(|()| check_beginnings(parameters, &sound_methods, starts.unwrap_or(1)));
    let problem =
        Minimization::new(parameters.variables().inspect_err(pass_over)?, form.inspect_err(pass_over)?, true);
    let uncertainty = read_uncertainty(section, &problem.form, methods);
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
        _ if pipeline.first().is_some_and(|method| !method.needs_start()) => "",
        (true, 1) => " at the `start` values",
        (true, _) => ", the first at the `start` values",
        (false, _) => " drawn from the bounds",
    };
    let text = format!("fit by {}, {}{first}", names.join(" then "), counted(starts as usize, "start"));
    let over = repeats?
        .map_or(String::new(), |repeats| format!(", on the mean over {}", counted(repeats as usize, "seed")));
    table.notes.describe("experiment", text + &over);
    let plan = Arc::new(FitPlan { pipeline, max_evaluations: max_evaluations? });
    Ok(Fit { plan, starts, repeats: repeats?, uncertainty: uncertainty? })
}

fn read_uncertainty(section: &Section, form: &Form, methods: &Methods) -> Checked<Uncertainty> {
    let table = &section.table;
    let field = table.get(UNCERTAINTY)?;
    let asked = check_all(field.map(Field::members).unwrap_or_default().into_iter().map(|member| {
        let kind = INTERVALS.read(member)?;
        if !form.has_standard_errors() {
            let message =
                format!("a {kind} interval needs data and a sum of squares, a likelihood or a score");
            return Err(member.error(message, "remove it, or fit to [data] with the default `norm`"));
        }
        Ok(kind)
    }));
    let asked = asked.inspect_err(|_| table.pass_over(BOOTSTRAP_SAMPLES))?;
    let bootstrap_samples =
        asked.contains(&"bootstrap").then(|| table.value(BOOTSTRAP_SAMPLES)).transpose()?;
    table.set_aside(BOOTSTRAP_SAMPLES, field, "without \"bootstrap\" in `uncertainty`");
    Ok(Uncertainty { profile: asked.contains(&"profile"), bootstrap_samples, refit: methods.named("lm")? })
}

/// Some methods need more of a model than its form, which is known only once it is built.
pub(super) fn check_against_model(section: &Section, plan: &FitPlan, problem: &Minimization) {
    let names = section.table.peek(METHOD).map(Field::members).unwrap_or_default();
    for (stage, method) in plan.pipeline.iter().enumerate() {
        if let Some((message, help)) = method.objection_to_model(problem) {
            names.get(stage).unwrap_or(&section.kind_field).error(message, help);
        }
    }
}

/// A method that knows only real numbers may follow another: it fits the real parameters where that one ended, and
/// then at neighbouring values of the discrete ones.
fn check_discrete(parameters: &Parameters, stages: &[Checked<(Field, Method)>]) -> Checked<()> {
    let Some(free) = parameters.free.iter().find(|free| free.domain.is_discrete()) else { return Ok(()) };
    let what = format!(
        "{} is {}",
        quoted(&free.name),
        if free.domain.is_choice() { "a choice" } else { "a whole number" }
    );
    let checks = stages.iter().flatten().enumerate().map(|(position, (field, method))| {
        let name = method.name();
        // These read the model's form in all its parameters, and so cannot hold some.
        let needs_all = !method.needs_start() || ["differentiate-data", "integrate-data"].contains(&name);
        if DISCRETE_METHODS.contains(&name) || (position > 0 && !needs_all) {
            return Ok(());
        }
        let help = "use `auto`, `ga`, `es`, `anneal` or `cma-es`; a local method may follow one, as in [\"ga\", \"lm\"]";
        Err(field.error(format!("`{name}` moves only real numbers, and {what}"), help))
    });
    check_all(checks).map(drop)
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
    if methods.first().is_some_and(|method| !method.needs_start()) {
        return Ok(());
    }
    let checks = parameters.free.iter().map(|free| {
        let variable = free.variable?;
        if variable.start.is_none() && !variable.is_bounded() {
            let message = format!("{} needs a `start`, or both `min` and `max`", quoted(&free.name));
            return Err(free.field.key_error(message, "add one of the two: a fit has to begin somewhere"));
        }
        Ok(())
    });
    check_all(checks).map(drop)
}
