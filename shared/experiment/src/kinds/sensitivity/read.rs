//! `[experiment]` of kind `sensitivity`.

use std::sync::Arc;

use sinodal_config::wording::{counted, number, quoted};
use sinodal_config::{Checked, Field, check_all, keys};
use sinodal_method::sensitivity::{Analysis, Local, Morris, Sobol};
use sinodal_method::{Design, Rounding, Sampling};
use sinodal_problem::Parameter;
use sinodal_study::{CORRELATIONS, Joint, Parameters, RESPONSES, Subject, TIMES};

use super::settings::{METHODS, Method, Question, Sensitivity};
use crate::kind::Section;
use crate::repeats::{self, REPEATS};

keys! { pub(super) KEYS:
    ..METHOD_KEYS;
    /// How to measure sensitivity.
    METHOD = "method": Choice<Method>(METHODS);
    ..RESPONSES;
    ..TIMES;
    ..REPEATS;
}

keys! { METHOD_KEYS:
    /// The base sample of `sobol`, best a power of two, or the points of `chaos` and `prcc`. With `precision`, the most.
    SAMPLES = "samples": Count(2..=MOST_SAMPLES) => Size;
    /// Whether `sobol` and `chaos` give indices for pairs of factors too.
    SECOND_ORDER = "second_order": Boolean = false;
    /// How many trajectories `morris` follows. With `precision`, the most.
    TRAJECTORIES = "trajectories": Count(2..=MOST_SAMPLES) => Size;
    /// How many levels the grid of `morris` has: an even number.
    LEVELS = "levels": Count(2..=1000) = 4;
    /// The sample doubles until no 95% interval is wider than this.
    PRECISION = "precision": Number(POSITIVE);
    /// A table of finished runs, which `chaos` and `prcc` read in place of a model.
    FILE = "file": Path => Size;
    ..CORRELATIONS;
}

const MOST_SAMPLES: u64 = 1 << 32;
/// Half the dimensions of the Sobol sequence.
const MOST_PARAMETERS: usize = 555;
const MOST_SECOND_ORDER_FACTORS: usize = 100;
/// Over all responses. It bounds the memory of the bootstrap.
const MOST_INDICES: usize = 50_000;
/// A regression holds all its points, and any method the rows of one sample. This bounds the numbers in them.
const MOST_HELD: u64 = 1 << 24;
/// The time of an expansion grows with its points, and with more, `sobol` is the better method.
pub(super) const MOST_CHAOS_POINTS: u64 = 1 << 14;
/// The fewest that tell a seed's noise from the parameters' effects.
const USUAL_REPEATS: u64 = 2;
/// The share by which rounding may change the step of a local sensitivity.
const STEP_ERROR: f64 = 0.01;

pub(super) fn read_method<'a>(section: &Section<'a>) -> Checked<(Field<'a>, Method)> {
    let field = section
        .table
        .require(METHOD, "write method = \"sobol\", \"morris\", \"chaos\", \"prcc\" or \"local\"");
    let method =
        field.and_then(|field| METHOD.read(field)).inspect_err(|_| section.table.pass_over(METHOD_KEYS))?;
    Ok((field?, method))
}

pub(super) fn file_of<'a>(section: &Section<'a>) -> Option<Field<'a>> {
    section.table.get(FILE).ok()?
}

pub(super) fn read(
    section: &Section,
    subject: &dyn Subject,
    response_count: Checked<usize>,
) -> Checked<Sensitivity> {
    let (table, parameters) = (&section.table, subject.parameters());
    let has_free = parameters.require_free(section.kind_field);
    let repeats = repeats::read(section, subject, USUAL_REPEATS);
    let (field, method) = read_method(section)?;
    let (name, is_drawn) = (method.name(), method != Method::Local);

    let precision = if is_drawn { table.value(PRECISION) } else { Ok(None) };
    let correlations = if is_drawn { table.get(CORRELATIONS) } else { Ok(None) };
    let has_second_order = read_second_order(section, method);
    let size = read_size(section, method, table.peek(PRECISION).is_some());
    let levels = if method == Method::Morris { read_levels(section) } else { Ok(0) };
    table.set_aside(METHOD_KEYS, Some(field), &format!("to the method `{name}`"));
    if is_drawn {
        parameters.require_distributions(&format!("the method `{name}` draws its values"))?;
    }
    has_free?;

    let joint = parameters.joint(correlations?)?;
    let question = Question {
        precision: precision?,
        ..question(section, (field, method), parameters, joint, has_second_order?)?
    };
    let (inputs, seed, responses, repeats) =
        (question.inputs.clone(), section.seed, response_count?, repeats?);
    check_index_count(field, &question, responses)?;
    let samples = samples_within_limits(section, &question, size?, responses)?;
    let analysis = match method {
        Method::Sobol => Sobol::new(samples, inputs, question.has_second_order, seed).map(Analysis::Sobol),
        Method::Morris => {
            Ok(Analysis::Morris(Morris { trajectories: samples, levels: levels?, inputs, seed }))
        }
        Method::Local => Ok(read_local(parameters, subject.truth())?),
        Method::Chaos | Method::Prcc => {
            Design::new(&Sampling::Sobol { samples }, parameters.free.len(), seed)
                .map(|design| Analysis::Scatter(design, inputs))
        }
    };
    let analysis =
        analysis.map_err(|message| table.error(message, "use fewer points or fewer free parameters"))?;
    let sensitivity = Sensitivity { question, analysis, repeats };
    check_repeats(table.peek(REPEATS).unwrap_or(field), &sensitivity, responses)?;
    table.notes.describe("experiment", outline(&sensitivity));
    Ok(sensitivity)
}

