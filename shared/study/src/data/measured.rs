//! From a data file to conditions and their observations.

use std::collections::BTreeSet;

use sinodal_config::wording::{counted, listed, quoted};
use sinodal_config::{Checked, Files, Formula, Repeated, Reported, borrowed, check_all};
use sinodal_expr::Input;
use sinodal_formats::sheet::Numbers;
use sinodal_problem::Observation;

use super::cells::{self, CellReader, Cells, MeasuredCell, Pairing};
use super::event_rows::RowEvents;
use super::file::DataFile;
use super::grouping::Grouping;
use super::long_form;
use super::names::{DataNames, Source};
use super::nonmem;
use super::observed::{Observed, Study, side_of};
use super::per;
use super::rows::Records;
use super::rules::{Covariates, Rule, columns_read};
use crate::design::{Design, Outline};
use crate::equations::Equations;
use crate::model::{Family, Model};
use crate::noise::{Criterion, NoiseNames, OutputNoise};
use crate::simulator::Timing;

/// With `are_placeholders`, the cells only mark where synthetic data are made.
pub(crate) fn read<'a>(
    file: &DataFile<'a>,
    study: Study<'a, '_>,
    are_placeholders: bool,
    equations: &mut Equations,
    files: &mut Files,
) -> Checked<Observed> {
    let Study { model, parameters, names, errors } = study;
    let outputs = model.output_names()?;
    let time = time_column(file, model, names);
    let holdout = file.holdout.and_then(|field| field.map(|field| field.row_formula()).transpose());
    let of_errors = errors.iter().flat_map(|errors| errors.formulas());
    let of_events = model.events.iter().filter_map(|event| event.row_rule());
    let formulas: Vec<&Formula> = of_errors.chain(holdout.iter().flatten()).chain(of_events).collect();
    let mapping = names.and_then(|names| {
        errors.and(borrowed(&holdout))?;
        let of_rows = names.of_rows.iter().map(|(name, _)| name.as_str());
        file.check_mapping(
            model,
            &Vec::from_iter(names.used.iter().map(|(name, _)| name.as_str()).chain(of_rows)),
            &formulas,
        )
    });
    let pairings = cells::pair(file, model).and_then(|pairings| match pairings.is_empty() {
        true => mapping.and_then(|()| Err(file.report_nothing_measured(&outputs))),
        false => Ok(pairings),
    });
    let measured = borrowed(&pairings)
        .map(|all| all.chunk_by(|a, b| a.output == b.output).map(|run| run[0].output).collect::<Vec<_>>());
    let is_declared = |name: &str| model.declares(name) || parameters.names().contains(&name);
    let covariates = Covariates::of(file, &formulas, is_declared);
    let noise_names = borrowed(&covariates).map(|covariates| noise_names(covariates, names, time));
    let noises = errors.and_then(|errors| {
        let (measured, from_data) = (borrowed(&measured).map(Vec::as_slice), borrowed(&noise_names)?);
        let noises = errors.lower(measured, from_data, &outputs, &equations.scope, &mut equations.graph);
        errors.warn_of_measured_outputs(from_data, &outputs);
        errors.check_keys(measured?, &outputs).and(noises)
    });
    let holdout = borrowed(&holdout).and_then(|formula| {
        formula
            .as_ref()
            .map(|formula| Rule::lower(formula, borrowed(&covariates)?, file, parameters))
            .transpose()
    });
    let events =
        names.and_then(|names| RowEvents::lower((file, model), names, borrowed(&covariates)?, parameters));

    // Whatever else is at fault, the columns that are known to be in use are checked.
    let mut placing: Vec<usize> = time.into_iter().flatten().collect();
    let of_model: Vec<usize> = names.into_iter().flat_map(DataNames::columns).collect();
    placing.extend(
        of_model.iter().filter(|_| model.family == Family::Formula && file.by.is_ok_and(|by| by.is_none())),
    );
    let mut of_noise = columns_read(
        file,
        &equations.graph,
        &noises.iter().flatten().flat_map(OutputNoise::nodes).collect::<Vec<_>>(),
    );
    let values: Vec<usize> = pairings.iter().flatten().map(|pairing| pairing.column).collect();
    let of_holdout = holdout.iter().flatten().flat_map(|rule| &rule.columns);
    let mut used: Vec<usize> =
        placing.iter().chain(&of_model).chain(&values).chain(&of_noise).chain(of_holdout).copied().collect();
    let name_column = pairings.iter().flatten().find_map(|pairing| Some(pairing.by_name.as_ref()?.0));
    let censorable: Vec<usize> = values
        .iter()
        .copied()
        .filter(|column| !of_model.contains(column) && !placing.contains(column))
        .collect();
    let read: Vec<usize> = used.iter().copied().chain(events.iter().flat_map(RowEvents::columns)).collect();
    let dated = file.time_among(&read).map(|column| (column, model.first_time()));
    let mut numbers = file.sheet.numbers_with_time(&read, dated, name_column, &censorable);
    if let (Err(_), Ok(time), Ok(errors)) = (&noises, time, errors)
        && !errors.has_weights()
    {
        let has_value = |row: usize| values.iter().any(|&column| !numbers.columns[column][row].is_nan());
        let is_measured: Vec<bool> = (0..numbers.lines.len()).map(has_value).collect();
        Records::new(file, model, &numbers, None, time, &is_measured).places(&[])?;
    }
    let (mut pairings, covariates, noises, errors, mut events) =
        (pairings?, covariates?, noises?, errors?, events?);
    if name_column.is_some() {
        // Its rows were counted in a file with none left out.
        numbers.complete?;
    }
    covariates.append_comparisons(file, &numbers.lines, &mut numbers.columns)?;
    let event_rows = events.select(&numbers);
    let placeholders = nonmem::placeholder_rows(&file.sheet, &numbers.lines, &event_rows);
    pairings.iter_mut().for_each(|pairing| pairing.left_out = placeholders.clone());

    let reader = CellReader {
        file,
        numbers: &numbers,
        errors,
        graph: &equations.graph,
        placing: &placing,
        are_placeholders,
    };
    let cells = reader.read(&pairings, &noises);
    let mut is_measured = vec![false; numbers.lines.len()];
    cells.counted.iter().for_each(|cell| is_measured[cell.row] = true);
    if cells.counted.is_empty() {
        numbers.complete?;
        return Err(if cells.weightless > 0 {
            errors.report_no_weight(noises[0].output)
        } else {
            report_no_measurement(file, &pairings)
        });
    }
    let by = file.by?.map(|field| file.require_all(field)).transpose()?;
    let is_used = |row: usize| {
        is_measured[row]
            || event_rows.binary_search(&row).is_ok()
            || of_model.iter().any(|&column| !numbers.columns[column][row].is_nan())
    };
    let grouping = by
        .as_ref()
        .map(|by| Grouping::read(&file.sheet, by, &numbers.lines, &is_measured, is_used))
        .transpose()?;
    let records = Records::new(file, model, &numbers, grouping.as_ref(), time?, &is_measured);
    let schedule = events.schedule(&numbers, (grouping.as_ref(), time?), &is_measured);
    let comes_before = schedule.as_ref().map_or(&[][..], |schedule| &schedule.comes_before);
    let (places, supplies) = (records.places(comes_before), records.supplies(names?));
    let copies = per::read(parameters, file, grouping.as_ref(), &numbers.lines, &is_measured, &mut used);
    let is_held_out = holdout.and_then(|rule| held_out_rows(file, rule.as_ref(), &numbers, &is_measured));
    numbers.complete.and(cells.complete)?;
    let ((mut places, mut place_of_row), mut supplies) = (places?, supplies?);
    let (copies, is_held_out, schedule) = (copies?, is_held_out?, schedule?);
    if name_column.is_some() && model.family == Family::Formula {
        long_form::share_rows(&cells.counted, &mut places, &mut place_of_row, &mut supplies);
    }

    let mut further_settings = Vec::new();
    if model.is_sent_data() && grouping.is_some() {
        let named: Vec<usize> = placing.iter().chain(&of_model).chain(&values).copied().collect();
        let is_taken = |name: &str| {
            is_declared(name) || names.is_ok_and(|names| names.used.iter().any(|(own, _)| own == name))
        };
        for (column, values) in records.further_settings(&named, is_taken) {
            used.push(column);
            further_settings.push((file.sheet.headings[column].clone(), values));
        }
    }
    let outline = Outline {
        places,
        supplies,
        grouping: grouping.as_ref(),
        calendar: file.sheet.settled_format(),
        further_settings,
    };
    let mut design = Design::new(model, names?, outline, files)?;
    design
        .conditions
        .iter_mut()
        .zip(schedule.by_condition)
        .for_each(|(condition, rows)| condition.event_rows = rows);
    let further_columns = [
        ("condition", grouping.is_some()),
        ("holdout", is_held_out.contains(&true)),
        ("censored", cells.counted.iter().any(|cell| cell.measurement.is_censored())),
        ("trials", noises.iter().any(|each| each.noise.family == sinodal_stats::Family::Binomial)),
    ];
    check_predictor_names(file, names?, &design.coordinates, &further_columns)?;
    for sentence in covariates.unmatched(file, &numbers.lines, &numbers.columns) {
        file.field.notes.warn("unmatched-text", sentence);
    }
    used.extend(
        name_column
            .into_iter()
            .chain(by.into_iter().flatten())
            .chain(covariates.compared())
            .chain(file.also_used.iter().copied()),
    );
    let with_events: Vec<usize> = used.iter().copied().chain(events.columns()).collect();
    describe(file, &outputs, &pairings, &with_events, &cells, &is_measured, &is_held_out);
    let of_outputs = pairings.iter().map(|pairing| (outputs[pairing.output], pairing.column));
    let of_predictors =
        names?.used.iter().filter_map(|(name, source)| Some((name.as_str(), source.column()?)));
    for (name, column) in of_outputs.chain(of_predictors).chain(time?.map(|column| ("time", column))) {
        if let Some(unit) = file.sheet.unit(column) {
            file.field.notes.units.borrow_mut().set_unless_known(name, unit);
        }
    }
    file.field.notes.units.borrow_mut().dating = file.sheet.dating(model.first_time());
    for column in BTreeSet::from_iter(censorable) {
        let cells = numbers.columns[column].iter().zip(&is_measured);
        let values: Vec<f64> =
            cells.filter_map(|(&value, &is_measured)| is_measured.then_some(value)).collect();
        file.sheet.warn_of_gap_codes(column, &values);
    }
    nonmem::warn_of_dose_rows(&file.sheet, &numbers.lines, &is_measured, &used, !events.is_empty());
    nonmem::warn_of_unread_doses(&file.sheet, &numbers.lines, &event_rows, &with_events);

    let mut counted = cells.counted;
    // By what the cells hold, so that the order of a file's lines cannot change a sum.
    of_noise.extend(file.sheet.headings.len()..numbers.columns.len());
    let columns: Vec<&[f64]> = of_noise.iter().map(|&column| &numbers.columns[column][..]).collect();
    let key = |cell: &MeasuredCell| {
        let (MeasuredCell { row, measurement, sigma, weight, .. }, (condition, at)) =
            (*cell, place_of_row[cell.row]);
        let covariates = columns.iter().map(move |column| column[row]);
        let own = [measurement.number(), sigma, weight, side_of(measurement), f64::from(is_held_out[row])];
        // A row before an event and one after it have the same time.
        design.conditions[condition].coordinates(at).chain(at.time()).chain(own).chain(covariates)
    };
    counted.sort_by(|a, b| {
        let series = |cell: &MeasuredCell| (cell.observable, place_of_row[cell.row].0);
        series(a).cmp(&series(b)).then_with(|| {
            key(a)
                .zip(key(b))
                .map(|(a, b)| a.total_cmp(&b))
                .find(|order| order.is_ne())
                .unwrap_or(std::cmp::Ordering::Equal)
        })
    });
    let is_in_sigma = matches!(errors.criterion, Criterion::Residuals { .. });
    let observation = |&MeasuredCell { observable, row, weight, .. }: &MeasuredCell| {
        let (condition, at) = place_of_row[row];
        let weight = if is_in_sigma { 1.0 } else { weight };
        Observation { observable, condition, at, record: row, weight, is_held_out: is_held_out[row] }
    };
    let observations = counted.iter().map(observation).collect();
    let keep = |(column, values)| if of_noise.contains(&column) { values } else { Vec::new() };
    let covariates = numbers.columns.into_iter().enumerate().map(keep).collect();
    let measurements = counted.iter().map(|cell| cell.measurement).collect();
    Ok(Observed { design, copies, noise_names: noise_names?, noises, observations, measurements, covariates })
}

