//! An analysis of a table of finished runs, which evaluates nothing.

use std::sync::Arc;

use sinodal_config::wording::{counted, listed, number, quoted};
use sinodal_config::{Checked, Field, Files, check_all};
use sinodal_formats::sheet::{Line, Rivals, Sheet};
use sinodal_method::{Distribution, Domain, Draws, Shape, Variable};
use sinodal_problem::Parameter;
use sinodal_study::point_table::{PointColumn, leave_out_failures, read_points};
use sinodal_study::{DATA, Free, Joint, MODEL, OBJECTIVE, Parameters, RESPONSES, read_parameters};

use super::read;
use super::settings::Question;
use crate::kind::Section;

/// Columns of our own tables that are neither inputs nor responses.
const BOOKKEEPING: &[&str] =
    &["index", "status", "point", "repeat", "cell", "replicate", "evaluations", "success"];
/// A column of text with more different words holds labels, and no choice.
const MOST_WORDS: usize = 50;

pub(super) struct FinishedRuns {
    pub(super) question: Question,
    pub(super) responses: Vec<String>,
    /// Row after row, of those that have every response.
    pub(super) points: Vec<f64>,
    pub(super) values: Vec<f64>,
    /// The rows that failed, or lack a response.
    pub(super) dropped: u64,
    /// Whether it has a column `repeat`, so that neighbouring rows at one point differ only in their seed.
    pub(super) has_repeats: bool,
}

pub(super) fn read(
    section: &Section,
    field: Field,
    files: &mut Files,
) -> Checked<(FinishedRuns, Vec<Parameter>)> {
    let (table, root) = (&section.table, section.root);
    let mut parameters = read_parameters(root, false, files);
    let method = read::read_method(section).inspect_err(|_| table.pass_over(read::KEYS))?;
    if !method.1.is_regression() {
        table.pass_over(read::KEYS);
        let message =
            format!("`{}` needs points of its own design, and cannot read a `file`", method.1.name());
        return Err(field.key_error(message, "use `chaos` or `prcc`"));
    }
    let (has_second_order, named) = (read::read_second_order(section, method.1), table.get(RESPONSES));
    table.set_aside_rest(Some(field), "to an analysis of a `file`");
    for unused in [root.peek(MODEL), root.peek(DATA), root.peek(OBJECTIVE)].into_iter().flatten() {
        unused.warn_unless_inherited(
            "unused-key",
            format!("[{}] is ignored, since the runs come from a `file`", unused.key()),
        );
    }
    if let Some(robustness) = root.peek(crate::kinds::robustness::ROBUSTNESS) {
        return Err(robustness.key_error(
            "[robustness] does not work with a `file` of finished runs, in which nothing can vary",
            "remove one of them",
        ));
    }
    parameters.complete?;
    if !method.1.has_groups() {
        parameters.ignore_groups();
    }

    let mut sheet = Sheet::open(field, files)?;
    let failed = leave_out_failures(&mut sheet)?;
    let (inputs, responses) = choose_columns(&sheet, field, named?, &mut parameters)?;
    let wanted =
        check_all(parameters.free.iter().zip(&inputs).map(|(free, &column)| {
            Ok(PointColumn { column, variable: free.variable?, domain: &free.domain })
        }))?;
    let rows = read_points(&sheet, &wanted, &responses)?;
    let whole: Vec<usize> =
        (0..rows.lines.len()).filter(|&row| rows.others.iter().all(|column| !column[row].is_nan())).collect();
    let dropped = (failed + rows.lines.len() - whole.len()) as u64;
    if whole.is_empty() {
        return Err(field.error(
            format!("{} has no row with every response", quoted(sheet.name())),
            "add the finished runs",
        ));
    }
    check_all(parameters.free.iter_mut().zip(&rows.parameters).zip(&inputs).map(
        |((free, values), &column)| {
            let values: Vec<f64> = whole.iter().map(|&row| values[row]).collect();
            if values.iter().all(|&value| value == values[0]) {
                let message = format!("{} never changes, so the runs say nothing of it", quoted(&free.name));
                return Err(sheet.heading_error(column, message, "remove it from [parameters]"));
            }
            if !free.distribution()?.is_proper() {
                free.shape = Ok(Shape::Table(Arc::new(Draws::new(format!("column {column}"), values))));
            }
            Ok(())
        },
    ))?;

    // The rows themselves show how the inputs go together.
    let joint = Joint { dependent: Vec::new(), ..parameters.joint(None)? };
    let question = read::question(section, method, &parameters, joint, has_second_order?)?;
    read::check_index_count(method.0, &question, responses.len())?;
    if (whole.len() as u64) < question.least_samples() {
        let message = format!(
            "`{}` needs {} runs here, and {} has {}",
            method.1.name(),
            question.least_samples(),
            quoted(sheet.name()),
            whole.len()
        );
        return Err(field.error(message, "add more runs"));
    }

    let by_row = |columns: &[Vec<f64>]| {
        whole.iter().flat_map(|&row| columns.iter().map(move |column| column[row])).collect()
    };
    let runs = FinishedRuns {
        question,
        responses: responses.iter().map(|&column| sheet.headings[column].clone()).collect(),
        points: by_row(&rows.parameters),
        values: by_row(&rows.others),
        dropped,
        has_repeats: sheet.find("repeat")?.is_some_and(|column| !inputs.contains(&column)),
    };
    describe(&runs, &parameters, &sheet, whole.len());
    let bookkeeping =
        (0..sheet.headings.len()).filter(|&column| BOOKKEEPING.contains(&sheet.headings[column].as_str()));
    sheet.describe_unused(&Vec::from_iter(inputs.into_iter().chain(responses).chain(bookkeeping)));
    Ok((runs, parameters.checked(None)?))
}

