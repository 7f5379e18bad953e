//! Where synthetic data are made, when no file says so.

use sinodal_config::wording::{counted, listed};
use sinodal_config::{Checked, Files, Names, Table, borrowed, keys};
use sinodal_expr::Input;
use sinodal_order::Order;
use sinodal_problem::{At, Observation};

use super::observed::{Observed, Study};
use crate::design::{Design, Places};
use crate::equations::Equations;
use crate::model::Family;
use crate::noise::{Criterion, NoiseNames};
use crate::simulator::Timing;
use crate::times;

keys! { pub(crate) KEYS:
    /// The times of synthetic data, in which a repeat is a replicate; or "file", for the rows of `file`.
    TIMES = "times": Either(&[&Either(times::SHAPES), &Among(&[OF_FILE])]);
    /// The outputs that synthetic data observe; without it, all.
    OUTPUTS = "outputs": OneOrList(&Text);
}

pub(super) const OF_FILE: &str = "file";
const MOST_VALUES: usize = 10_000_000;
/// The only covariate.
const TIME: Input = Input::Covariate(0);

/// Each chosen output at each time. It also gives the outline's words for that.
pub(crate) fn read(
    table: &Table,
    study: Study,
    equations: &mut Equations,
    files: &mut Files,
) -> Checked<(Observed, String)> {
    let Study { model, names, errors, .. } = study;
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
    let outputs = model.output_names()?;
    let measured =
        table.read(OUTPUTS, |field| Names::new(&outputs, "output").selected_by(field)).map(|chosen| {
            let mut measured: Vec<usize> = match chosen {
                Some(chosen) => chosen.into_iter().map(|(output, _)| output).collect(),
                None => (0..outputs.len()).collect(),
            };
            measured.order();
            measured
        });
    let time = if model.family == Family::Formula { Input::Column(0) } else { Input::Time };
    let noise_names = NoiseNames { covariates: vec![("t".to_owned(), TIME)], of_model: vec![(time, TIME)] };
    let (errors, measured) = (errors?, borrowed(&measured).map(Vec::as_slice));
    let noises = errors.lower(measured, &noise_names, &outputs, &equations.scope, &mut equations.graph);
    let (noises, times, measured) = (errors.check_keys(measured?, &outputs).and(noises)?, times?, measured?);
    if let Some(field) = times_field?.filter(|_| times.len() * measured.len() > MOST_VALUES) {
        let message = format!("synthetic data may have at most {MOST_VALUES} values");
        return Err(field.error(message, "use fewer times or fewer outputs"));
    }

    let distinct = times::distinct(&times);
    let has_rows_of_times = times_field?.is_some() && model.family != Family::Formula;
    let mut observations = Vec::with_capacity(times.len() * measured.len());
    for (observable, noise) in noises.iter().enumerate() {
        let weights = errors.weights_at(noise, &distinct, &equations.graph)?;
        for &time in &times {
            let record = times::row_of(&distinct, time);
            let at = if has_rows_of_times { At::Time(time) } else { At::Row(record) };
            let weight =
                if matches!(errors.criterion, Criterion::Residuals { .. }) { 1.0 } else { weights[record] };
            let observation =
                Observation { observable, condition: 0, at, record, weight, is_held_out: false };
            observations.extend((weights[record] > 0.0).then_some(observation));
        }
    }
    if observations.is_empty() {
        return Err(errors.report_no_weight(measured[0]));
    }
    let places = if times_field?.is_some() { Places::Times(distinct.clone()) } else { Places::Rows(1) };
    let observed = Observed {
        noise_names,
        noises,
        observations,
        covariates: vec![distinct],
        ..Observed::nothing(Design::without_file(model, names?, places, files)?)
    };
    let when = times_field?.map_or(String::new(), |_| format!(" at {}", counted(times.len(), "time")));
    Ok((observed, listed(measured.iter().map(|&output| outputs[output])) + &when))
}
