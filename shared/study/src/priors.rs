//! Priors, and the weight of each group of them.

use sinodal_config::{Checked, Field, Names, Table, key, keys};
use sinodal_problem::Prior;

use crate::objective::{Goal, PRIOR_WEIGHT, PRIOR_WEIGHTS};
use crate::parameters::Parameters;

key! {
    /// Adds ((value - mean) / sd)^2 to the objective of a study with data.
    pub PRIOR = "prior": Section(KEYS);
}

keys! { KEYS:
    /// The value that the prior favours.
    MEAN = "mean": Number(FINITE);
    /// The prior's standard deviation, which is in decades on a log scale.
    SD = "sd": Number(POSITIVE);
    /// A name by which `prior_weights` weighs this prior.
    GROUP = "group": Text;
}

#[derive(Clone, Copy)]
pub(crate) struct Declared<'a> {
    field: Field<'a>,
    prior: Prior,
    group: Option<&'a str>,
}

/// The `prior` key of free parameter number `parameter`.
pub(crate) fn declare<'a>(
    field: Field<'a>,
    parameter: usize,
    read_mean: impl FnOnce(Field<'a>) -> Checked<f64>,
) -> Checked<Declared<'a>> {
    let table = field.table(KEYS)?;
    let help = "write prior = { mean = 15, sd = 2 }";
    let mean = table.require(MEAN, help).and_then(read_mean);
    let sd = table.required(SD, help);
    let group = table.value(GROUP);
    Ok(Declared { field, prior: Prior { parameter, mean: mean?, sd: sd? }, group: group? })
}

/// The priors that count. Each is a term of a sum of squares, so it needs data.
pub(crate) fn read(parameters: &Parameters, objective: Checked<&Table>, goal: Checked<Goal>) -> Vec<Prior> {
    let declared: Vec<Declared> = parameters.free.iter().filter_map(|free| free.prior).collect();
    let cause = match goal {
        Ok(Goal::Data(_)) | Err(_) => return weigh(&declared, objective),
        Ok(Goal::Scalar(field)) => Some(field),
        Ok(Goal::None) => None,
    };
    declared.iter().for_each(|each| each.field.set_aside(cause, "to a study without [data]"));
    Vec::new()
}

/// A weight multiplies the squares of its group. At zero it switches them off, so that they count as no data.
fn weigh(declared: &[Declared], objective: Checked<&Table>) -> Vec<Prior> {
    let mut groups: Vec<&str> = declared.iter().filter_map(|each| each.group).collect();
    groups.sort_unstable();
    groups.dedup();
    let known = Names::new(&groups, "prior group");
    let mut weights = vec![1.0; groups.len()];
    for entry in objective.and_then(|table| table.entries(PRIOR_WEIGHTS)).unwrap_or_default() {
        let weight = entry.number_within(PRIOR_WEIGHT.0);
        if groups.is_empty() {
            entry.key_error("no prior has a `group`", "write prior = { mean = 1, sd = 2, group = \"NAME\" }");
        } else if let (Ok(group), Ok(weight)) = (known.position_of_key(entry), weight) {
            weights[group] = weight;
        }
    }
    let weighted = declared.iter().filter_map(|each| {
        let weight: f64 = each
            .group
            .and_then(|group| groups.binary_search(&group).ok())
            .map_or(1.0, |group| weights[group]);
        (weight > 0.0).then(|| Prior { sd: each.prior.sd / weight.sqrt(), ..each.prior })
    });
    weighted.collect()
}