pub(super) fn read_second_order(section: &Section, method: Method) -> Checked<bool> {
    if matches!(method, Method::Sobol | Method::Chaos) {
        section.table.value(SECOND_ORDER)
    } else {
        Ok(false)
    }
}

/// `None` where a `precision` is left to decide.
fn read_size(section: &Section, method: Method, has_precision: bool) -> Checked<Option<u64>> {
    let (key, help) = match method {
        Method::Local => return Ok(Some(1)),
        Method::Morris => (TRAJECTORIES, "write trajectories = 50"),
        Method::Sobol => (
            SAMPLES,
            "write the size of the base sample, best a power of two, as in samples = 4096; or a `precision`",
        ),
        Method::Chaos | Method::Prcc => {
            (SAMPLES, "write the number of points, as in samples = 256; or a `precision`, or a `file`")
        }
    };
    if has_precision { section.table.value(key) } else { section.table.required(key, help).map(Some) }
}

fn read_levels(section: &Section) -> Checked<u64> {
    let levels = section.table.read(LEVELS, |field| match LEVELS.read(field)? {
        levels if levels % 2 == 0 => Ok(levels),
        levels => Err(field.error(
            format!("Morris's method needs an even number of levels, not {levels}"),
            "write 4, 6 or 8: with an odd number, some levels are visited more than others",
        )),
    });
    Ok(levels?.unwrap_or(LEVELS.default_value()))
}

/// Refuses the parameters that `method` cannot take.
pub(super) fn question(
    section: &Section,
    (field, method): (Field, Method),
    parameters: &Parameters,
    Joint { mut inputs, dependent, correlations }: Joint,
    has_second_order: bool,
) -> Checked<Question> {
    let (name, free) = (method.name(), &parameters.free);
    let mut factors: Vec<String> = free.iter().map(|free| free.name.clone()).collect();
    if method.has_groups() {
        (factors, inputs.factors) = parameters.factors()?.into_iter().unzip();
    }
    check_all(dependent.into_iter().map(|(pair, cause)| {
        let [one, other] = pair.map(|index| quoted(&free[index].name));
        let share_a_group =
            inputs.factors.iter().any(|members| pair.iter().all(|index| members.contains(index)));
        match method {
            Method::Chaos => Err(cause.error(
                format!("`chaos` needs independent parameters, and {one} and {other} are not"),
                "use `sobol` with both in one `group`, or `prcc`",
            )),
            Method::Sobol | Method::Morris if !share_a_group => Err(cause.error(
                format!("`{name}` moves one factor at a time, and {one} and {other} move together"),
                "give both the same `group`, or use `prcc`",
            )),
            _ => Ok(()),
        }
    }))?;
    check_all(free.iter().map(|free| match method {
        Method::Local if free.domain.is_discrete() => Err(free.field.key_error(
            format!(
                "`local` takes derivatives, and there is none by the whole number or choice {}",
                quoted(&free.name)
            ),
            "make it a constant, or use `morris`",
        )),
        Method::Prcc if !free.domain.is_ordered() => Err(free.field.key_error(
            format!("`prcc` ranks values, and the words of {} have no order", quoted(&free.name)),
            "use `chaos` or `sobol`, or vary it under [robustness.vary]",
        )),
        _ => Ok(()),
    }))?;
    let help = "screen them with method = \"morris\", and make constants of those that do not matter";
    if has_second_order && factors.len() > MOST_SECOND_ORDER_FACTORS {
        let message = format!(
            "`second_order` takes at most {MOST_SECOND_ORDER_FACTORS} free parameters, not {}",
            factors.len()
        );
        return Err(section.table.error(message, help));
    }
    if !matches!(method, Method::Morris | Method::Local) && free.len() > MOST_PARAMETERS {
        let message = format!(
            "the method `{name}` takes at most {MOST_PARAMETERS} free parameters, not {}",
            free.len()
        );
        return Err(field.error(message, help));
    }
    Ok(Question {
        method,
        inputs: Arc::new(inputs),
        factors,
        correlations,
        has_second_order,
        precision: None,
    })
}

