//! Data without time as a table of `name` and `value`, a row for each measurement.

use std::collections::BTreeMap;

use super::columns::DataFile;
use super::data::Observations;
use super::equations::{Equations, Rows};
use super::measured::{columns_read, names_for_sigma, weigh};
use super::model::{Family, Model};
use super::notes::{Checked, Repeated};
use super::sigma::Sigmas;
use super::simulator::Timing;
use super::wording::{counted, quoted, suggest};
use crate::description::Data;

/// The columns of the names and of the values, if the file is such a table.
pub(super) fn columns(file: &DataFile, model: &Model) -> Checked<Option<(usize, usize)>> {
    let is_timeless = match model.family {
        Family::Simulated(Timing::Timeless) => true,
        Family::Simulated(Timing::Either) => file.column_for("t")?.is_none(),
        _ => false,
    };
    if !is_timeless || model.declares("name") || model.declares("value") {
        return Ok(None);
    }
    Ok(file.sheet.find("name")?.zip(file.sheet.find("value")?))
}

pub(super) fn read(
    file: &DataFile,
    (name_column, value_column): (usize, usize),
    model: &Model,
    sigmas: &Sigmas,
    equations: &mut Equations,
) -> Checked<Observations> {
    let (sheet, names) = (&file.sheet, model.output_names()?);
    file.check_mapping(model, &[], sigmas)?;
    let values = sheet.numbers(&[value_column]);
    values.complete?;
    // PEST's names ignore case, but a name as it is written comes first.
    let folded = names.iter().enumerate().map(|(output, name)| (name.to_lowercase(), output));
    let folded: BTreeMap<String, usize> = folded.collect();
    let exact: BTreeMap<&str, usize> = names.iter().copied().zip(0..).collect();
    let (mut rows_by_output, mut unknown) =
        (BTreeMap::<usize, Vec<usize>>::new(), Repeated::new(file.field.notes));
    for (row, name) in sheet.texts(name_column).iter().enumerate() {
        match exact.get(name.as_str()).or_else(|| folded.get(&name.to_lowercase())) {
            Some(_) if values.columns[value_column][row].is_nan() => {}
            Some(&output) => rows_by_output.entry(output).or_default().push(row),
            None => unknown.add(|| {
                let message = format!("the model has no output {}", quoted(name));
                sheet.error(values.lines[row], name_column, message, &suggest(name, &names, "outputs"))
            }),
        }
    }
    unknown.finish()?;
    if rows_by_output.is_empty() {
        let message = format!("`{}` holds no measurement", sheet.name());
        return Err(file.field.error(message, "put at least one number under `value`"));
    }

    let outputs: Vec<usize> = rows_by_output.keys().copied().collect();
    let nodes = sigmas.lower(Ok(&outputs), names_for_sigma(file, sigmas)?, model, equations)?;
    let mut used = columns_read(&equations.graph, &nodes);
    used.push(value_column);
    let numbers = sheet.numbers(&used);
    numbers.complete?;
    let mut cells = Vec::new();
    for ((&output, rows), node) in rows_by_output.iter().zip(nodes) {
        let mut own =
            weigh(file, &numbers, rows, &[(output, value_column)], &[node], &equations.graph, true)?;
        own.iter_mut().for_each(|cell| cell.row = 0);
        own.sort_by(|a, b| a.observed.total_cmp(&b.observed).then(a.sigma.total_cmp(&b.sigma)));
        cells.append(&mut own);
    }
    let (count, measured) = (counted(cells.len(), "value"), outputs.len());
    let text = format!(
        "{count} of {measured} of the {}, by name, in {}",
        counted(names.len(), "output"),
        sheet.name()
    );
    file.field.notes.describe("data", text);
    used.push(name_column);
    sheet.describe_unused(&used);
    sigmas.describe(&outputs, model)?;
    Ok(Observations { data: Data::Measured(cells), rows: Rows::Times(Vec::new()) })
}
