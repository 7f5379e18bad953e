//! Whether fits are of the same data. The names of outputs and conditions may differ, and so may the error models.

use std::cmp::Ordering;

use sinodal_config::Units;
use sinodal_config::wording::{number, quoted};
use sinodal_order::{Order, natural};
use sinodal_problem::{Censoring, SimulationRow};

use super::Candidate;

const MEND: &str = "their likelihoods cannot be compared, so fit the same rows of the same file in each";

/// Puts each fit's measurements in one order, or says how the data of two differ.
pub(super) fn pair_measurements(fits: &mut [Candidate]) -> Result<(), String> {
    let place_of = |fit: &Candidate, name: &str| {
        fit.simulation
            .coordinates
            .iter()
            .position(|own| Units::declared_name(own) == Units::declared_name(name))
    };
    // One model may read a predictor that another does without.
    let is_shared = |name: &&String| fits.iter().all(|fit| place_of(fit, name).is_some());
    let shared: Vec<String> = fits[0].simulation.coordinates.iter().filter(is_shared).cloned().collect();
    let mut keys = Vec::new();
    for fit in fits.iter_mut() {
        let (rows, places) =
            (&fit.simulation.rows, Vec::from_iter(shared.iter().filter_map(|name| place_of(fit, name))));
        let weights = fit.run.study.evaluator.weights_of_rows();
        let fitted = rows.iter().enumerate().filter(|(_, row)| !row.is_held_out);
        let mut keyed: Vec<(Vec<f64>, usize)> = fitted
            .filter_map(|(index, row)| Some((key_of(row, &places, weights.get(index).copied()?)?, index)))
            .collect();
        // Equal measurements of different subjects then pair with their own.
        let condition = |index: usize| rows[index].conditioning.as_ref().map_or("", |names| &names.condition);
        keyed.order_by(|a, b| compare(&a.0, &b.0).then_with(|| natural(condition(a.1), condition(b.1))));
        let (own, measurements): (Vec<_>, _) = keyed.into_iter().unzip();
        fit.measurements = measurements;
        keys.push(own);
    }
    for (other, own) in fits.iter().zip(&keys).skip(1) {
        let names = [fits[0].name, other.name].map(quoted);
        let refusal =
            |how: String| format!("{} and {} are fits of different data: {how}; {MEND}", names[0], names[1]);
        if own.len() != keys[0].len() {
            return Err(refusal(format!("they fit {} and {} measurements", keys[0].len(), own.len())));
        }
        if let Some((first, second)) = keys[0].iter().zip(own).find(|(a, b)| a != b) {
            if first[..first.len() - 1] == second[..second.len() - 1] {
                return Err(refusal(
                    "they give the measurements different weights in the likelihood".to_owned(),
                ));
            }
            let (key, owner) =
                if compare(first, second).is_lt() { (first, &names[0]) } else { (second, &names[1]) };
            let places =
                shared.iter().zip(key).map(|(name, value)| format!(" at {name} = {}", number(*value)));
            let value = number(key[shared.len()]);
            return Err(refusal(format!(
                "only {owner} has the measurement {value}{}",
                String::from_iter(places)
            )));
        }
    }
    Ok(())
}

/// Its shared coordinates, its value, the side on which it is censored, and its weight in a likelihood.
/// Adding zero takes the sign from -0.
fn key_of(row: &SimulationRow, places: &[usize], weight: f64) -> Option<Vec<f64>> {
    let side = match row.censoring {
        Some(Censoring::Below) => -1.0,
        None => 0.0,
        Some(Censoring::Above) => 1.0,
    };
    Some(
        places
            .iter()
            .map(|&place| row.coordinates[place])
            .chain([row.observed?, side, weight])
            .map(|value| value + 0.0)
            .collect(),
    )
}

fn compare(a: &[f64], b: &[f64]) -> Ordering {
    a.iter().zip(b).fold(Ordering::Equal, |order, (a, b)| order.then(a.total_cmp(b)))
}