pub(super) fn check_index_count(field: Field, question: &Question, responses: usize) -> Checked<()> {
    let factors = question.factors.len();
    let pairs = if question.has_second_order { factors * (factors - 1) / 2 } else { 0 };
    let each =
        if matches!(question.method, Method::Sobol | Method::Chaos) { 2 * factors + pairs } else { factors };
    if each * responses > MOST_INDICES {
        let help = format!("keep to {MOST_INDICES}, with fewer responses, times or free parameters");
        return Err(field.error(format!("this makes {} indices", each * responses), help));
    }
    Ok(())
}

fn samples_within_limits(
    section: &Section,
    question: &Question,
    asked: Option<u64>,
    responses: usize,
) -> Checked<u64> {
    let held = MOST_HELD / (question.inputs.marginals.len() + responses) as u64;
    let (most, usual) = match question.method {
        Method::Chaos => (held.min(MOST_CHAOS_POINTS), 1 << 12),
        Method::Prcc => (held, 1 << 16),
        Method::Morris => (MOST_SAMPLES, 1 << 14),
        Method::Sobol => (MOST_SAMPLES, 1 << 20),
        Method::Local => return Ok(1),
    };
    let (least, Some(asked)) = (question.least_samples(), asked) else { return Ok(usual.min(most)) };
    if (least..=most).contains(&asked) {
        return Ok(asked);
    }
    let message =
        format!("here `{}` takes from {least} to {most} points, not {asked}", question.method.name());
    let help = if asked < least {
        "use more"
    } else {
        "use fewer; for a model that allows so many, `sobol` has no limit"
    };
    Err(section.table.peek(SAMPLES).unwrap_or(section.kind_field).error(message, help))
}

fn check_repeats(field: Field, sensitivity: &Sensitivity, responses: usize) -> Checked<()> {
    let (method, Some(repeats)) = (sensitivity.question.method, sensitivity.repeats) else { return Ok(()) };
    let (message, help) = match method {
        Method::Local => (
            "`local` takes differences over tiny steps, and those of a stochastic program are noise".into(),
            "use `morris`",
        ),
        Method::Sobol | Method::Morris if repeats < USUAL_REPEATS => (
            format!("with one repeat, `{}` cannot tell the seed's part from the parameters'", method.name()),
            "write repeats = 2 or more",
        ),
        _ if sensitivity.rows_per_sample() * responses as u64 > MOST_HELD
            || sensitivity.analysis.point_count().checked_mul(repeats).is_none() =>
        {
            ("these repeats make one sample too large to hold".into(), "use fewer, and more samples")
        }
        _ => return Ok(()),
    };
    Err(field.error(message, help))
}

fn outline(Sensitivity { question, analysis, repeats }: &Sensitivity) -> String {
    let samples = match question.method {
        Method::Sobol => format!("{} base samples, ", analysis.samples()),
        Method::Morris => format!("{} trajectories, ", analysis.samples()),
        _ => String::new(),
    };
    let until = question
        .precision
        .map_or(String::new(), |precision| format!("to a precision of {}, with at most ", number(precision)));
    let each =
        repeats.map_or(String::new(), |repeats| format!(", each with {}", counted(repeats as usize, "seed")));
    format!(
        "sensitivity by {}: {until}{samples}{}{each}",
        question.method.name(),
        counted(analysis.point_count() as usize, "point")
    )
}

/// Each parameter is at its `start`, else its truth, else its median.
fn read_local(parameters: &Parameters, truth: Checked<Option<&[f64]>>) -> Checked<Analysis> {
    let truth = truth?;
    let axes = check_all(parameters.free.iter().enumerate().map(|(index, free)| {
        let variable = free.variable?;
        let distribution = free.distribution()?;
        let is_allowed =
            |value: &f64| (variable.min..=variable.max).contains(value) && (*value > 0.0 || !variable.log);
        let truth = truth.map(|truth| truth[index]).filter(is_allowed);
        let has_median = distribution.is_proper();
        let value = variable.start.or(truth).or_else(|| has_median.then(|| distribution.quantile(0.5)));
        value.map(|value| (distribution, value)).ok_or_else(|| {
            let message = format!("{} has no value to take the derivatives at", quoted(&free.name));
            free.field.key_error(message, "give it a `start`, or make it a constant")
        })
    }))?;
    let (distributions, point): (Vec<_>, Vec<_>) = axes.into_iter().unzip();
    Ok(Analysis::Local(Local::new(&distributions, point)))
}

/// A point at a time, since all of them together grow as the square of the parameters.
pub(super) fn check_steps(
    analysis: &Analysis,
    roundings: &[Option<Rounding>],
    parameters: &Parameters,
    free: &[Parameter],
) {
    let centres = analysis.points(0..1);
    for point in 1..analysis.point_count() {
        let values = analysis.points(point..point + 1);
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
