//! `[experiment]` of kind `sensitivity`.

use sinodal_config::wording::{counted, quoted};
use sinodal_config::{Checked, check_all, keys};
use sinodal_method::sensitivity::{Analysis, Local, Morris, Sobol};
use sinodal_method::{Distribution, Rounding};
use sinodal_problem::Parameter;
use sinodal_study::{Parameters, RESPONSES, TIMES};

use crate::kind::Section;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Sobol,
    Morris,
    Local,
}

keys! { pub(super) KEYS:
    ..METHOD_KEYS;
    /// How to measure sensitivity.
    METHOD = "method": Choice<Method>(METHODS);
    ..RESPONSES;
    ..TIMES;
}

keys! { METHOD_KEYS:
    /// The size of the base sample of `sobol`, best a power of two.
    SAMPLES = "samples": Count(2..=MOST_SAMPLES) => Size;
    /// Whether `sobol` gives indices for pairs of parameters too.
    SECOND_ORDER = "second_order": Boolean = false;
    /// How many trajectories `morris` follows.
    TRAJECTORIES = "trajectories": Count(2..=MOST_SAMPLES) => Size;
    /// How many levels the grid of `morris` has: an even number.
    LEVELS = "levels": Count(2..=1000) = 4;
}

const METHODS: &[(&str, Method)] =
    &[("sobol", Method::Sobol), ("morris", Method::Morris), ("local", Method::Local)];
const MOST_SAMPLES: u64 = 1 << 32;
/// Half the dimensions of the Sobol sequence.
const MOST_SOBOL_PARAMETERS: usize = 555;
const MOST_SECOND_ORDER_PARAMETERS: usize = 100;
/// Over all responses. It bounds the memory of the bootstrap.
const MOST_INDICES: usize = 50_000;
/// The share by which rounding may change the step of a local sensitivity.
const STEP_ERROR: f64 = 0.01;

pub(super) fn read(
    section: &Section,
    parameters: &Parameters,
    truth: Checked<Option<&[f64]>>,
    response_count: Checked<usize>,
) -> Checked<Analysis> {
    let table = &section.table;
    let has_free = parameters.require_free(section.kind_field);
    let field = table.require(METHOD, "write method = \"sobol\", \"morris\" or \"local\"");
    let method = field.and_then(|field| METHOD.read(field)).inspect_err(|_| table.pass_over(METHOD_KEYS))?;
    let (field, dimensions) = (field?, parameters.free.len());
    let analysis = match method {
        Method::Sobol => read_sobol(section, dimensions),
        Method::Morris => read_morris(section, dimensions),
        Method::Local => read_local(parameters, truth),
    };
    let name = field.as_written();
    table.set_aside(METHOD_KEYS, Some(field), &format!("to the method `{name}`"));
    if !matches!(method, Method::Local) {
        parameters.require_distributions(&format!("the method `{name}` draws its values"))?;
    }
    has_free?;

    let analysis = analysis?;
    let (indices_each, samples) = match &analysis {
        Analysis::Sobol(sobol) => (sobol.index_count(), format!("{} base samples, ", analysis.samples())),
        Analysis::Morris(_) => (dimensions, format!("{} trajectories, ", analysis.samples())),
        Analysis::Local(_) => (dimensions, String::new()),
    };
    let indices = indices_each * response_count?;
    if indices > MOST_INDICES {
        let help = format!("keep to {MOST_INDICES}, with fewer responses, times or free parameters");
        return Err(field.error(format!("this makes {indices} indices"), help));
    }
    let points = counted(analysis.point_count() as usize, "point");
    table.notes.describe("experiment", format!("sensitivity by {name}: {samples}{points}"));
    Ok(analysis)
}

fn read_sobol(section: &Section, dimensions: usize) -> Checked<Analysis> {
    let table = &section.table;
    let help = "write the size of the base sample, best a power of two, as in samples = 4096";
    let samples = table.required(SAMPLES, help);
    let has_second_order = table.value(SECOND_ORDER)?;
    let (most, what) = if has_second_order {
        (MOST_SECOND_ORDER_PARAMETERS, "`second_order`")
    } else {
        (MOST_SOBOL_PARAMETERS, "the method `sobol`")
    };
    let help = "screen them with method = \"morris\", and make constants of those that do not matter";
    if dimensions > most {
        return Err(
            table.error(format!("{what} takes at most {most} free parameters, not {dimensions}"), help)
        );
    }
    let sobol = Sobol::new(samples?, dimensions, has_second_order, section.seed);
    sobol.map(Analysis::Sobol).map_err(|message| table.error(message, help))
}

fn read_morris(section: &Section, dimensions: usize) -> Checked<Analysis> {
    let table = &section.table;
    let trajectories = table.required(TRAJECTORIES, "write trajectories = 50");
    let levels = table.read(LEVELS, |field| match LEVELS.read(field)? {
        levels if levels % 2 == 0 => Ok(levels),
        levels => Err(field.error(
            format!("Morris's method needs an even number of levels, not {levels}"),
            "write 4, 6 or 8: with an odd number, some levels are visited more than others",
        )),
    });
    Ok(Analysis::Morris(Morris {
        trajectories: trajectories?,
        levels: levels?.unwrap_or(LEVELS.default_value()),
        dimensions,
        seed: section.seed,
    }))
}

/// Each parameter is at its `start`, else its truth, else its median.
fn read_local(parameters: &Parameters, truth: Checked<Option<&[f64]>>) -> Checked<Analysis> {
    let truth = truth?;
    let axes = check_all(parameters.free.iter().enumerate().map(|(index, free)| {
        let variable = free.variable?;
        let distribution = Distribution { variable, normal: free.normal? };
        let is_allowed =
            |value: &f64| (variable.min..=variable.max).contains(value) && (*value > 0.0 || !variable.log);
        let truth = truth.map(|truth| truth[index]).filter(is_allowed);
        let has_median = variable.is_bounded() || distribution.normal.is_some();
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
