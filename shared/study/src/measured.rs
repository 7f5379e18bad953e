//! From the rows of a data file to measured cells, each with its sigma.

use sinodal_config::wording::{counted, listed, number, quoted};
use sinodal_config::{Checked, Repeated, borrowed, check_all};
use sinodal_expr::{Excerpt, Graph, Input, Node};
use sinodal_formats::sheet::Numbers;
use sinodal_problem::{Cell, Data};

use crate::columns::DataFile;
use crate::data::Observations;
use crate::equations::{Equations, Rows};
use crate::long_form::LongForm;
use crate::model::{Family, Model};
use crate::sigma::{FLOOR_ADVICE, Sigmas, is_usable};
use crate::simulator::Timing;
use crate::times::{self, Clock};

/// An output and the column that measures it.
struct Pairing {
    output: usize,
    column: usize,
    /// In the long form: the column of names, and the rows that have this output's.
    by_name: Option<(usize, Vec<usize>)>,
}

impl Pairing {
    /// The rows of the file that measure it.
    fn rows(&self, numbers: &Numbers) -> Vec<usize> {
        match &self.by_name {
            Some((_, rows)) => rows.clone(),
            None => {
                (0..numbers.lines.len()).filter(|&row| !numbers.columns[self.column][row].is_nan()).collect()
            }
        }
    }
}

/// By ascending output.
fn pair(file: &DataFile, model: &Model) -> Checked<Vec<Pairing>> {
    let names = model.output_names()?;
    let wide = file.measured(&names)?;
    let guess = || wide.is_empty().then(|| LongForm::guessed(&file.sheet)).flatten();
    let Some(long) = file.long?.or_else(guess) else {
        return Ok(wide
            .into_iter()
            .map(|(output, column)| Pairing { output, column, by_name: None })
            .collect());
    };
    let pairing = |(output, rows)| Pairing { output, column: long.values, by_name: Some((long.names, rows)) };
    Ok(long.rows_by_output(file, model)?.into_iter().map(pairing).collect())
}

pub(crate) fn read(
    file: &DataFile,
    model: &Model,
    predictors: Checked<&[String]>,
    sigmas: Checked<&Sigmas>,
    equations: &mut Equations,
) -> Checked<Observations> {
    let names = model.output_names()?;
    let coordinates = match model.family {
        Family::Formula => predictors.and_then(|names| {
            Ok(check_all(names.iter().map(|name| file.column_for(name)))?.into_iter().flatten().collect())
        }),
        Family::Simulated(Timing::Timeless) => Ok(Vec::new()),
        Family::Simulated(Timing::Either) => file.column_for("t").map(Vec::from_iter),
        _ => file.time_column().map(|column| vec![column]),
    };
    let mapping = predictors.and_then(|predictors| file.check_mapping(model, predictors, sigmas?));
    let pairings = pair(file, model).and_then(|pairings| match pairings.is_empty() {
        true => mapping.and_then(|()| Err(file.report_nothing_measured(&names))),
        false => Ok(pairings),
    });
    let outputs = borrowed(&pairings).map(|all| all.iter().map(|pairing| pairing.output).collect::<Vec<_>>());
    let sigma_nodes = sigmas.and_then(|sigmas| {
        let outputs = borrowed(&outputs).map(Vec::as_slice);
        sigmas.lower(outputs, names_for_sigma(file, sigmas)?, model, equations)
    });

    // Whatever else is at fault, the columns that are known to be in use are checked.
    let mut used = coordinates.clone().unwrap_or_default();
    used.extend(pairings.iter().flatten().map(|pairing| pairing.column));
    used.extend(sigma_nodes.iter().flat_map(|nodes| columns_read(&equations.graph, nodes)));
    let start = model.clock.map(|clock| clock.start).ok().filter(|start| start.is_finite()).unwrap_or(0.0);
    let name_column = pairings.iter().flatten().find_map(|pairing| Some(pairing.by_name.as_ref()?.0));
    let time = file.time_among(&used).map(|column| (column, start));
    let mut numbers = file.sheet.numbers_with_time(&used, time, name_column);
    let pairings = pairings?;
    if name_column.is_some() {
        // Its rows were counted in a file with none left out.
        numbers.complete?;
    }
    let mut is_measured = vec![false; numbers.lines.len()];
    pairings.iter().flat_map(|pairing| pairing.rows(&numbers)).for_each(|row| is_measured[row] = true);
    let kept: Vec<usize> = (0..numbers.lines.len()).filter(|&row| is_measured[row]).collect();
    let placed = coordinates.and_then(|columns| {
        place_rows(file, &mut numbers, &kept, &columns, model.clock)?;
        Ok(columns)
    });
    let mut cells = weigh(file, &numbers, &kept, &pairings, &sigma_nodes?, &equations.graph, placed.is_ok())?;
    numbers.complete?;
    if cells.is_empty() {
        let headings = listed(pairings.iter().map(|pairing| quoted(&file.sheet.headings[pairing.column])));
        let message = format!("`{}` holds no measurement", file.sheet.name());
        return Err(file.field.error(message, format!("put at least one number under {headings}")));
    }

    let gather = |column: &usize| kept.iter().map(|&row| numbers.columns[*column][row]).collect::<Vec<f64>>();
    let columns: Vec<Vec<f64>> = placed?.iter().map(gather).collect();
    let rows = if model.family == Family::Formula {
        Rows::Columns { count: kept.len(), columns }
    } else {
        // Without time, every line measures the one row.
        let distinct = columns.first().map_or(Vec::new(), |times| times::distinct(times));
        let row_of = |line: usize| columns.first().map_or(0, |times| times::row_of(&distinct, times[line]));
        cells.iter_mut().for_each(|cell| cell.row = row_of(cell.row));
        cells.sort_by(|a, b| {
            let by_value = a.observed.total_cmp(&b.observed).then(a.sigma.total_cmp(&b.sigma));
            (a.output, a.row).cmp(&(b.output, b.row)).then(by_value)
        });
        Rows::Times(distinct)
    };
    used.extend(name_column);
    describe(file, &names, &pairings, &used, cells.len(), kept.len());
    sigmas?.describe(&outputs?, model)?;
    Ok(Observations { data: Data::Measured(cells), rows })
}

