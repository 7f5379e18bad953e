//! A robustness study in sentences and tables.

use sinodal_config::Units;
use sinodal_report::wording::{count, counted, percent, significant};
use sinodal_report::{Digits, Document, Table, TableCell, listed, prose};

use super::factorial::Robustness;
use super::findings::{CellFindings, Comparison, Quantiles, RobustnessFindings};
use super::labels::label;
use super::success::chooses_method;
use super::{figures, names, trend};
use crate::detail::Run;
use crate::kinds::{sample, simulate};

pub(super) fn describe(document: &mut Document, run: Run, findings: &RobustnessFindings) {
    let experiment = run.study.experiment.kind().noun;
    document.kind = format!("Robustness of a {experiment}");
    let Some(first) = findings.cells.first() else { return };
    let cells = match findings.cells.len() as u64 {
        1 => String::new(),
        cells => {
            let factors = listed(findings.factors.iter().map(|key| format!("`{key}`")));
            format!(" in each of {} cells, which differ in {factors}", count(cells))
        }
    };
    let design = format!(
        "The {experiment} was repeated {}{cells}. That took {}.",
        repeats(findings.cells.iter().map(|cell| cell.replicates.len() as u64), "time"),
        counted(run.findings.evaluations, "evaluation")
    );
    write_up(document, run, findings, &design);
    document.say(design);
    if findings.experiment != sample::KIND.name {
        let varies = findings.factors.iter().any(|key| key.starts_with("objective"));
        run.say_objective(document, if varies { "That is the first cell's." } else { "" });
    }
    let [worst, misses, discrete] = accuracy(findings);
    let has_truth = worst.is_some() || misses.is_some() || discrete.is_some();
    misses
        .into_iter()
        .chain(discrete)
        .chain([success(findings)])
        .for_each(|sentence| document.answer(sentence));
    worst.into_iter().for_each(|sentence| document.say(sentence));
    if findings.cells.iter().all(|cell| cell.success_rule == first.success_rule) {
        document.answer(format!("A replicate succeeds when {}.", first.success_rule));
    }
    let coverages =
        || findings.cells.iter().flat_map(|cell| &cell.parameters).filter_map(|each| each.coverage);
    if coverages().next().is_some() {
        let [low, high] = [coverages().fold(1.0, f64::min), coverages().fold(0.0, f64::max)].map(percent);
        let range = if low == high { low } else { format!("{low} to {high}") };
        document.say(format!("The 95% intervals hold the true value in {range} of the replicates."));
    }
    if !findings.comparisons.is_empty() {
        let clear = findings.comparisons.iter().filter(|comparison| comparison.p_value < 0.05).count();
        document.say(format!(
            "In {} of {}, one method reaches the better objective more often than chance would explain \
             (sign test, p < 0.05, not corrected for the number of comparisons).",
            count(clear as u64),
            counted(findings.comparisons.len() as u64, "paired comparison"),
        ));
    }
    let mut tables = [
        by_cell(findings),
        comparisons(findings),
        parameters(findings, &run.study.units),
        choices(findings),
        responses(findings, &run.study.units),
    ];
    if has_truth {
        tables[..3].rotate_right(1);
    }
    document.tables.extend(tables);
    if findings.experiment != simulate::KIND.name {
        trend::draw(document, findings, &run.study.units);
    }
    figures::draw(document, findings, &run.study.units);
}

fn write_up(document: &mut Document, run: Run, findings: &RobustnessFindings, design: &str) {
    document.method(design);
    if !findings.factors.iter().all(|key| chooses_method(key)) {
        document.method("The first cell was set up as follows.");
    }
    run.write_up_subject(document);
    if let Some(noise) =
        run.study.experiment_as::<Robustness>().ok().and_then(|all| all.cells[0].repetition.noise)
    {
        document.method(format!("Each replicate added new {} to the measurements.", prose::noise(noise)));
    }
    if findings.experiment == sample::KIND.name {
        document.method("Each posterior was sampled with the Metropolis-Hastings algorithm (Hastings 1970; Tierney 1994).");
    } else {
        write_up_searches(document, run);
    }
    if findings.cells.len() > 1 && findings.factors.iter().all(|key| key != "seed") {
        document.method(
            "Each replicate had the same random numbers in every cell, so that the cells compare in pairs.",
        );
    }
    document.method("The 95% intervals of rates are those of Wilson (1927).");
}