/// The column of times, where the model has time or a formula reads it.
fn time_column(file: &DataFile, model: &Model, names: Checked<&DataNames>) -> Checked<Option<usize>> {
    match model.family {
        Family::Formula => Ok(file.time_among(&names?.columns().collect::<Vec<_>>())),
        Family::Simulated(Timing::Timeless) => Ok(None),
        Family::Simulated(Timing::Either) => file.column_for("t"),
        _ => file.time_column().map(Some),
    }
}

fn noise_names(
    covariates: &Covariates,
    names: Checked<&DataNames>,
    time: Checked<Option<usize>>,
) -> NoiseNames {
    let used = (0..).zip(names.into_iter().flat_map(|names| &names.used));
    let columns = used.filter_map(|(index, (_, source))| match source {
        Source::Column(column) => Some((Input::Column(index), *column)),
        _ => None,
    });
    let of_model = columns.chain(time.into_iter().flatten().map(|column| (Input::Time, column)));
    NoiseNames {
        covariates: covariates.names.clone(),
        of_model: of_model.map(|(own, column)| (own, Input::Covariate(column as u32))).collect(),
    }
}

fn held_out_rows(
    file: &DataFile,
    rule: Option<&Rule>,
    numbers: &Numbers,
    is_measured: &[bool],
) -> Checked<Vec<bool>> {
    let (Some(rule), Ok(Some(field))) = (rule, file.holdout) else {
        return Ok(vec![false; is_measured.len()]);
    };
    let (mut gaps, mut scratch) = (Repeated::new(field.notes), Vec::new());
    let mut is_held_out = |row: usize| {
        rule.holds(|column| numbers.columns[column][row], &mut scratch).unwrap_or_else(|| {
            let column = rule.columns.iter().copied().find(|&column| numbers.columns[column][row].is_nan());
            let message = format!("{} cannot tell whether this row is held out", field.name());
            gaps.add(|| {
                file.sheet.error(
                    numbers.lines[row],
                    column.unwrap_or(0),
                    message,
                    "fill in the cells that it reads",
                )
            });
            false
        })
    };
    let rows: Vec<bool> = (0..is_measured.len()).map(|row| is_measured[row] && is_held_out(row)).collect();
    gaps.finish()?;
    if rows == is_measured {
        return Err(field.error(
            format!("{} leaves nothing to fit", field.name()),
            "name only the rows to set apart, as in \"t >= 1000\"",
        ));
    }
    if !rows.contains(&true) {
        field.warn_unless_inherited("unused-key", format!("{} holds for no measurement", field.name()));
    }
    Ok(rows)
}

