//! What synthetic data are made from: the true values, and the noise.

use std::collections::BTreeMap;

use sinodal_config::wording::{listed, number};
use sinodal_config::{Checked, Field, Table, key, keys};
use sinodal_method::Domain;
use sinodal_problem::{Disturbance, DisturbanceKind, Observation};
use sinodal_stats::{Limits, Measurement};

use crate::domains::{VALUE, read_value};
use crate::free::{Free, bounds};
use crate::parameters::Parameters;

key! {
    /// The value of each free parameter, and of any constant, with which synthetic data are made.
    pub(crate) TRUTH = "truth": Named(&Either(&[&VALUE, &Named(&VALUE)]));
}

key! {
    /// The noise that is added to synthetic data; without it, a likelihood draws its own.
    pub(crate) NOISE = "noise": Section(NOISE_KEYS);
}

keys! { pub NOISE_KEYS:
    /// How the noise is drawn, and whether it is relative to the value.
    NOISE_KIND = "kind": Choice<DisturbanceKind>(NOISE_KINDS);
    /// The standard deviation of normal noise, or the half-width of uniform noise.
    NOISE_LEVEL = "level": Number(NOT_NEGATIVE);
    /// Whether one draw at each time serves every output.
    NOISE_SHARED = "shared": Boolean = false;
}

const NOISE_KINDS: &[(&str, DisturbanceKind)] = &[
    ("normal", DisturbanceKind::Normal),
    ("relative-normal", DisturbanceKind::RelativeNormal),
    ("relative-uniform", DisturbanceKind::RelativeUniform),
];

pub(crate) struct Recipe {
    /// Of each free parameter.
    pub(crate) truth: Vec<f64>,
    /// Of each constant, where it is given.
    pub(crate) constants: Vec<Option<f64>>,
    pub(crate) disturbance: Option<Disturbance>,
}

impl Recipe {
    /// `usual` gives the truth of a free parameter that the table leaves out, if it has one.
    pub(crate) fn read<'a>(
        table: &Table<'a>,
        parameters: &Parameters<'a>,
        usual: impl Fn(&Free) -> Option<f64>,
    ) -> Checked<Recipe> {
        let disturbance = table.read(NOISE, read_noise);
        let mut truth = if parameters.free.is_empty() && table.get(TRUTH)?.is_none() {
            vec![None; parameters.constants.len()]
        } else {
            let truth =
                table.require(TRUTH, "give the true value of each free parameter: truth = { a = 1 }")?;
            let domains: Vec<Domain> = parameters.domains().map(|(_, domain)| domain).collect();
            let read = |entry, index: usize| match &domains[index] {
                // That a constant is written as a whole number does not make it one.
                Domain::Whole if index >= parameters.free.len() => read_value(entry, &Domain::Real),
                domain => read_value(entry, domain),
            };
            parameters.read_table_or(truth, read, usual)?
        };
        let constants = truth.split_off(parameters.free.len());
        let truth: Vec<f64> = truth.into_iter().flatten().collect();
        for (parameter, truth) in parameters.free.iter().zip(&truth) {
            if let Ok(variable) = parameter.variable
                && !(variable.min..=variable.max).contains(truth)
            {
                let (name, bounds) = (&parameter.name, bounds(variable.min, variable.max));
                let message =
                    format!("the true `{name}`, {}, is outside its bounds {bounds}", number(*truth));
                table.notes.warn("truth-outside-bounds", message);
            }
        }
        Ok(Recipe { truth, constants, disturbance: disturbance? })
    }

    /// For the outline.
    pub(crate) fn describe(&self, what: &str, has_likelihood: bool) -> String {
        let noise = match self.disturbance {
            None if has_likelihood => "drawn from the likelihood".to_owned(),
            None => "without noise".to_owned(),
            Some(Disturbance { kind, level, shared }) => {
                let kind = listed(NOISE_KINDS.iter().filter(|(_, own)| *own == kind).map(|(name, _)| name));
                format!("with {}{kind} noise of {}", if shared { "shared " } else { "" }, number(level))
            }
        };
        format!("synthetic, {what}, {noise}")
    }
}

pub fn read_noise(field: Field) -> Checked<Disturbance> {
    let table = field.table(NOISE_KEYS)?;
    let help = "write noise = { kind = \"relative-normal\", level = 0.1 }";
    let (kind, level) = (table.required(NOISE_KIND, help), table.required(NOISE_LEVEL, help));
    let shared = table.value(NOISE_SHARED);
    Ok(Disturbance { kind: kind?, level: level?, shared: shared? })
}

/// The limits of detection that a file's `measurements` show. A cell that is not censored has the nearest
/// limits of its output that it lies between.
pub(crate) fn limits(observations: &[Observation], measurements: &[Measurement]) -> Vec<Limits> {
    let mut shown = BTreeMap::<usize, Vec<Measurement>>::new();
    for (observation, measurement) in observations.iter().zip(measurements) {
        if measurement.is_censored() {
            let known = shown.entry(observation.observable).or_default();
            known.extend((!known.contains(measurement)).then_some(*measurement));
        }
    }
    let of = |(observation, measurement): (&Observation, &Measurement)| {
        let (value, mut limits) = (measurement.number(), Limits::NONE);
        for known in shown.get(&observation.observable).into_iter().flatten() {
            match *known {
                Measurement::Below(limit) if limit <= value => limits.low = limits.low.max(limit),
                Measurement::Above(limit) if limit >= value => limits.high = limits.high.min(limit),
                _ => {}
            }
        }
        limits
    };
    observations.iter().zip(measurements).filter(|_| !shown.is_empty()).map(of).collect()
}
