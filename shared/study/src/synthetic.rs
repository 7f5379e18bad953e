//! Synthetic data: the recipe under `[data]`.

use sinodal_config::wording::{counted, listed, number};
use sinodal_config::{Checked, Field, Names, Reported, Table, borrowed, key, keys};
use sinodal_expr::Input;
use sinodal_model::Definition;
use sinodal_problem::{Data, Noise, NoiseKind, Sample, Series, Synthetic, SyntheticError};

use crate::data::{DATA, Observations};
use crate::equations::{Equations, Predictors, Rows};
use crate::failures::explain;
use crate::model::{Family, Model};
use crate::parameters::{Parameters, bounds};
use crate::sigma::{FLOOR_ADVICE, Sigmas};
use crate::simulator::{SimulatorKind, Timing};
use crate::times;

key! {
    /// The value of each free parameter, and of any constant, with which synthetic data are made.
    pub TRUTH = "truth": Named(&Number(FINITE));
}

keys! { pub(crate) KEYS:
    /// The times of synthetic data, in which a repeat is a replicate.
    TIMES = "times": Either(times::SHAPES);
    /// The outputs that synthetic data observe; without it, all.
    OUTPUTS = "outputs": OneOrList(&Text);
    /// The noise that is added to synthetic data.
    NOISE = "noise": Section(NOISE_KEYS);
}

keys! { pub NOISE_KEYS:
    /// How the noise is drawn, and whether it is relative to the value.
    NOISE_KIND = "kind": Choice<NoiseKind>(NOISE_KINDS);
    /// The standard deviation of normal noise, or the half-width of uniform noise.
    NOISE_LEVEL = "level": Number(NOT_NEGATIVE);
    /// Whether one draw at each time serves every output.
    NOISE_SHARED = "shared": Boolean = false;
}

const NOISE_KINDS: &[(&str, NoiseKind)] = &[
    ("normal", NoiseKind::Normal),
    ("relative-normal", NoiseKind::RelativeNormal),
    ("relative-uniform", NoiseKind::RelativeUniform),
];
const MOST_VALUES: usize = 10_000_000;

/// The values that make the data.
pub(crate) struct Truth {
    pub(crate) free: Vec<f64>,
    /// A constant keeps its own value unless `truth` gives another.
    constants: Vec<Checked<f64>>,
}

pub(crate) fn read_truth<'a>(table: &Table<'a>, parameters: &Parameters<'a>) -> Checked<Truth> {
    let mut values = if parameters.free.is_empty() && table.get(TRUTH)?.is_none() {
        vec![None; parameters.constants.len()]
    } else {
        let truth = table.require(TRUTH, "give the true value of each free parameter: truth = { a = 1 }")?;
        parameters.read_table(truth, Field::number)?
    };
    let true_constants = values.split_off(parameters.free.len());
    let constants =
        parameters.constants.iter().zip(true_constants).map(|((_, own), truth)| truth.map_or(*own, Ok));
    let free: Vec<f64> = values.into_iter().flatten().collect();
    for (parameter, truth) in parameters.free.iter().zip(&free) {
        if let Ok(variable) = parameter.variable
            && !(variable.min..=variable.max).contains(truth)
        {
            let (name, bounds) = (parameter.field.key(), bounds(variable.min, variable.max));
            let message = format!("the true `{name}`, {}, is outside its bounds {bounds}", number(*truth));
            table.notes.warn("truth-outside-bounds", message);
        }
    }
    Ok(Truth { free, constants: constants.collect() })
}

