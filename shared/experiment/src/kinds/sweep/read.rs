//! A sweep's points.

use std::sync::Arc;

use sinodal_config::wording::{counted, quoted};
use sinodal_config::{Checked, Field, Files, check_all, keys};
use sinodal_formats::sheet::{Rivals, Sheet};
use sinodal_method::{Design, Sampling};
use sinodal_study::point_table::{PointColumn, read_points};
use sinodal_study::{CORRELATIONS, Free, Parameters, RESPONSES, Subject, TIMES};

use super::design::{Layout, Sweep};
use crate::kind::Section;
use crate::repeats::{self, REPEATS};

/// A grid without `levels` takes every whole number, up to so many.
const MOST_USUAL_LEVELS: u64 = 10_000;

#[derive(Clone, Copy)]
pub(super) enum Arrangement {
    Grid,
    Sampled(fn(u64) -> Sampling),
    Table,
}

keys! { pub(super) KEYS:
    /// How the points are laid out.
    DESIGN = "design": Choice<Arrangement>(DESIGNS);
    ..DESIGN_KEYS;
    ..REPEATS;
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
    ..CORRELATIONS;
}

const DESIGNS: &[(&str, Arrangement)] = &[
    ("grid", Arrangement::Grid),
    ("random", Arrangement::Sampled(|samples| Sampling::Random { samples })),
    ("lhs", Arrangement::Sampled(|samples| Sampling::LatinHypercube { samples })),
    ("sobol", Arrangement::Sampled(|samples| Sampling::Sobol { samples })),
    ("table", Arrangement::Table),
];

pub(super) fn read(section: &Section, subject: &dyn Subject, files: &mut Files) -> Checked<Sweep> {
    let (table, parameters) = (&section.table, subject.parameters());
    let has_free = parameters.require_free(section.kind_field);
    let repeats = repeats::read(section, subject, 1);
    let design =
        table.require(DESIGN, "write design = \"grid\", \"random\", \"lhs\", \"sobol\" or \"table\"");
    let arrangement =
        design.and_then(|design| DESIGN.read(design)).inspect_err(|_| table.pass_over(DESIGN_KEYS))?;
    let (design, name) = (design?, design?.as_written());
    let are_all_listed = has_free.is_ok() && parameters.free.iter().all(|free| usual_levels(free).is_some());
    let size = match arrangement {
        Arrangement::Grid if are_all_listed => table.get(LEVELS).map(|levels| levels.unwrap_or(design)),
        Arrangement::Grid => table.require(LEVELS, "write levels = 11, or a table by parameter"),
        Arrangement::Sampled(_) => table.require(SAMPLES, "write the number of points, as in samples = 1000"),
        Arrangement::Table => table.require(FILE, "name a CSV file with a column for each free parameter"),
    };
    let correlations =
        if let Arrangement::Sampled(_) = arrangement { table.get(CORRELATIONS) } else { Ok(None) };
    table.set_aside(DESIGN_KEYS, Some(design), &format!("to the design `{name}`"));
    let sweep = |layout, count, correlations| {
        let each = repeats?
            .map_or(String::new(), |repeats| format!(", each with {}", counted(repeats as usize, "seed")));
        table.notes.describe("experiment", format!("sweep, {name} of {}{each}", counted(count, "point")));
        Ok(Sweep { layout, repeats: repeats?, correlations })
    };

    let sampling = match arrangement {
        Arrangement::Grid => size
            .and_then(|_| read_levels(table.peek(LEVELS), parameters))
            .map(|levels| Sampling::Grid { levels }),
        Arrangement::Sampled(sampling) => size.and_then(|size| SAMPLES.read(size)).map(sampling),
        Arrangement::Table => {
            has_free?;
            let values = read_table(size?, parameters, files)?;
            let count = values.len() / parameters.free.len();
            return sweep(Layout::Table(values.into()), count, Vec::new());
        }
    };
    let reason = format!("the design `{name}` fills the box between the bounds");
    let bounded = match arrangement {
        Arrangement::Grid => parameters.require_bounds(&reason, "add the bounds, or make it a constant"),
        _ => parameters.require_distributions(&reason),
    };
    has_free?;
    let size = size?;
    let design = Design::new(&sampling?, parameters.free.len(), section.seed)
        .map_err(|message| size.error(message, "use fewer points or fewer free parameters"))?;
    let count = design.count() as usize;
    bounded?;
    if design.is_grid() {
        return sweep(Layout::Grid(design), count, Vec::new());
    }
    let joint = parameters.joint(correlations?)?;
    sweep(Layout::Drawn(design, Arc::new(joint.inputs)), count, joint.correlations)
}

/// Every value of a discrete parameter.
fn usual_levels(free: &Free) -> Option<u64> {
    free.domain.count(&free.variable.ok()?).filter(|&count| count <= MOST_USUAL_LEVELS)
}

/// A choice takes all its values, and a whole number no more than it has.
fn read_levels(field: Option<Field>, parameters: &Parameters) -> Checked<Vec<u64>> {
    let count_of = |free: &Free| free.domain.count(&free.variable.ok()?);
    let Some(field) = field.filter(|field| field.is_table()) else {
        let levels = field.map_or(Ok(u64::MAX), Field::count)?;
        let own = |free: &Free| {
            count_of(free)
                .map_or(levels, |count| if free.domain.is_choice() { count } else { count.min(levels) })
        };
        return Ok(parameters.free.iter().map(own).collect());
    };
    for (constant, _) in &parameters.constants {
        if let Some(entry) = field.peek(constant.key()) {
            entry.set_aside(Some(*constant), "to a constant");
        }
    }
    let read = |entry: Field, index: usize| {
        let (levels, free) = (entry.count()?, parameters.free.get(index));
        match free.and_then(|free| Some((free, count_of(free)?))) {
            Some((free, count)) if levels > count || (free.domain.is_choice() && levels < count) => {
                let message = format!("{} has {count} values, not {levels}", quoted(&free.name));
                Err(entry.error(message, "leave it out of `levels`, and it takes them all"))
            }
            _ => Ok(levels),
        }
    };
    Ok(parameters
        .read_table_or(field, read, usual_levels)?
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
    let wanted = columns.iter().zip(&parameters.free).zip(parameters.variables()?);
    let wanted =
        wanted.map(|((&column, free), variable)| PointColumn { column, variable, domain: &free.domain });
    let rows = read_points(&sheet, &Vec::from_iter(wanted), &[])?;
    let values: Vec<f64> =
        (0..rows.lines.len()).flat_map(|row| rows.parameters.iter().map(move |column| column[row])).collect();
    if values.is_empty() {
        return Err(field.error(format!("`{}` has no rows", sheet.name()), "add a row for each point"));
    }
    sheet.describe_unused(&columns);
    Ok(values)
}
