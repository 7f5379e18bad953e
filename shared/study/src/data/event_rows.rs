//! The rows of a data file at which events take place.

use std::sync::Arc;

use sinodal_config::wording::{counted, listed, quoted};
use sinodal_config::{Checked, Formula, Repeated, check_all};
use sinodal_formats::sheet::Numbers;
use sinodal_model::EventRow;
use sinodal_order::Order;

use super::file::DataFile;
use super::grouping::Grouping;
use super::names::DataNames;
use super::rules::{Covariates, Rule};
use crate::model::Model;
use crate::parameters::Parameters;

pub(super) struct RowEvents<'a, 'b> {
    file: &'b DataFile<'a>,
    model: &'b Model<'a>,
    /// The columns that are an event's values.
    values: Vec<usize>,
    events: Vec<RowEvent<'a, 'b>>,
}

struct RowEvent<'a, 'b> {
    /// Among all the model's events.
    index: usize,
    formula: &'b Formula<'a>,
    rule: Rule,
    /// The columns that its `set` reads.
    needs: Vec<usize>,
    rows: Vec<usize>,
}

pub(super) struct Schedule {
    pub(super) by_condition: Vec<Arc<[EventRow]>>,
    /// For each row, whether it is a measurement that comes before the events at its time. Empty if none is.
    pub(super) comes_before: Vec<bool>,
}

impl<'a, 'b> RowEvents<'a, 'b> {
    pub(super) fn lower(
        (file, model): (&'b DataFile<'a>, &'b Model<'a>),
        names: &DataNames,
        covariates: &Covariates,
        parameters: &Parameters,
    ) -> Checked<Self> {
        let ruled = model
            .events
            .iter()
            .enumerate()
            .filter_map(|(index, event)| Some((index, event, event.row_rule()?)));
        let events = check_all(ruled.map(|(index, event, formula)| {
            let is_read = |name: &str| event.set.iter().flat_map(Formula::names).any(|read| read == name);
            let needs =
                names.of_rows.iter().filter(|(name, _)| is_read(name)).map(|&(_, column)| column).collect();
            Ok(RowEvent {
                index,
                formula,
                rule: Rule::lower(formula, covariates, file, parameters)?,
                needs,
                rows: Vec::new(),
            })
        }))?;
        Ok(RowEvents {
            file,
            model,
            values: names.of_rows.iter().map(|&(_, column)| column).collect(),
            events,
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = usize> {
        self.events.iter().flat_map(|event| &event.rule.columns).chain(&self.values).copied()
    }

    /// Gives the rows that have any event, ascending. One with a gap where a rule looks has none.
    pub(super) fn select(&mut self, numbers: &Numbers) -> Vec<usize> {
        let (mut all, mut scratch) = (Vec::new(), Vec::new());
        for RowEvent { formula, rule, rows, .. } in &mut self.events {
            let holds =
                |&row: &usize| rule.holds(|column| numbers.columns[column][row], &mut scratch) == Some(true);
            *rows = (0..numbers.lines.len()).filter(holds).collect();
            if rows.is_empty() {
                let message = format!(
                    "{} holds for no row of `{}`, so its event never takes place",
                    quoted(&formula.field.as_written()),
                    self.file.sheet.name()
                );
                formula.field.notes.warn("no-event-rows", message);
            }
            all.extend(rows.iter().copied());
        }
        all.order();
        all.dedup();
        if !self.events.is_empty() {
            self.file.field.notes.describe(
                "event rows",
                listed(self.events.iter().map(|each| counted(each.rows.len(), "row"))),
            );
        }
        all
    }

    pub(super) fn schedule(
        &self,
        numbers: &Numbers,
        (grouping, time_column): (Option<&Grouping>, Option<usize>),
        is_measured: &[bool],
    ) -> Checked<Schedule> {
        let mut lists = vec![Vec::new(); grouping.map_or(1, |grouping| grouping.labels.len())];
        let Some(time_column) = time_column.filter(|_| !self.events.is_empty()) else {
            return Ok(Schedule {
                by_condition: vec![Arc::default(); lists.len()],
                comes_before: Vec::new(),
            });
        };
        let (sheet, clock, mut faults) =
            (&self.file.sheet, self.model.clock?, Repeated::new(self.file.field.notes));
        let condition_of = |row: usize| grouping.map_or(Some(0), |grouping| grouping.of_row[row]);
        for (event, row) in
            self.events.iter().flat_map(|event| event.rows.iter().map(move |&row| (event, row)))
        {
            let (Some(condition), cell) = (condition_of(row), |column: usize| numbers.columns[column][row])
            else {
                continue;
            };
            if let Some(gap) =
                [time_column].iter().chain(&event.needs).copied().find(|&column| cell(column).is_nan())
            {
                let message = format!("this row has an event but no {}", quoted(&sheet.headings[gap]));
                faults.add(|| {
                    sheet.error(numbers.lines[row], gap, message, "fill it in, or narrow the event's `rows`")
                });
                continue;
            }
            match clock.admit(cell(time_column)) {
                Ok(time) => {
                    let values = self.values.iter().map(|&column| cell(column)).collect();
                    lists[condition].push((row, EventRow { time, event: event.index, values }));
                }
                Err((message, help)) => {
                    faults.add(|| sheet.error(numbers.lines[row], time_column, message, help))
                }
            }
        }
        lists
            .iter_mut()
            .for_each(|list| list.order_by(|a, b| a.1.time.total_cmp(&b.1.time).then(a.0.cmp(&b.0))));

        let mut comes_before = vec![false; is_measured.len()];
        for row in (0..is_measured.len()).filter(|&row| is_measured[row]) {
            let (Some(condition), Ok(time)) =
                (condition_of(row), clock.admit(numbers.columns[time_column][row]))
            else {
                continue;
            };
            let later = &lists[condition][lists[condition].partition_point(|(_, event)| event.time < time)..];
            let together = || later.iter().take_while(|(_, event)| event.time == time);
            comes_before[row] = together().any(|&(own, _)| own > row);
            if comes_before[row] && together().any(|&(own, _)| own <= row) {
                let (message, help) = (
                    "this measurement lies between two events at its time",
                    "move it before both or after both",
                );
                faults.add(|| sheet.error(numbers.lines[row], time_column, message.to_owned(), help));
            }
        }
        faults.finish()?;
        let by_condition =
            lists.into_iter().map(|list| list.into_iter().map(|(_, event)| event).collect()).collect();
        Ok(Schedule { by_condition, comes_before })
    }
}
