//! Expressions of a row's cells: `where`, `holdout` and the error model's.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_config::wording::{counted, quoted, suggest};
use sinodal_config::{Checked, Field, Formula, Scope, check_all};
use sinodal_expr::{Excerpt, Graph, Input, Node, TextComparison};
use sinodal_formats::sheet::Line;
use sinodal_order::CollectTree;

use super::file::DataFile;
use crate::parameters::Parameters;

/// A column goes by its place in the file, and each comparison with text by a place after the last column.
pub(super) struct Covariates<'a> {
    pub(super) names: Vec<(String, Input)>,
    comparisons: Vec<(usize, TextComparison, Field<'a>)>,
}

impl<'a> Covariates<'a> {
    /// A heading that is only like a name serves for it unless the name `is_taken`.
    pub(super) fn of(
        file: &DataFile,
        formulas: &[&Formula<'a>],
        is_taken: impl Fn(&str) -> bool,
    ) -> Checked<Self> {
        let in_use: BTreeSet<&str> = formulas.iter().flat_map(|formula| formula.names()).collect_tree();
        let exact = file.names();
        let alike = in_use
            .iter()
            .copied()
            .filter(|name| !exact.contains(name) && !is_taken(name) && !is_built_in(name));
        let columns = check_all(exact.iter().copied().chain(alike).map(|name| {
            // A name that is not in use serves only as a suggestion.
            let column = if in_use.contains(name) { file.column_for(name)? } else { Some(0) };
            Ok(column.map(|column| (name.to_owned(), Input::Covariate(column as u32))))
        }));
        let compared = formulas
            .iter()
            .flat_map(|formula| formula.text_comparisons().into_iter().map(|each| (each, formula.field)));
        let comparisons = check_all(compared.map(|(comparison, field)| {
            let column = file.column_for(&comparison.name)?.ok_or_else(|| {
                let message = format!("`{}` has no column {}", file.sheet.name(), quoted(&comparison.name));
                field.notes.error(
                    Some(&field.span_inside(comparison.span.clone())),
                    message,
                    file.sheet.suggest(&comparison.name),
                )
            })?;
            Ok((column, comparison, field))
        }))?;
        let mut names: Vec<_> = columns?.into_iter().flatten().collect();
        let places = (file.sheet.headings.len() as u32..).map(Input::Covariate);
        names.extend(comparisons.iter().map(|(_, comparison, _)| comparison.key()).zip(places));
        Ok(Covariates { names, comparisons })
    }

    /// The columns that are compared with text.
    pub(super) fn compared(&self) -> impl Iterator<Item = usize> {
        self.comparisons.iter().map(|(column, ..)| *column)
    }

    /// Adds a column for each comparison: the sign of each cell against its text.
    pub(super) fn append_comparisons(
        &self,
        file: &DataFile,
        lines: &[Line],
        columns: &mut Vec<Vec<f64>>,
    ) -> Checked<()> {
        for (column, TextComparison { text, is_ordered, .. }, field) in &self.comparisons {
            let heading = quoted(&file.sheet.headings[*column]);
            columns.push(file.sheet.compare(*column, text, *is_ordered, lines)?.ok_or_else(|| {
                let message = format!("{heading} cannot be put in order beside {}", quoted(text));
                field.error(message, "compare text with == or !=, a date as in date >= '2020-04-03', and a number without quotes")
            })?);
        }
        Ok(())
    }

    /// For each text that no cell has, a sentence with the nearest that one does. `columns` are the comparisons'.
    pub(super) fn unmatched(&self, file: &DataFile, lines: &[Line], columns: &[Vec<f64>]) -> Vec<String> {
        let comparisons = self.comparisons.iter().zip(&columns[file.sheet.headings.len()..]);
        let unmatched =
            comparisons.filter(|((_, comparison, _), signs)| !comparison.is_ordered && !signs.contains(&0.0));
        let sentence =
            |((column, TextComparison { text, .. }, _), _): (&(usize, TextComparison, Field), _)| {
                let cells = file.sheet.texts(*column, lines);
                let values = Vec::from_iter(
                    cells
                        .iter()
                        .map(String::as_str)
                        .filter(|cell| !cell.is_empty())
                        .collect_tree::<BTreeSet<_>>(),
                );
                format!(
                    "no {} is {}; {}",
                    quoted(&file.sheet.headings[*column]),
                    quoted(text),
                    suggest(text, &values, "values")
                )
            };
        unmatched.map(sentence).collect()
    }
}

fn is_built_in(name: &str) -> bool {
    matches!(name, "observed" | "predicted" | "pi" | "π")
}

/// The file's columns that `nodes` read, without the comparisons.
pub(super) fn columns_read(file: &DataFile, graph: &Graph, nodes: &[Node]) -> Vec<usize> {
    let column = |input| if let Input::Covariate(column) = input { Some(column as usize) } else { None };
    graph
        .inputs_of(nodes)
        .into_iter()
        .filter_map(column)
        .filter(|&column| column < file.sheet.headings.len())
        .collect()
}

/// A condition on rows.
pub(super) struct Rule {
    excerpt: Excerpt,
    /// Those of the file that it reads as numbers.
    pub(super) columns: Vec<usize>,
}

impl Rule {
    pub(super) fn lower(
        formula: &Formula,
        covariates: &Covariates,
        file: &DataFile,
        parameters: &Parameters,
    ) -> Checked<Rule> {
        let mut graph = Graph::default();
        let mut nodes: BTreeMap<String, Checked<Node>> = covariates
            .names
            .iter()
            .map(|(name, input)| (name.clone(), Ok(graph.input(*input))))
            .collect_tree();
        for (field, value) in &parameters.constants {
            nodes.insert(field.key().to_owned(), value.map(|value| graph.constant(value)));
        }
        let advice = "it may use the file's columns, `t` and constants, and text goes in quotes, as in country == 'Peru'";
        let node = formula.lower(&mut graph, &Scope { nodes, complete: parameters.complete, advice })?;
        Ok(Rule { excerpt: Excerpt::new(&graph, &[node]), columns: columns_read(file, &graph, &[node]) })
    }

