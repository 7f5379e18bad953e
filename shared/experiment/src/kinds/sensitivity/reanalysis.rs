//! The findings from a table of finished runs.

use sinodal_config::Warning;
use sinodal_method::sensitivity::{Chance, Runs};
use sinodal_report::wording::{count, percent, significant};

use super::findings::SensitivityFindings;
use super::finished_runs::{FinishedRuns, time_of};
use super::indices::responses_of;
use super::read::MOST_CHAOS_POINTS;
use super::settings::Method;
use super::{regression, warnings};
use crate::distributions;
use crate::findings::{Findings, warning};
use crate::study::Study;
use crate::work::batch::{BatchId, Halt};

/// Inputs count as correlated from this much, and from so many standard errors.
const TELLING_CORRELATION: f64 = 0.2;
const TELLING_ERRORS: f64 = 4.0;
/// Runs that span less of a parameter's distribution than this, by more than chance, leave the rest to guesswork.
const TELLING_SHARE: f64 = 0.8;

pub(super) fn find(study: &Study, table: &FinishedRuns) -> Result<Findings, Halt> {
    let FinishedRuns { question, responses: names, .. } = table;
    let (inputs, width) = (study.parameters.len(), names.len());
    // No batch holds its rows.
    let mut found = SensitivityFindings::new(question, BatchId([0; 16]), names.clone());
    found.distributions = distributions::find(width, &mut |add| {
        add(&table.values);
        Ok(())
    })?;

    let rows: Vec<&[f64]> = table.points.chunks(inputs).collect();
    let points: Vec<&[&[f64]]> = rows.chunk_by(|one, other| table.has_repeats && one == other).collect();
    let most = if question.method == Method::Chaos { MOST_CHAOS_POINTS as usize } else { usize::MAX };
    let repeats = points.iter().map(|own| own.len()).max().unwrap_or(1);
    let (mut runs, mut chance, mut values) =
        (Runs::new(inputs, width), Chance::new(width, repeats), &table.values[..]);
    let mut stream = sinodal_method::Stream::new(study.seed, "rows", 0);
    for (place, own) in points.iter().enumerate() {
        let responses = values.split_off(..own.len() * width).unwrap_or_default();
        // Each set of so many points is as likely as another to be taken.
        if stream.below((points.len() - place) as u64) < (most - runs.count()) as u64 {
            runs.add(own[0], responses);
        }
        if repeats > 1 && own.len() == repeats {
            chance.add(responses);
        }
    }
    (found.samples, found.dropped) = (runs.count() as u64 + table.dropped, table.dropped);

    let mut responses =
        responses_of(question, names, &Vec::from_iter(names.iter().map(|name| time_of(name))));
    let answer = match runs.count() as u64 >= question.least_samples() {
        true => regression::answer(question, &runs, study.seed, &mut responses),
        false => Err(format!(
            "the table has only {} different points, which are too few for any index",
            runs.count()
        )),
    };
    for (mut response, columns) in responses {
        response.chance = chance.estimate(columns, study.seed);
        found.responses.push(response);
    }
    let mut own = warnings::about_table(question, &found);
    if points.len() > runs.count() {
        let message = format!(
            "`chaos` took {} of the table's {} points, at random.",
            count(runs.count() as u64),
            count(points.len() as u64)
        );
        own.push(warning("table-thinned", message));
    }
    if question.method == Method::Chaos {
        own.extend(about_correlation(study, &runs).into_iter().chain(about_reach(study, &runs)));
    }
    let mut findings = Findings::new(study, 0, found);
    match answer {
        Ok(warnings) => findings.warnings.extend(warnings.into_iter().chain(own)),
        Err(failure) => findings.failure = Some(failure),
    }
    Ok(findings)
}

/// The strongest, if any is beyond chance.
fn about_correlation(study: &Study, runs: &Runs) -> Option<Warning> {
    let count = runs.count() as f64;
    let standardized = |column: &Vec<f64>| {
        let mean: f64 = column.iter().map(|value| value / count).sum();
        let reach = column.iter().map(|value| (value - mean).abs()).fold(0.0, f64::max);
        let scaled = || column.iter().map(|value| (value - mean) / reach);
        let length = scaled().map(|value| value * value).sum::<f64>().sqrt();
        Vec::from_iter(scaled().map(|value| value / length))
    };
    let columns: Vec<Vec<f64>> = runs.inputs.iter().map(standardized).collect();
    let pairs = (0..columns.len()).flat_map(|later| (0..later).map(move |earlier| [earlier, later]));
    let correlations = pairs
        .map(|pair| (pair, columns[pair[0]].iter().zip(&columns[pair[1]]).map(|(a, b)| a * b).sum::<f64>()));
    let telling =
        correlations.filter(|(_, own)| own.abs() > TELLING_CORRELATION.max(TELLING_ERRORS / count.sqrt()));
    let (pair, correlation) = telling.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let [one, other] = pair.map(|index| &study.parameters[index].name);
    let message = format!(
        "In the table, `{one}` and `{other}` have a correlation of {}. The indices are those of independent parameters, \
         and so rest on the polynomial where there are no runs. If one of them is a response, say so; else use `prcc`.",
        significant(correlation, 2)
    );
    Some(warning("correlated-inputs", message))
}

fn about_reach(study: &Study, runs: &Runs) -> Option<Warning> {
    let shares = study.parameters.iter().zip(&runs.inputs).map(|(parameter, column)| {
        let ends = [
            column.iter().copied().fold(f64::INFINITY, f64::min),
            column.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        ];
        (parameter.distribution().share_within(ends), &parameter.name)
    });
    let least = TELLING_SHARE.min(1.0 - 10.0 / runs.count() as f64);
    let (share, name) = shares.filter(|(share, _)| *share < least).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let message = format!(
        "The runs span only {} of the distribution that the study gives `{name}`. The indices rest on the polynomial \
         beyond them, which no interval allows for; state the range that the runs have.",
        percent(share)
    );
    Some(warning("extrapolated", message))
}