/// `simulation.csv` has a column for each of a formula's predictors, four of its own, and some that a study may add.
fn check_predictor_names(
    file: &DataFile,
    names: &DataNames,
    predictors: &[String],
    further_columns: &[(&str, bool)],
) -> Checked<()> {
    let is_taken = |name: &str| {
        ["output", "observed", "model", "residual"].contains(&name) || further_columns.contains(&(name, true))
    };
    let clashes = names.used.iter().filter(|(name, _)| predictors.contains(name) && is_taken(name));
    let refusals = clashes.map(|(name, source)| {
        let message = format!("a predictor cannot be named `{name}`: simulation.csv has such a column");
        let help = format!("use another name in the model, and columns = {{ NAME = \"{name}\" }}");
        Err::<(), _>(match *source {
            Source::Column(column) => file.sheet.heading_error(column, message, &help),
            _ => file.field.error(message, help),
        })
    });
    check_all(refusals).map(drop)
}

fn report_no_measurement(file: &DataFile, pairings: &[Pairing]) -> Reported {
    let headings = listed(pairings.iter().map(|pairing| quoted(&file.sheet.headings[pairing.column])));
    let message = format!("`{}` holds no measurement", file.sheet.name());
    file.field.error(message, format!("put at least one number under {headings}"))
}