/// The columns of the inputs, and those of the responses. Where the study names only one kind, the rest are the other.
fn choose_columns<'a>(
    sheet: &Sheet,
    field: Field<'a>,
    named: Option<Field>,
    parameters: &mut Parameters<'a>,
) -> Checked<(Vec<usize>, Vec<usize>)> {
    let rivals = Rivals::of(parameters.names());
    let mut inputs = check_all(parameters.free.iter().map(|free| {
        let renamed = sheet.find(&format!("{} (parameter)", free.name))?;
        renamed.map_or_else(|| sheet.require(&free.name, &rivals, free.field), Ok)
    }))?;
    let is_constant =
        |heading: &str| parameters.constants.iter().any(|(constant, _)| constant.key() == heading);
    let is_open =
        |heading: &str| !heading.is_empty() && !BOOKKEEPING.contains(&heading) && !is_constant(heading);
    let mut open: Vec<usize> =
        (0..sheet.headings.len()).filter(|&column| is_open(&sheet.headings[column])).collect();
    let (lines, numbers) = sheet.numbers_or_gaps(&open, None)?;
    sheet.numbers(&[]).complete?;
    if named.is_none() || inputs.is_empty() {
        // A column that never changes is a setting of all the runs.
        open.retain(|&column| sheet.words(column, &lines).windows(2).any(|pair| pair[0] != pair[1]));
    }

    // A stray word among numbers is a mistake, which reading them as numbers will point out.
    let is_numeric = |column: usize| {
        let filled = sheet.texts(column, &lines).iter().filter(|cell| !cell.is_empty()).count();
        2 * numbers[column].iter().filter(|value| !value.is_nan()).count() > filled
    };
    let mut responses = match named {
        Some(named) => check_all(
            named.at_least_one()?.into_iter().map(|member| columns_of_response(sheet, member, &inputs)),
        )?
        .concat(),
        None if inputs.is_empty() => {
            let message = "nothing says which columns are inputs and which are responses";
            return Err(field.key_error(message, "list the latter, as in responses = [\"y\"]"));
        }
        None => {
            open.iter().copied().filter(|&column| !inputs.contains(&column) && is_numeric(column)).collect()
        }
    };
    let mut seen = std::collections::BTreeSet::new();
    responses.retain(|&column| seen.insert(column));
    if parameters.free.is_empty() {
        inputs = open.into_iter().filter(|column| !responses.contains(column)).collect();
        parameters.free =
            check_all(inputs.iter().map(|&column| {
                undeclared(sheet, column, if is_numeric(column) { &[] } else { &lines }, field)
            }))?;
    }
    if inputs.is_empty() || responses.is_empty() {
        let missing = if inputs.is_empty() { "an input" } else { "a response" };
        return Err(
            field.error(format!("{} has no column left for {missing}", quoted(sheet.name())), "add one")
        );
    }
    Ok((inputs, responses))
}

