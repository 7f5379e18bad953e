//! How well a fit agrees with its data, in the summary, on the terminal and in the report.

use serde_json::{Value, json};
use sinodal_config::Units;
use sinodal_problem::{Agreement, Statistics};
use sinodal_report::terminal::{entries, figure, printable, table, tallied};
use sinodal_report::wording::{counted, significant, three_decimals};
use sinodal_report::{Document, Table, TableCell};

const FIGURES: [(&str, &str); 4] = [("rmse", "RMSE"), ("r2", "r²"), ("nse", "NSE"), ("kge", "KGE")];

pub(super) fn summary(statistics: &Statistics) -> Value {
    let by_output = |all: &[(String, Agreement)]| -> Value {
        Value::Object(all.iter().map(|(name, agreement)| (name.clone(), json!(agreement))).collect())
    };
    let mut summary = json!(statistics);
    summary["outputs"] = by_output(&statistics.outputs);
    summary["holdout"] = by_output(&statistics.holdout);
    summary
}

/// From their [`summary`], which is null for a fit without data.
pub(super) fn account(statistics: &Value) -> String {
    if statistics.is_null() {
        return String::new();
    }
    let (observations, freedom) = (&statistics["observations"], &statistics["degrees_of_freedom"]);
    let mut line =
        format!("{}, {} of freedom", tallied(observations, "observation"), tallied(freedom, "degree"));
    if !statistics["aic"].is_null() {
        line += &format!(", AIC {}", figure(&statistics["aic"], 6));
    }
    let rows = [("outputs", ""), ("holdout", " (held out)")].into_iter().flat_map(|(key, note)| {
        entries(&statistics[key]).map(move |(name, agreement)| {
            let figures = FIGURES.iter().map(|(key, _)| figure(&agreement[key], 4));
            [printable(name) + note].into_iter().chain(figures).collect()
        })
    });
    let header: Vec<&str> = ["output"].into_iter().chain(FIGURES.map(|(_, heading)| heading)).collect();
    format!("{line}\n{}", table(&header, rows))
}

pub(super) fn describe(document: &mut Document, statistics: &Statistics, units: &Units) {
    let mut sentence = format!(
        "The fit to {} leaves {} of freedom.",
        counted(statistics.observations, "measurement"),
        counted(statistics.degrees_of_freedom, "degree")
    );
    if let (Some(likelihood), Some(aic), Some(bic)) =
        (statistics.log_likelihood, statistics.aic, statistics.bic)
    {
        let [likelihood, aic, bic] = [likelihood, aic, bic].map(|value| format!("{value:.2}"));
        sentence += &format!(" Its log-likelihood is {likelihood}, its AIC {aic} and its BIC {bic}.");
    }
    document.say(sentence);

    let caption = "How closely the model follows each output. RMSE is in the output's own units; the others are 1 for a perfect fit.";
    let mut table = Table::new(
        caption,
        ["output", "data", "measurements"].into_iter().chain(FIGURES.map(|(_, heading)| heading)),
    );
    let fitted = if statistics.holdout.is_empty() { "" } else { "fitted" };
    for (data, outputs) in [(fitted, &statistics.outputs), ("held out", &statistics.holdout)] {
        for (name, Agreement { observations, rmse, r2, nse, kge }) in outputs {
            let labels =
                [TableCell::Text(units.label(name)), TableCell::text(data), TableCell::count(*observations)];
            table.rows.push(
                labels
                    .into_iter()
                    .chain([TableCell::number(*rmse, 3)])
                    .chain([r2, nse, kge].map(|score| TableCell::Number(score.map(score_in_words))))
                    .collect(),
            );
        }
    }
    document.tables.push(table.trimmed());
}

/// A hopeless fit can have a score of minus many millions.
fn score_in_words(score: f64) -> String {
    if score < -10.0 { significant(score, 3) } else { three_decimals(score) }
}