fn write_up_searches(document: &mut Document, run: Run) {
    run.write_up_objective(document);
    let mut seen = std::collections::BTreeSet::new();
    let methods = run.study.experiment.cells().into_iter().flat_map(|cell| cell.experiment.methods());
    let methods = listed(
        methods.filter(|method| seen.insert(method.name())).map(|method| prose::search(method.name())),
    );
    if !methods.is_empty() {
        document.method(format!("The searches used {methods}."));
    }
}

/// A median and its interval, which end at the same digit.
fn spread(Quantiles { median, q05, q95 }: Quantiles) -> [TableCell; 2] {
    let digits = Digits::of_quantiles([q05, median, q95].map(|value| value.unwrap_or(f64::NAN)));
    [TableCell::rounded(median, digits), TableCell::rounded_interval([q05, q95], digits)]
}

/// The cells of an unfinished run may have different numbers of replicates.
pub(super) fn repeats(counts: impl Iterator<Item = u64> + Clone, noun: &str) -> String {
    let [least, most] = [counts.clone().min(), counts.max()].map(Option::unwrap_or_default);
    if least == most { counted(most, noun) } else { format!("{} to {}", count(least), counted(most, noun)) }
}

/// How far the estimates are from the truth, where that is known: the largest error, gross misses, and wrong choices.
fn accuracy(RobustnessFindings { factors, cells, .. }: &RobustnessFindings) -> [Option<String>; 3] {
    let place = |cell: &CellFindings| {
        if cells.len() > 1 { format!(" ({})", label(factors, cell)) } else { String::new() }
    };
    let errors = cells.iter().flat_map(|cell| {
        cell.parameters.iter().filter(|each| each.coverage.is_some()).filter_map(move |each| {
            let truth = each.truth.filter(|&truth| truth != 0.0)?.abs();
            Some((each.rmse? / truth, each.bias? / truth, &each.name, cell))
        })
    });
    let errors = errors.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(rmse, bias, name, cell)| {
        let [rmse, bias] = [rmse, bias].map(|share| significant(100.0 * share, 2));
        format!(
            "The least accurate estimate is that of {name}{}, with an RMSE of {rmse}% \
             and a bias of {bias}% of its true value.",
            place(cell)
        )
    });
    let misses = cells.iter().filter_map(|cell| Some((cell.gross_misses(None)?, cell)));
    let misses = misses.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(share, cell)| match share {
        0.0 => {
            "Every estimate of a real number is within a factor of 2 of the truth, where that is not zero."
                .to_owned()
        }
        _ => format!(
            "In {}{} of the replicates{}, some estimate is missing or off by more than a factor of 2.",
            if cells.len() > 1 { "up to " } else { "" },
            percent(share),
            place(cell)
        ),
    });
    let choices = cells
        .iter()
        .flat_map(|cell| cell.parameters.iter().map(move |each| (each, cell)))
        .filter_map(|(each, cell)| {
            let truth = each.true_choice.as_ref().filter(|_| !each.shares.is_empty())?;
            let found = each.shares.iter().find(|(value, _)| value == truth).map_or(0.0, |(_, share)| *share);
            Some((found, &each.name, cell))
        });
    let choices = choices.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(found, name, cell)| {
        format!("The true value of {name} is found in {} of the answers{}.", percent(found), place(cell))
    });
    [errors, misses, choices]
}

fn success(RobustnessFindings { factors, cells, .. }: &RobustnessFindings) -> String {
    let by_rate = |a: &&CellFindings, b: &&CellFindings| a.success_rate.total_cmp(&b.success_rate);
    match cells.iter().min_by(by_rate).zip(cells.iter().rev().max_by(by_rate)) {
        Some((worst, best)) if worst.success_rate < best.success_rate => format!(
            "The success rate runs from {} ({}) to {} ({}).",
            percent(worst.success_rate),
            label(factors, worst),
            percent(best.success_rate),
            label(factors, best)
        ),
        _ => {
            let scope = if cells.len() > 1 { " in every cell" } else { "" };
            format!("The success rate is {}{scope}.", percent(cells[0].success_rate))
        }
    }
}