    /// `None` where it cannot tell. `cell` gives a row's value in each column.
    pub(super) fn holds(&self, cell: impl Fn(usize) -> f64, scratch: &mut Vec<f64>) -> Option<bool> {
        let input =
            |input| if let Input::Covariate(column) = input { cell(column as usize) } else { f64::NAN };
        self.excerpt
            .evaluate(&input, scratch)
            .next()
            .filter(|value| !value.is_nan())
            .map(|value| value != 0.0)
    }
}

/// Leaves out of `file` the rows that `where` does not keep. `start` is the time of the first date.
pub(super) fn select_rows(
    field: Field,
    file: &mut DataFile,
    parameters: &Parameters,
    start: f64,
) -> Checked<()> {
    let formula = field.row_formula()?;
    let is_constant = |name: &str| parameters.constants.iter().any(|(field, _)| field.key() == name);
    let covariates = Covariates::of(file, &[&formula], is_constant)?;
    let rule = Rule::lower(&formula, &covariates, file, parameters)?;
    let time = file.time_among(&rule.columns);
    if time.is_some_and(|time| file.sheet.counts_from_its_own_dates(time)) {
        let help = "compare with a date, as in date >= '2020-04-03', or set `start_date` under [data]";
        return Err(
            field.error("`t` counts from the first date that is kept, so `where` cannot read it", help)
        );
    }
    let (lines, mut columns) = file.sheet.numbers_or_gaps(&rule.columns, time.map(|time| (time, start)))?;
    covariates.append_comparisons(file, &lines, &mut columns)?;

    const MOST_TYPICAL: usize = 64;
    let some_of =
        |&column: &usize| columns[column].iter().copied().step_by(lines.len().div_ceil(MOST_TYPICAL).max(1));
    let typical: Vec<f64> = rule.columns.iter().flat_map(some_of).collect();
    let (mut left_out, mut undecided, mut scratch) = (Vec::new(), Vec::new(), Vec::new());
    for (row, &line) in lines.iter().enumerate() {
        let mut with_gaps_as = |filler: f64| {
            rule.holds(
                |column| Some(columns[column][row]).filter(|value| !value.is_nan()).unwrap_or(filler),
                &mut scratch,
            )
        };
        // A gap is harmless where the rest of the row decides, whether it stands for very little or very much.
        let verdict = with_gaps_as(f64::NAN)
            .or_else(|| with_gaps_as(f64::MIN).filter(|low| Some(*low) == with_gaps_as(f64::MAX)));
        // Both extremes lie outside a range, which a value like those of the other rows may be within.
        let could_be_kept = verdict == Some(false)
            && with_gaps_as(f64::NAN).is_none()
            && typical.iter().any(|&value| with_gaps_as(value) == Some(true));
        undecided.extend((verdict.is_none() || could_be_kept).then_some(line));
        left_out.extend((verdict != Some(true)).then_some(line));
    }
    let unmatched = covariates.unmatched(file, &lines, &columns);
    if left_out.len() == lines.len() && !lines.is_empty() {
        let is_text = |column: &&usize| columns[**column].iter().all(|value| value.is_nan());
        let help = match (unmatched.first(), rule.columns.iter().find(is_text)) {
            (Some(sentence), _) => sentence.clone(),
            (_, Some(&column)) => format!(
                "{} holds no numbers, so compare it with text in quotes",
                quoted(&file.sheet.headings[column])
            ),
            _ => "loosen it, or remove it".to_owned(),
        };
        return Err(field.error(format!("{} keeps no row of `{}`", field.name(), file.sheet.name()), help));
    }
    unmatched
        .into_iter()
        .for_each(|sentence| field.notes.warn("unmatched-text", format!("in {}, {sentence}", field.name())));
    if let Some(&first) = undecided.first() {
        let (count, line) = (counted(undecided.len(), "row"), file.sheet.line_number(first));
        let message = format!(
            "{} reads a cell that is no number in {count}, first on line {line}, and leaves such rows out",
            field.name()
        );
        field.notes.warn("undecided-rows", message);
    }
    field.notes.describe(
        "rows",
        format!("{} of {} are kept, where {}", lines.len() - left_out.len(), lines.len(), field.as_written()),
    );
    file.also_used.extend(rule.columns.iter().copied().chain(covariates.compared()));
    file.sheet.leave_out(left_out);
    Ok(())
}