fn describe(
    file: &DataFile,
    names: &[&str],
    pairings: &[Pairing],
    used: &[usize],
    cells: &Cells,
    is_measured: &[bool],
    is_held_out: &[bool],
) {
    let sheet = &file.sheet;
    let measured = listed(pairings.iter().map(|&Pairing { output, column, ref by_name, .. }| {
        match &sheet.headings[column] {
            heading if by_name.is_some() || heading == names[output] => names[output].to_owned(),
            heading if heading.is_empty() => format!("{} (column {})", names[output], column + 1),
            heading => format!("{} (column {})", names[output], quoted(heading)),
        }
    }));
    let (values, rows) =
        (cells.counted.len(), is_measured.iter().filter(|is_measured| **is_measured).count());
    let mut text =
        format!("{} of {measured} in {} of {}", counted(values, "value"), counted(rows, "row"), sheet.name());
    if values < rows * pairings.len() && pairings[0].by_name.is_none() && cells.weightless == 0 {
        text += &format!(", with {}", counted(rows * pairings.len() - values, "gap"));
    }
    let count = |is_counted: &dyn Fn(&MeasuredCell) -> bool| {
        cells.counted.iter().filter(|cell| is_counted(cell)).count()
    };
    let apart = [
        (count(&|cell| cell.measurement.is_censored()), "censored"),
        (count(&|cell| is_held_out[cell.row]), "held out"),
        (cells.weightless, "more left out by a weight of 0"),
    ];
    text.extend(
        apart.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("; {count} {what}")),
    );
    file.field.notes.describe("data", text);
    sheet.describe_unused(used);
}