pub(crate) fn read(
    table: &Table,
    truth: Checked<&Truth>,
    model: &Model,
    parameters: &Parameters,
    predictors: Checked<&Predictors>,
    sigmas: Checked<&Sigmas>,
    equations: &mut Equations,
) -> Checked<Observations> {
    let times_field = match (model.family, table.get(TIMES)) {
        (Family::Simulated(Timing::Timeless), Ok(Some(field))) => {
            Err(field.key_error("this model has no time", "remove `times`"))
        }
        (Family::Simulated(Timing::Timeless | Timing::Either), Ok(None)) => Ok(None),
        _ => table.require(TIMES, "write times = { from = 0, to = 10, count = 50 }, or a list").map(Some),
    };
    // Without time, each output is measured once.
    let times =
        times_field.and_then(|field| field.map_or(Ok(vec![0.0]), |field| times::read(field, model.clock)));
    let noise = table.read(NOISE, read_noise);
    let names = model.output_names()?;
    let outputs =
        table.read(OUTPUTS, |field| Names::new(&names, "output").selected_by(field)).map(|chosen| {
            let mut outputs: Vec<usize> = match chosen {
                Some(chosen) => chosen.into_iter().map(|(output, _)| output).collect(),
                None => (0..names.len()).collect(),
            };
            outputs.sort_unstable();
            outputs
        });
    let time = vec![("t".to_owned(), Input::Time)];
    let sigma_nodes = sigmas?.lower(borrowed(&outputs).map(Vec::as_slice), time, model, equations)?;
    let (times, noise, outputs, truth) = (times?, noise?, outputs?, truth?);
    if let Some(field) = times_field?.filter(|_| times.len() * outputs.len() > MOST_VALUES) {
        let message = format!("synthetic data may have at most {MOST_VALUES} values");
        return Err(field.error(message, "use fewer times or fewer outputs"));
    }

    let distinct = times_field?.map_or(Vec::new(), |_| times::distinct(&times));
    // Building the equations again would repeat their errors.
    table.notes.no_errors()?;
    let generator = Equations::build(model, parameters, &truth.constants, predictors);
    let nodes = generator.outputs.clone()?;
    let recipe = Synthetic {
        generator: Definition {
            kind: generator.kind(model, Rows::Times(distinct.clone()))?,
            graph: generator.graph,
            parameter_count: parameters.free.len(),
            outputs: outputs.iter().map(|&output| nodes[output]).collect(),
        },
        truth: truth.free.clone(),
        series: outputs.iter().zip(sigma_nodes).map(|(&output, sigma)| Series { output, sigma }).collect(),
        samples: times.iter().map(|&time| Sample { time, row: times::row_of(&distinct, time) }).collect(),
        noise,
    };
    let text = format!(
        "synthetic, {}{}, {}",
        listed(outputs.iter().map(|&output| names[output])),
        times_field?.map_or(String::new(), |_| format!(" at {}", counted(times.len(), "time"))),
        describe_noise(noise)
    );
    table.notes.describe("data", text);
    sigmas?.describe(&outputs, model)?;
    Ok(Observations { data: Data::Synthetic(Box::new(recipe)), rows: Rows::Times(distinct) })
}

pub fn read_noise(field: Field) -> Checked<Noise> {
    let table = field.table(NOISE_KEYS)?;
    let help = "write noise = { kind = \"relative-normal\", level = 0.1 }";
    let (kind, level) = (table.required(NOISE_KIND, help), table.required(NOISE_LEVEL, help));
    let shared = table.value(NOISE_SHARED);
    Ok(Noise { kind: kind?, level: level?, shared: shared? })
}

fn describe_noise(noise: Option<Noise>) -> String {
    let Some(noise) = noise else { return "without noise".to_owned() };
    let kind = listed(NOISE_KINDS.iter().filter(|(_, kind)| *kind == noise.kind).map(|(name, _)| name));
    format!("with {}{kind} noise of {}", if noise.shared { "shared " } else { "" }, number(noise.level))
}

/// Points at the key that kept the data from being made.
pub(crate) fn report(
    error: SyntheticError,
    reason: Option<String>,
    kinds: &[SimulatorKind],
    root: &Table,
    names: &[&str],
    sigmas: &Sigmas,
) -> Reported {
    let truth = root.peek(DATA).map(|data| &data.peek(TRUTH).unwrap_or(data).item.key_span);
    match error {
        SyntheticError::Truth(failure) => {
            let reason = reason.map_or(String::new(), |reason| format!(": {reason}"));
            root.notes.error(
                truth,
                format!("the model cannot be evaluated at the truth{reason}"),
                explain(&failure, kinds),
            )
        }
        SyntheticError::Value { output, time } => root.notes.error(
            truth,
            format!("at the truth, `{}` is not finite at t = {}", names[output], number(time)),
            "change the truth or the times, or leave it out of `outputs`",
        ),
        SyntheticError::Sigma { output, time, observed, sigma } => {
            let [time, observed, sigma] = [time, observed, sigma].map(number);
            let message = format!(
                "the sigma of `{}` at t = {time}, where {observed} is observed, is {sigma}, not a positive number",
                names[output]
            );
            root.notes.error(sigmas.field(output).map(|field| &field.item.span), message, FLOOR_ADVICE)
        }
    }
}