/// In a sigma's node, a column goes by its place in the file.
fn names_for_sigma(file: &DataFile, sigmas: &Sigmas) -> Checked<Vec<(String, Input)>> {
    let in_use: Vec<&str> = sigmas.names().collect();
    check_all(file.names().into_iter().map(|name| {
        // A name that is not in use serves only as a suggestion.
        let column = if in_use.contains(&name) { file.column_for(name)? } else { None };
        Ok((name.to_owned(), Input::Column(column.unwrap_or(0) as u32)))
    }))
}

fn columns_read(graph: &Graph, nodes: &[Node]) -> Vec<usize> {
    let column = |input| if let Input::Column(column) = input { Some(column as usize) } else { None };
    graph.inputs_of(nodes).into_iter().filter_map(column).collect()
}

/// Checks the time or the predictors of each row that holds a measurement.
fn place_rows(
    file: &DataFile,
    numbers: &mut Numbers,
    kept: &[usize],
    coordinates: &[usize],
    clock: Checked<Clock>,
) -> Checked<()> {
    let clock = clock?;
    let (mut gaps, mut out_of_reach) = (Repeated::new(file.field.notes), Repeated::new(file.field.notes));
    for &row in kept {
        for &column in coordinates {
            let (line, value) = (numbers.lines[row], &mut numbers.columns[column][row]);
            if value.is_nan() {
                gaps.add(|| {
                    let message =
                        format!("this row has a measurement but no {}", quoted(&file.sheet.headings[column]));
                    file.sheet.error(line, column, message, "fill it in, or remove the row")
                });
                continue;
            }
            match clock.admit(*value) {
                Ok(admitted) => *value = admitted,
                Err((message, help)) => out_of_reach.add(|| file.sheet.error(line, column, message, help)),
            }
        }
    }
    gaps.finish().and(out_of_reach.finish())
}

/// The cells, output by output. Their rows count into `kept`.
fn weigh(
    file: &DataFile,
    numbers: &Numbers,
    kept: &[usize],
    pairings: &[Pairing],
    sigmas: &[Node],
    graph: &Graph,
    are_rows_placed: bool,
) -> Checked<Vec<Cell>> {
    let (mut cells, mut scratch) = (Vec::new(), Vec::new());
    let mut faults = Repeated::new(file.field.notes);
    for (pairing, &node) in pairings.iter().zip(sigmas) {
        let Pairing { output, column, .. } = *pairing;
        let (formula, sources) = (Excerpt::new(graph, &[node]), columns_read(graph, &[node]));
        for in_file in pairing.rows(numbers) {
            let row = kept.partition_point(|&earlier| earlier < in_file);
            let (line, observed) = (numbers.lines[in_file], numbers.columns[column][in_file]);
            let value_of = |input| match input {
                Input::Column(source) => numbers.columns[source as usize][in_file],
                _ => observed,
            };
            let sigma = formula.evaluate(&value_of, &mut scratch).next().expect("one root has one value");
            if is_usable(sigma) {
                cells.push(Cell { output, row, observed, sigma });
                continue;
            }
            let gap = sources.iter().copied().find(|&source| numbers.columns[source][in_file].is_nan());
            // The gap may be in a time or a predictor, where it is already reported.
            if gap.is_some() && !are_rows_placed {
                continue;
            }
            faults.add(|| {
                let subject =
                    format!("the sigma of {} in row {}", quoted(&file.sheet.headings[column]), in_file + 1);
                match gap {
                    Some(gap) => {
                        let message =
                            format!("{subject} needs {}, which is a gap", quoted(&file.sheet.headings[gap]));
                        file.sheet.error(line, gap, message, "fill it in, or blank the measurement too")
                    }
                    None => {
                        let culprit = if let [only] = sources[..] { only } else { column };
                        let message = format!("{subject} is {}, not a positive number", number(sigma));
                        file.sheet.error(line, culprit, message, FLOOR_ADVICE)
                    }
                }
            });
        }
    }
    faults.finish().map(|()| cells)
}

fn describe(
    file: &DataFile,
    names: &[&str],
    pairings: &[Pairing],
    used: &[usize],
    cells: usize,
    rows: usize,
) {
    let sheet = &file.sheet;
    let measured =
        listed(pairings.iter().map(|&Pairing { output, column, ref by_name }| {
            match &sheet.headings[column] {
                heading if by_name.is_some() || heading == names[output] => names[output].to_owned(),
                heading => format!("{} (column {})", names[output], quoted(heading)),
            }
        }));
    let mut text =
        format!("{} of {measured} in {} of {}", counted(cells, "value"), counted(rows, "row"), sheet.name());
    if cells < rows * pairings.len() && pairings[0].by_name.is_none() {
        text += &format!(", with {}", counted(rows * pairings.len() - cells, "gap"));
    }
    file.field.notes.describe("data", text);
    sheet.describe_unused(used);
}
