//! The cells of a data file that are measurements, each checked against its error model.

use sinodal_config::wording::{number, quoted};
use sinodal_config::{Checked, Repeated};
use sinodal_expr::{Excerpt, Graph, Input, Node};
use sinodal_formats::sheet::Numbers;
use sinodal_stats::Measurement;

use super::file::DataFile;
use super::long_form::LongForm;
use super::rules::columns_read;
use crate::model::Model;
use crate::noise::{ErrorModel, OutputNoise};

/// An output and a column that measures it.
pub(super) struct Pairing {
    pub(super) output: usize,
    pub(super) column: usize,
    /// In the long form: the column of names, and the rows that have this output's.
    pub(super) by_name: Option<(usize, Vec<usize>)>,
    /// The rows whose cell only holds a place, ascending.
    pub(super) left_out: Vec<usize>,
}

impl Pairing {
    /// The rows of the file that measure it.
    fn rows(&self, numbers: &Numbers) -> Vec<usize> {
        let mut rows: Vec<usize> = self
            .by_name
            .as_ref()
            .map_or_else(|| (0..numbers.lines.len()).collect(), |(_, rows)| rows.clone());
        rows.retain(|&row| {
            !numbers.columns[self.column][row].is_nan() && self.left_out.binary_search(&row).is_err()
        });
        rows
    }
}

/// By ascending output.
pub(super) fn pair(file: &DataFile, model: &Model) -> Checked<Vec<Pairing>> {
    let names = model.output_names()?;
    let wide = file.measured(&names)?;
    let guess = || wide.is_empty().then(|| LongForm::guessed(&file.sheet)).flatten();
    let Some(long) = file.long?.or_else(guess) else {
        return Ok(wide
            .into_iter()
            .map(|(output, column)| Pairing { output, column, by_name: None, left_out: Vec::new() })
            .collect());
    };
    let pairing = |(output, rows)| Pairing {
        output,
        column: long.values,
        by_name: Some((long.names, rows)),
        left_out: Vec::new(),
    };
    Ok(long.rows_by_output(&file.sheet, file.field, &names)?.into_iter().map(pairing).collect())
}

#[derive(Clone, Copy)]
pub(super) struct MeasuredCell {
    /// Which of the measured outputs.
    pub(super) observable: usize,
    pub(super) row: usize,
    pub(super) measurement: Measurement,
    pub(super) weight: f64,
    /// The noise's first argument where the data alone give it, or else 0. It only puts replicates in order.
    pub(super) sigma: f64,
}

pub(super) struct Cells {
    /// Output by output, then by row.
    pub(super) counted: Vec<MeasuredCell>,
    pub(super) weightless: usize,
    /// Fails where some were reported.
    pub(super) complete: Checked<()>,
}

pub(super) struct CellReader<'a, 'b> {
    pub(super) file: &'b DataFile<'a>,
    pub(super) numbers: &'b Numbers,
    pub(super) errors: &'b ErrorModel<'a>,
    pub(super) graph: &'b Graph,
    /// The columns whose gaps are reported when the rows are placed.
    pub(super) placing: &'b [usize],
    /// Whether the cells only mark where synthetic data are made.
    pub(super) are_placeholders: bool,
}

/// An expression that the data alone give a value.
struct OfData {
    excerpt: Excerpt,
    columns: Vec<usize>,
}

impl CellReader<'_, '_> {
    pub(super) fn read(&self, pairings: &[Pairing], noises: &[OutputNoise]) -> Cells {
        let (sheet, numbers) = (&self.file.sheet, self.numbers);
        let (mut counted, mut weightless, mut scratch) = (Vec::new(), 0, Vec::new());
        let mut faults = Repeated::new(self.file.field.notes);
        for pairing in pairings {
            let Pairing { output, column, .. } = *pairing;
            let observable = noises.partition_point(|noise| noise.output < output);
            let weights = self.of_data(noises[observable].weight).expect("a weight reads only the data");
            let arguments = noises[observable]
                .arguments
                .map(|node| self.of_data(node?).filter(|_| !self.are_placeholders));
            for row in pairing.rows(numbers) {
                let (line, observed) = (numbers.lines[row], numbers.columns[column][row]);
                let mut value_of = |formula: &OfData| {
                    let input = |input| match input {
                        Input::Covariate(source) => numbers.columns[source as usize][row],
                        _ => observed,
                    };
                    formula.excerpt.evaluate(&input, &mut scratch).next().expect("one root has one value")
                };
                let mut refuse = |key: &str, formula: &OfData, fault: String, help: &str| {
                    let gap =
                        formula.columns.iter().copied().find(|&source| numbers.columns[source][row].is_nan());
                    let subject =
                        || format!("the {key} of {} in row {}", quoted(&sheet.headings[column]), row + 1);
                    match gap {
                        Some(gap) if self.placing.contains(&gap) => {}
                        Some(gap) => faults.add(|| {
                            let message = format!(
                                "{} needs {}, which is a gap",
                                subject(),
                                quoted(&sheet.headings[gap])
                            );
                            sheet.error(line, gap, message, "fill it in, or blank the measurement too")
                        }),
                        None => {
                            let culprit = if let [only] = formula.columns[..] { only } else { column };
                            faults
                                .add(|| sheet.error(line, culprit, format!("{} is {fault}", subject()), help))
                        }
                    }
                };
                let weight = value_of(&weights);
                if weight == 0.0 {
                    weightless += 1;
                    continue;
                }
                let is_weighed = weight > 0.0 && weight.is_finite();
                if !is_weighed {
                    let help =
                        "a weight is a finite number that is not negative, and 0 leaves the measurement out";
                    refuse("weight", &weights, format!("{}, not 0 or more", number(weight)), help);
                }
                let values = [0, 1].map(|slot| {
                    let formula = arguments[slot].as_ref().filter(|_| is_weighed)?;
                    let value = value_of(formula);
                    if value > 0.0 && value.is_finite() {
                        return Some(value);
                    }
                    let (key, help) = self.errors.argument_key(output, slot);
                    refuse(key, formula, format!("{}, not a positive number", number(value)), help);
                    None
                });
                let limit = numbers.limits.get(&(column, row)).copied();
                let admitted = match self.errors.admit(output, observed, limit) {
                    Err(_) if self.are_placeholders && limit.is_none() => Ok(Measurement::Exact(observed)),
                    Ok(measurement) => values[0]
                        .and_then(|trials| self.errors.object_to_trials(output, measurement, trials))
                        .map_or(Ok(measurement), Err),
                    refused => refused,
                };
                let measurement = admitted.unwrap_or_else(|(fault, help)| {
                    faults.add(|| {
                        let cell = sheet.texts(column, &[line]).concat();
                        let message = format!(
                            "{} is {} here, but {fault}",
                            quoted(&sheet.headings[column]),
                            quoted(&cell)
                        );
                        sheet.error(line, column, message, help)
                    });
                    Measurement::Exact(observed)
                });
                counted.push(MeasuredCell {
                    observable,
                    row,
                    measurement,
                    weight,
                    sigma: values[0].unwrap_or(0.0),
                });
            }
        }
        Cells { counted, weightless, complete: faults.finish() }
    }

    /// `None` for an expression of parameters or of the prediction.
    fn of_data(&self, node: Node) -> Option<OfData> {
        let is_data = |input: &Input| matches!(input, Input::Covariate(_) | Input::Observed);
        self.graph.inputs_of(&[node]).iter().all(is_data).then(|| OfData {
            excerpt: Excerpt::new(self.graph, &[node]),
            columns: columns_read(self.file, self.graph, &[node]),
        })
    }
}
