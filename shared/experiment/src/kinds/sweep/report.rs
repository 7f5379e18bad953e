//! A sweep in sentences and tables.

use sinodal_report::wording::{counted, percent, significant};
use sinodal_report::{Digits, Document, Table, TableCell, listed};

use super::courses;
use super::design::{Layout, Sweep};
use super::figures::Figures;
use super::findings::SweepFindings;
use super::survey::{Effect, Survey};
use crate::detail::Run;
use crate::distributions;
use crate::values::{shown, table_of_inputs, table_of_point};
use crate::work::batch::{Halt, Records};

pub(super) fn describe(
    document: &mut Document,
    run: Run,
    findings: &SweepFindings,
    records: &mut dyn Records,
) -> Result<(), Halt> {
    let (survey, units) = (&Survey::of(run, records)?, &run.study.units);
    let Sweep { layout, correlations, .. } = run.study.experiment_as()?;
    document.kind = "Sweep".into();
    let (rows, repeats) = (run.findings.evaluations, findings.repeats.unwrap_or(1));
    let each = if repeats > 1 { format!(", each with {}", counted(repeats, "seed")) } else { String::new() };
    let size = format!(
        "{} over {}{each}",
        counted(rows / repeats, "point"),
        counted(survey.varied as u64, "parameter")
    );
    let (part, so_far) = if run.findings.is_partial { ("part of ", " so far") } else { ("", "") };
    run.write_up_subject(document);
    run.write_up_objective(document);
    document.method(match layout {
        Layout::Grid(design) | Layout::Drawn(design, _) => {
            format!("The model was evaluated at {size}. They formed {part}{}.", design.in_words())
        }
        Layout::Table(_) => format!("The model was evaluated at {size}. They were given in a table."),
    });
    run.say_objective(document, "");
    document.say(format!("The sweep has {size}{so_far}."));
    describe_best(document, run, findings);
    let usable = survey.totals.first().map_or(0, |total| total.count);
    if usable == 0 {
        return Ok(());
    }
    if findings.best.is_none() {
        let ranges = survey.featured.iter().map(|&response| {
            let (name, [low, high]) = (
                &findings.responses[response],
                survey.totals[response].ends().map(|end| significant(end, 6)),
            );
            format!("{} runs from {low} to {}", units.spoken(name), units.measure(&high, name))
        });
        document.answer(format!("Over the sweep, {}.", listed(ranges)));
    }
    if usable < rows {
        let unusable = counted(rows - usable, if repeats > 1 { "evaluation" } else { "point" });
        document.say(format!("Ranges and figures leave out {unusable} that failed or broke a constraint."));
    }
    say_what_matters(document, run, findings, survey);
    document.tables.push(table_of_ranges(run, findings, survey));

    let figures = Figures { run, findings, survey };
    let times = run.study.evaluator.response_times();
    let timed = courses::timed_outputs(&times);
    if let Some(columns) = timed.first().filter(|_| survey.varied > 0) {
        let dimension = strongest(survey, columns.end - 1).map_or(0, |effect| effect.dimension);
        let colouring = (&survey.dimensions[dimension], figures.axis(dimension));
        courses::draw(document, run, (&times, &timed), colouring, records)?;
    }
    distributions::describe(
        document,
        "the sweep",
        (&findings.responses, &times),
        &findings.distributions,
        units,
    );
    // The curves of so few points say more than their quantiles.
    if rows <= courses::MOST_CURVES && survey.varied > 0 {
        document.keep_off_page(sinodal_report::names::FAN);
    }
    if let Layout::Drawn(..) = layout {
        document.tables.push(table_of_inputs(
            "What the parameters are drawn from.",
            run.study,
            &[],
            correlations,
        ));
    }
    figures.draw_maps(document);
    figures.draw_effects(document);
    Ok(())
}

fn describe_best(document: &mut Document, run: Run, findings: &SweepFindings) {
    let (Some(best), units) = (&findings.best, &run.study.units) else { return };
    let values = run.study.parameters.iter().zip(&best.point);
    let place =
        listed(values.map(|(own, &value)| {
            format!("{} = {}", own.name, units.measure(&shown(own, value, 6), &own.name))
        }));
    let mean = if findings.repeats > Some(1) { "mean " } else { "" };
    let objective = units.measure(&significant(best.objective, 6), "objective");
    document.answer(format!("The best {mean}objective is {objective}, at {place}."));
    let caption = format!("The best point, which has index {}.", best.index);
    let mut table = table_of_point(&caption, run.study, &best.point);
    table.rows.push(vec![TableCell::Text(units.label("objective")), TableCell::number(best.objective, 6)]);
    document.tables.push(table);
}

/// `None` unless the response varies, and the survey has followed it along every parameter.
fn strongest(survey: &Survey, response: usize) -> Option<&Effect> {
    let effects = || survey.effects.iter().filter(|effect| effect.response == response);
    let strongest = effects().max_by(|a, b| a.reach().total_cmp(&b.reach()));
    strongest.filter(|effect| effect.reach() > 0.0 && effects().count() == survey.varied)
}

fn say_what_matters(document: &mut Document, run: Run, findings: &SweepFindings, survey: &Survey) {
    let name = |response: usize| match findings.responses[response].as_str() {
        "objective" => "the objective".to_owned(),
        name => run.study.units.spoken(name),
    };
    let movers = listed(survey.featured.iter().filter_map(|&response| {
        let parameter = survey.dimensions[strongest(survey, response)?.dimension].parameter;
        Some(format!("along {} for {}", run.study.parameters[parameter].name, name(response)))
    }));
    if survey.varied > 1 && !movers.is_empty() {
        document.say(format!("The mean changes most {movers}."));
    }
    let by_chance = listed(survey.featured.iter().filter_map(|&response| {
        Some(format!("{} for {}", percent((*findings.chance.get(response)?)?), name(response)))
    }));
    if !by_chance.is_empty() {
        document.say(format!("The share of the variance that is due to the seed alone is {by_chance}."));
    }
}

fn table_of_ranges(run: Run, findings: &SweepFindings, survey: &Survey) -> Table {
    let mut table = Table::new("The responses over the sweep.", ["response", "lowest", "mean", "highest"]);
    for (index, (name, total)) in findings.responses.iter().zip(&survey.totals).enumerate() {
        let digits = findings
            .distributions
            .get(index)
            .map_or(Digits::of(total.mean(), None), distributions::digits_of);
        let [lowest, highest] = total.ends().map(|end| TableCell::number(end, 6));
        let name = TableCell::Text(run.study.units.label(name));
        table.rows.push(vec![name, lowest, TableCell::rounded(total.mean(), digits), highest]);
    }
    table
}
