//! The priors that count in the objective, with the weight of each group of them.

use sinodal_config::{Checked, Names, Table};
use sinodal_method::PriorDensity;
use sinodal_order::Order;
use sinodal_stats::PriorFamily;

use crate::noise::{Criterion, ErrorModel};
use crate::objective::{Goal, PRIOR_WEIGHT, PRIOR_WEIGHTS};
use crate::parameters::Parameters;

/// The prior of each free parameter, where it counts. That takes data and no `score`, or else a posterior.
pub(crate) fn read(
    parameters: &Parameters,
    (objective, goal): (Checked<&Table>, Checked<Goal>),
    errors: Option<&ErrorModel>,
    is_posterior: bool,
) -> Vec<Option<PriorDensity>> {
    let criterion = errors.map(|errors| errors.criterion);
    if matches!(criterion, Some(Criterion::Residuals { .. })) && !is_posterior {
        let priors = parameters.free.iter().filter_map(|free| free.prior);
        for prior in priors.filter(|prior| prior.density.family != PriorFamily::Normal) {
            let help = "add likelihood = \"normal\" under [objective]";
            prior.field.key_error("a sum of squares takes only normal and log-normal priors", help);
        }
    }
    let (cause, reason) = match goal {
        _ if is_posterior => return weigh(parameters, objective),
        _ if matches!(criterion, Some(Criterion::Score(_))) => {
            (errors.and_then(|errors| errors.field), "beside a `score`, which has no scale to weigh it by")
        }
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
        let (ends, [first, second]) = (free.variable.ok()?.ends(), each.density.numbers);
        let density = PriorDensity { numbers: [first, second / weight.sqrt()], ..each.density };
        // A prior without a `distribution` is not cut at the bounds.
        (weight > 0.0).then(|| if density.is_of_value { density.truncated(ends) } else { density })
    });
    weighted.collect()
}