fn by_cell(findings: &RobustnessFindings) -> Table {
    let figures =
        ["success", "95% interval", "failed", "median objective", "5% to 95%", "evaluations per success"];
    let header = findings.factors.iter().map(String::as_str).chain(figures);
    let mut table = Table::new("The cells. A failed replicate counts as the worst objective.", header);
    for cell in &findings.cells {
        let [median, interval] = spread(cell.objective);
        let figures = [
            TableCell::percent(cell.success_rate),
            TableCell::Interval(cell.success_interval.map(|end| Some(percent(end)))),
            TableCell::count(cell.failed_replicates() as u64),
            median,
            interval,
            cell.evaluations_per_success()
                .map_or(TableCell::number(None, 0), |cost| TableCell::count(cost.round() as u64)),
        ];
        table.rows.push(cell.labels().into_iter().map(TableCell::Text).chain(figures).collect());
    }
    table.trimmed()
}

fn comparisons(findings: &RobustnessFindings) -> Table {
    let caption = "Methods in pairs, on the same data from the same starts: in how many replicates each \
                   reached the clearly better objective. Cost is the median ratio of the first's evaluations \
                   to the second's, where both gave an answer.";
    let header = ["first", "second", "first better", "second better", "ties", "p (sign test)", "cost"];
    let row = |comparison: &Comparison| {
        let cells =
            comparison.cells.map(|cell| TableCell::Text(label(&findings.factors, &findings.cells[cell])));
        let counts = [comparison.wins[0], comparison.wins[1], comparison.ties].map(TableCell::count);
        let figures =
            [TableCell::number(comparison.p_value, 2), TableCell::number(comparison.evaluations_ratio, 2)];
        cells.into_iter().chain(counts).chain(figures).collect()
    };
    Table { rows: findings.comparisons.iter().map(row).collect(), ..Table::new(caption, header) }
}

/// Empty where there is one cell, so that the column is dropped.
fn cell_column(findings: &RobustnessFindings, cell: &CellFindings) -> TableCell {
    TableCell::Text(if findings.cells.len() > 1 { label(&findings.factors, cell) } else { String::new() })
}

fn parameters(findings: &RobustnessFindings, units: &Units) -> Table {
    let header =
        ["cell", "parameter", "truth", "median", "5% to 95%", "bias", "RMSE", "gross misses", "coverage"];
    let mut table = Table::new("The estimates over the replicates.", header);
    table.is_grouped = findings.cells.len() > 1;
    table.files = Some([names::MARKDOWN_ESTIMATES, names::LATEX_ESTIMATES]);
    for cell in findings.cells.iter().filter(|_| findings.experiment != simulate::KIND.name) {
        for (index, parameter) in
            cell.parameters.iter().enumerate().filter(|(_, parameter)| parameter.estimates.median.is_some())
        {
            let [median, interval] = spread(parameter.estimates);
            table.rows.push(vec![
                cell_column(findings, cell),
                TableCell::Text(units.label(&parameter.name)),
                TableCell::number(parameter.truth, 6),
                median,
                interval,
                TableCell::number(parameter.bias, 2),
                TableCell::number(parameter.rmse, 2),
                TableCell::percent(cell.gross_misses(Some(index))),
                TableCell::percent(parameter.coverage),
            ]);
        }
    }
    table.trimmed()
}

fn choices(findings: &RobustnessFindings) -> Table {
    let caption = "Whole numbers and choices: the share of the replicates that ended with each value.";
    let mut table = Table::new(caption, ["cell", "parameter", "truth", "values found"]);
    for cell in findings.cells.iter().filter(|_| findings.experiment != simulate::KIND.name) {
        for parameter in cell.parameters.iter().filter(|parameter| !parameter.shares.is_empty()) {
            let shares =
                parameter.shares.iter().map(|(value, share)| format!("{value} ({})", percent(*share)));
            let texts =
                [parameter.name.clone(), parameter.true_choice.clone().unwrap_or_default(), listed(shares)];
            table
                .rows
                .push([cell_column(findings, cell)].into_iter().chain(texts.map(TableCell::Text)).collect());
        }
    }
    table.trimmed()
}

fn responses(findings: &RobustnessFindings, units: &Units) -> Table {
    let mut table =
        Table::new("The responses over the replicates.", ["cell", "response", "median", "5% to 95%"]);
    table.is_grouped = findings.cells.len() > 1;
    for cell in &findings.cells {
        table.rows.extend(cell.responses.iter().map(|(name, quantiles)| {
            [[cell_column(findings, cell), TableCell::Text(units.label(name))], spread(*quantiles)].concat()
        }));
    }
    table.trimmed()
}
