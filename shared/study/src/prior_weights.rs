//! The priors that count in the objective, with the weight of each group of them.

use sinodal_config::{Checked, Field, Names, Table};
use sinodal_method::PriorDensity;
use sinodal_order::Order;
use sinodal_stats::{PriorFamily, Scale};

use crate::objective::{Goal, PRIOR_WEIGHT, PRIOR_WEIGHTS};
use crate::parameters::Parameters;

/// The prior of each free parameter, where it counts. That takes data, and no `score`.
pub(crate) fn read(
    parameters: &Parameters,
    objective: Checked<&Table>,
    goal: Checked<Goal>,
    score: Option<Field>,
) -> Vec<Option<PriorDensity>> {
    let (cause, reason) = match goal {
        _ if score.is_some() => (score, "beside a `score`, which has no scale to weigh it by"),
        Ok(Goal::Data(_)) | Err(_) => return weigh(parameters, objective),
        Ok(Goal::Scalar(field)) => (Some(field), "to a study without [data]"),
        Ok(Goal::None) => (None, "to a study without [data]"),
    };
    parameters.free.iter().filter_map(|free| free.prior).for_each(|each| each.field.set_aside(cause, reason));
    objective.iter().for_each(|table| table.set_aside(PRIOR_WEIGHTS, cause, reason));
    vec![None; parameters.free.len()]
}

/// A weight multiplies the squares of its group. At zero it switches them off, so that they count as no data.
fn weigh(parameters: &Parameters, objective: Checked<&Table>) -> Vec<Option<PriorDensity>> {
    let mut groups: Vec<&str> = parameters.free.iter().filter_map(|free| free.prior?.group).collect();
    groups.order();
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
    let weighted = parameters.free.iter().map(|free| {
        let each = free.prior?;
        let weight: f64 = each
            .group
            .and_then(|group| groups.binary_search(&group).ok())
            .map_or(1.0, |group| weights[group]);
        let scale = if free.variable.ok()?.log { Scale::Log10 } else { Scale::Linear };
        let numbers = [scale.apply(each.mean), each.sd / weight.sqrt()];
        (weight > 0.0).then_some(PriorDensity::new(PriorFamily::Normal, numbers, scale))
    });
    weighted.collect()
}
