//! A sweep's points.

use sinodal_config::wording::{counted, number, quoted};
use sinodal_config::{Checked, Field, Files, Repeated, check_all, keys};
use sinodal_formats::sheet::{Rivals, Sheet};
use sinodal_method::{Design, Sampling};
use sinodal_study::{Parameters, RESPONSES, TIMES, bounds};

use super::design::Sweep;
use crate::kind::Section;

#[derive(Clone, Copy)]
pub(super) enum Layout {
    Grid,
    Sampled(fn(u64) -> Sampling),
    Table,
}

keys! { pub(super) KEYS:
    /// How the points are laid out.
    DESIGN = "design": Choice<Layout>(DESIGNS);
    ..DESIGN_KEYS;
    ..RESPONSES;
    ..TIMES;
}

keys! { DESIGN_KEYS:
    /// How many values each free parameter takes in a grid: one number for all, or a table by parameter.
    LEVELS = "levels": Either(&[&Count(ONE_OR_MORE), &Named(&Count(ONE_OR_MORE))]);
    /// How many points a sweep draws.
    SAMPLES = "samples": Count(ONE_OR_MORE) => Size;
    /// A table of points, with a column for each free parameter.
    FILE = "file": Path => Size;
}

const DESIGNS: &[(&str, Layout)] = &[
    ("grid", Layout::Grid),
    ("random", Layout::Sampled(|samples| Sampling::Random { samples })),
    ("lhs", Layout::Sampled(|samples| Sampling::LatinHypercube { samples })),
    ("sobol", Layout::Sampled(|samples| Sampling::Sobol { samples })),
    ("table", Layout::Table),
];

pub(super) fn read(section: &Section, parameters: &Parameters, files: &mut Files) -> Checked<Sweep> {
    let table = &section.table;
    let has_free = parameters.require_free(section.kind_field);
    let design =
        table.require(DESIGN, "write design = \"grid\", \"random\", \"lhs\", \"sobol\" or \"table\"");
    let layout =
        design.and_then(|design| DESIGN.read(design)).inspect_err(|_| table.pass_over(DESIGN_KEYS))?;
    let (design, name) = (design?, design?.as_written());
    let size = match layout {
        Layout::Grid => table.require(LEVELS, "write levels = 11, or a table by parameter"),
        Layout::Sampled(_) => table.require(SAMPLES, "write the number of points, as in samples = 1000"),
        Layout::Table => table.require(FILE, "name a CSV file with a column for each free parameter"),
    };
    table.set_aside(DESIGN_KEYS, Some(design), &format!("to the design `{name}`"));
    let describe =
        |count| table.notes.describe("experiment", format!("sweep, {name} of {}", counted(count, "point")));

    let sampling = match layout {
        Layout::Grid => {
            size.and_then(|size| read_levels(size, parameters)).map(|levels| Sampling::Grid { levels })
        }
        Layout::Sampled(sampling) => size.and_then(|size| SAMPLES.read(size)).map(sampling),
        Layout::Table => {
            has_free?;
            let values = read_table(size?, parameters, files)?;
            describe(values.len() / parameters.free.len());
            return Ok(Sweep::Table(values.into()));
        }
    };
    let reason = format!("the design `{name}` fills the box between the bounds");
    let bounded = match layout {
        Layout::Grid => parameters.require_bounds(&reason, "add the bounds, or make it a constant"),
        _ => parameters.require_distributions(&reason),
    };
    has_free?;
    let size = size?;
    let design = Design::new(&sampling?, parameters.free.len(), section.seed)
        .map_err(|message| size.error(message, "use fewer points or fewer free parameters"))?;
    describe(design.count() as usize);
    bounded.map(|()| Sweep::Design(design))
}

fn read_levels(field: Field, parameters: &Parameters) -> Checked<Vec<u64>> {
    if !field.is_table() {
        return Ok(vec![field.count()?; parameters.free.len()]);
    }
    for (constant, _) in &parameters.constants {
        if let Some(entry) = field.peek(constant.key()) {
            entry.set_aside(Some(*constant), "to a constant");
        }
    }
    Ok(parameters
        .read_table(field, Field::count)?
        .into_iter()
        .take(parameters.free.len())
        .flatten()
        .collect())
}

fn read_table(field: Field, parameters: &Parameters, files: &mut Files) -> Checked<Vec<f64>> {
    let sheet = Sheet::open(field, files)?;
    for (constant, _) in &parameters.constants {
        if let Some(column) = sheet.find(constant.key())? {
            let message = format!("`{}` is a constant, so its column would be ignored", constant.key());
            sheet.heading_error(
                column,
                message,
                &format!("free it with {} = {{}}, or remove the column", constant.key()),
            );
        }
    }
    let constants = parameters.constants.iter().map(|(constant, _)| constant.key());
    let rivals = Rivals::of(parameters.free.iter().map(|free| free.name.as_str()).chain(constants));
    let columns = check_all(parameters.free.iter().map(|free| sheet.require(&free.name, &rivals, field)))?;
    let numbers = sheet.numbers(&columns);
    let variables = parameters.variables()?;
    let mut faults = Repeated::new(field.notes);
    let mut values = Vec::with_capacity(numbers.lines.len() * columns.len());
    for (row, &line) in numbers.lines.iter().enumerate() {
        for (&column, variable) in columns.iter().zip(&variables) {
            let value = numbers.columns[column][row];
            values.push(value);
            let is_inside = (variable.min..=variable.max).contains(&value);
            if is_inside && (value > 0.0 || !variable.log) {
                continue;
            }
            faults.add(|| {
                let (name, shown) = (quoted(&sheet.headings[column]), number(value));
                let message = if value.is_nan() {
                    format!("this row has no value for {name}")
                } else if is_inside {
                    format!("{name} is {shown} here, but is on a log scale")
                } else {
                    format!(
                        "{name} is {shown} here, outside its bounds {}",
                        bounds(variable.min, variable.max)
                    )
                };
                sheet.error(line, column, message, "mend or remove the row, or change the parameter")
            });
        }
    }
    faults.finish().and(numbers.complete)?;
    if values.is_empty() {
        return Err(field.error(format!("`{}` has no rows", sheet.name()), "add a row for each point"));
    }
    sheet.describe_unused(&columns);
    Ok(values)
}