/// Its own column, or one for each time, as in `y@2.5`.
fn columns_of_response(sheet: &Sheet, member: Field, inputs: &[usize]) -> Checked<Vec<usize>> {
    let name = member.text()?;
    let is_own = |&column: &usize| time_of(&sheet.headings[column]).is_some_and(|(output, _)| output == name);
    let mut columns: Vec<usize> = (0..sheet.headings.len()).filter(is_own).collect();
    if columns.is_empty() {
        columns.push(sheet.require(name, &Rivals::of([name]), member)?);
    }
    if columns.iter().any(|column| inputs.contains(column)) {
        return Err(
            member.error(format!("{} is both a parameter and a response", quoted(name)), "keep one of them")
        );
    }
    Ok(columns)
}

pub(super) fn time_of(heading: &str) -> Option<(String, f64)> {
    let (output, time) = heading.rsplit_once('@')?;
    Some((output.to_owned(), time.parse().ok().filter(|time: &f64| time.is_finite())?))
}

/// An input that only its column describes: one of its words on these `lines`, or without any, a number.
fn undeclared<'a>(sheet: &Sheet, column: usize, lines: &[Line], field: Field<'a>) -> Checked<Free<'a>> {
    let name = sheet.headings[column].clone();
    sheet.find(&name)?;
    let mut words: Vec<String> = Vec::new();
    for cell in sheet.words(column, lines).into_iter().filter(|cell| !cell.is_empty()) {
        words.extend((!words.contains(&cell)).then_some(cell));
        if words.len() > MOST_WORDS {
            let message =
                format!("{} holds over {MOST_WORDS} different words, and so is no input", quoted(&name));
            return Err(sheet.heading_error(
                column,
                message,
                "list the inputs under [parameters], as in a = {}",
            ));
        }
    }
    let (domain, min, max) = match words.len() {
        0 => (Domain::Real, f64::NEG_INFINITY, f64::INFINITY),
        count => (Domain::Words(words.into()), 0.0, (count - 1) as f64),
    };
    let variable = Variable { min, max, log: false, start: None };
    Ok(Free::new(name, field, Distribution { variable, shape: Shape::Uniform, domain }))
}

fn describe(runs: &FinishedRuns, parameters: &Parameters, sheet: &Sheet, count: usize) {
    let notes = sheet.notes();
    let input = |(free, marginal): (&Free, &Distribution)| match marginal.shape {
        Shape::Uniform if !marginal.domain.is_choice() => {
            format!(
                "{} from {} to {}",
                free.name,
                number(marginal.variable.min),
                number(marginal.variable.max)
            )
        }
        _ => format!("{} ({})", free.name, sinodal_study::describe_distribution(marginal)),
    };
    notes.describe(
        "parameters",
        listed(parameters.free.iter().zip(&runs.question.inputs.marginals).map(input)),
    );
    notes.describe("responses", listed(&runs.responses));
    let without = if runs.dropped > 0 {
        format!(", without {} that failed or lack a response", runs.dropped)
    } else {
        String::new()
    };
    let text = format!(
        "sensitivity by {} of {} of {}{without}",
        runs.question.method.name(),
        counted(count, "row"),
        sheet.name()
    );
    notes.describe("experiment", text);
}
