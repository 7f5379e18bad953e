//! A table with a column for each of some parameters.

use sinodal_config::wording::{number, quoted};
use sinodal_config::{Checked, Repeated};
use sinodal_formats::sheet::{Line, Sheet};
use sinodal_method::{Domain, Variable};

use crate::domains::describe;
use crate::free::bounds;

/// A column, and the values that its parameter may take.
pub struct PointColumn<'a> {
    pub column: usize,
    pub variable: Variable,
    pub domain: &'a Domain,
}

pub struct PointRows {
    pub lines: Vec<Line>,
    /// By column, then row. A gap is NaN, and only the others may have one.
    pub parameters: Vec<Vec<f64>>,
    pub others: Vec<Vec<f64>>,
}

/// `others` are further columns of numbers.
pub fn read_points(sheet: &Sheet, wanted: &[PointColumn], others: &[usize]) -> Checked<PointRows> {
    let is_text = |own: &PointColumn| matches!(own.domain, Domain::Words(_) | Domain::Boolean);
    let numeric = wanted.iter().filter(|own| !is_text(own)).map(|own| own.column);
    let numbers = sheet.numbers(&Vec::from_iter(numeric.chain(others.iter().copied())));
    let (mut faults, mut parameters) = (Repeated::new(sheet.notes()), Vec::new());
    for own @ &PointColumn { column, variable, domain } in wanted {
        let texts = if is_text(own) { sheet.words(column, &numbers.lines) } else { Vec::new() };
        let values: Vec<f64> = match is_text(own) {
            true => texts.iter().map(|text| number_of(text, domain).unwrap_or(f64::NAN)).collect(),
            false => numbers.columns[column].clone(),
        };
        for (row, (&value, &line)) in values.iter().zip(&numbers.lines).enumerate() {
            let is_inside = (variable.min..=variable.max).contains(&value);
            if is_inside && (value > 0.0 || !variable.log) && domain.holds(value) {
                continue;
            }
            faults.add(|| {
                let name = quoted(&sheet.headings[column]);
                let word = texts.get(row).filter(|text| !text.is_empty());
                let shown = word.map_or_else(|| number(value), |word| quoted(word));
                let message = match value {
                    _ if value.is_nan() && word.is_none() => format!("this row has no value for {name}"),
                    _ if !domain.holds(value) => {
                        format!("{name} is {shown} here, and must be {}", describe(domain))
                    }
                    _ if is_inside => format!("{name} is {shown} here, but is on a log scale"),
                    _ => format!(
                        "{name} is {shown} here, outside its bounds {}",
                        bounds(variable.min, variable.max)
                    ),
                };
                sheet.error(line, column, message, "mend or remove the row, or change the parameter")
            });
        }
        parameters.push(values);
    }
    faults.finish().and(numbers.complete)?;
    let others = others.iter().map(|&column| numbers.columns[column].clone()).collect();
    Ok(PointRows { lines: numbers.lines, parameters, others })
}

fn number_of(cell: &str, domain: &Domain) -> Option<f64> {
    let Domain::Words(words) = domain else {
        let spellings = [["false", "0"], ["true", "1"]];
        let place = spellings.iter().position(|own| own.iter().any(|word| cell.eq_ignore_ascii_case(word)));
        return place.map(|place| place as f64);
    };
    // Our own tables put an apostrophe before what a spreadsheet would take for a formula.
    let place_of = |text: &str| words.iter().position(|word| word == text);
    place_of(cell).or_else(|| place_of(cell.strip_prefix('\'')?)).map(|place| place as f64)
}

/// Leaves out the rows whose `status` says that they failed, as in our own tables, and counts them.
pub fn leave_out_failures(sheet: &mut Sheet) -> Checked<usize> {
    let Some(column) = sheet.find("status")? else { return Ok(0) };
    let (lines, _) = sheet.numbers_or_gaps(&[], None)?;
    let statuses = sheet.texts(column, &lines);
    let has_answer = |status: &String| status == "ok" || status == "infeasible";
    // A column of that name without any such cell means something else.
    if !statuses.iter().any(has_answer) {
        return Ok(0);
    }
    let failed: Vec<Line> = lines
        .into_iter()
        .zip(&statuses)
        .filter(|(_, status)| !has_answer(status))
        .map(|(line, _)| line)
        .collect();
    let count = failed.len();
    sheet.leave_out(failed);
    Ok(count)
}
