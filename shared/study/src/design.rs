//! The conditions of a study: where the model is evaluated in each, and what the data give it there.

use std::sync::Arc;

use sinodal_config::wording::{counted, listed, quoted};
use sinodal_config::{Checked, Field, Files, check_all};
use sinodal_expr::Input;
use sinodal_formats::sheet::Format;
use sinodal_model::{Between, Signal};
use sinodal_problem::{Condition, Conditioning, Problem, Response, Rows};

use crate::data::grouping::Grouping;
use crate::data::names::{DataNames, Source};
use crate::inputs::{self, Setting};
use crate::model::{Family, Model};
use crate::simulator::Given;

pub(crate) struct Design {
    /// Their `parameters` are yet to be filled in.
    pub(crate) conditions: Vec<Condition>,
    /// What each of the [`DataNames`] turned out to be: a setting, or a column or input.
    pub(crate) bindings: Vec<(String, Input)>,
    pub(crate) coordinates: Vec<String>,
    pub(crate) grouped_by: Option<String>,
}

/// The rows of one condition.
pub(crate) enum Places {
    /// Ascending and distinct.
    Times(Vec<f64>),
    Rows(usize),
}

/// What one name stands for in each condition.
#[derive(Clone)]
pub(crate) enum Supply {
    Settings(Vec<f64>),
    Signals(Vec<Arc<Signal>>),
    /// A formula's predictor, on each row.
    Columns(Vec<Vec<f64>>),
}

/// What a data file, or the lack of one, settles of a design.
pub(crate) struct Outline<'a, 'b> {
    pub(crate) places: Vec<Places>,
    /// For each of the names that is a column of the data.
    pub(crate) supplies: Vec<Option<Supply>>,
    pub(crate) grouping: Option<&'b Grouping>,
    pub(crate) calendar: Format<'a>,
    /// For a program: the settings that no expression names.
    pub(crate) further_settings: Vec<(String, Vec<f64>)>,
}

impl Design {
    /// One condition.
    pub(crate) fn without_file(
        model: &Model,
        names: &DataNames,
        places: Places,
        files: &mut Files,
    ) -> Checked<Design> {
        let times = if let Places::Times(times) = &places { Some(times.clone()) } else { None };
        let supply = |(_, source): &(String, Source)| {
            times.clone().filter(|_| *source == Source::Times).map(|times| Supply::Columns(vec![times]))
        };
        let supplies = names.used.iter().map(supply).collect();
        let places = times
            .filter(|_| model.family == Family::Formula)
            .map_or(places, |times| Places::Rows(times.len()));
        let (calendar, further_settings) = (Format::default(), Vec::new());
        Design::new(
            model,
            names,
            Outline { places: vec![places], supplies, grouping: None, calendar, further_settings },
            files,
        )
    }

    pub(crate) fn new<'a>(
        model: &Model<'a>,
        names: &DataNames,
        outline: Outline<'a, '_>,
        files: &mut Files,
    ) -> Checked<Design> {
        let Outline { places, supplies, grouping, calendar, further_settings } = outline;
        let is_timed = matches!(places[0], Places::Times(_));
        let mut setting =
            Setting { start: model.first_time(), usual: usual_between(model), calendar, grouping };
        let time = names
            .used
            .iter()
            .zip(&supplies)
            .find(|((name, _), _)| name == "t")
            .and_then(|(_, supply)| supply.clone());
        let supplies = check_all(names.used.iter().zip(supplies).map(|((name, source), supply)| {
            let supply = match (supply, *source) {
                (Some(supply), _) => supply,
                (None, Source::OwnFile(index)) => Supply::Signals(model.inputs[index].read_own_file(&mut setting, files)?),
                (None, _) => unreachable!("the data supply their own columns"),
            };
            match (supply, &time) {
                (Supply::Signals(signals), Some(Supply::Columns(times))) => Ok(sampled(name, &signals, times, model)),
                (Supply::Signals(_), _) if !is_timed => {
                    let field = model.input_named(name).expect("without time, only a file of its own gives a signal").field;
                    let help = "give the model times, in [data] or as `times` under [experiment]; or remove the input";
                    Err(field.key_error(format!("the input `{name}` changes with time, and this model has none"), help))
                }
                (supply, _) => Ok(supply),
            }
        }))?;

        let end = model.end?;
        let condition = |places| match places {
            Places::Times(times) => {
                let end = end.or(times.last().copied());
                Condition::plain(Rows::Times(times), end)
            }
            Places::Rows(count) => Condition::plain(Rows::Columns { count, columns: Vec::new() }, None),
        };
        let mut design = Design {
            conditions: places.into_iter().map(condition).collect(),
            bindings: Vec::new(),
            coordinates: Vec::from_iter(is_timed.then(|| "time".to_owned())),
            grouped_by: grouping.map(|grouping| grouping.headings.join("/")),
        };
        for (condition, label) in
            design.conditions.iter_mut().zip(grouping.iter().flat_map(|grouping| &grouping.labels))
        {
            condition.name = Some(Conditioning { condition: label.clone(), preequilibration: None });
        }
        names.used.iter().zip(supplies).for_each(|((name, _), supply)| design.add(name, supply));
        design.send_to_simulator(model, &further_settings);
        design.describe(model, &further_settings);
        Ok(design)
    }

    fn add(&mut self, name: &str, supply: Supply) {
        let (first, predictors) = (&self.conditions[0], self.coordinates.len() as u32);
        let input = match supply {
            Supply::Settings(_) => Input::Setting(first.settings.len() as u32),
            Supply::Signals(_) => Input::Column(first.inputs.len() as u32),
            Supply::Columns(_) => Input::Column(predictors),
        };
        self.bindings.push((name.to_owned(), input));
        let conditions = self.conditions.iter_mut();
        match supply {
            Supply::Settings(values) => {
                conditions.zip(values).for_each(|(condition, value)| condition.settings.push(value))
            }
            Supply::Signals(signals) => {
                conditions.zip(signals).for_each(|(condition, signal)| condition.inputs.push(signal))
            }
            Supply::Columns(values) => {
                self.coordinates.push(name.to_owned());
                for (condition, values) in conditions.zip(values) {
                    if let Rows::Columns { columns, .. } = &mut condition.rows {
                        columns.push(values);
                    }
                }
            }
        }
    }

    /// A program names nothing in the study, so it is sent all that its condition has.
    fn send_to_simulator(&mut self, model: &Model, further_settings: &[(String, Vec<f64>)]) {
        let hooks =
            model.setup.as_ref().and_then(|setup| setup.hooks.as_ref()).filter(|_| model.is_sent_data());
        let Some(hooks) = hooks.filter(|_| !self.bindings.is_empty() || self.grouped_by.is_some()) else {
            return;
        };
        for (index, condition) in self.conditions.iter_mut().enumerate() {
            let mut given = Given {
                condition: condition.name.as_ref().map(|name| name.condition.clone()),
                ..Given::default()
            };
            for (name, input) in &self.bindings {
                match *input {
                    Input::Setting(at) => {
                        given.settings.push((name.clone(), condition.settings[at as usize]))
                    }
                    Input::Column(at) => {
                        given.inputs.push((name.clone(), condition.inputs[at as usize].clone()))
                    }
                    _ => unreachable!("the data give only settings and columns"),
                }
            }
            given
                .settings
                .extend(further_settings.iter().map(|(name, values)| (name.clone(), values[index])));
            condition.simulator = Some(hooks.clone().given(given));
        }
    }

    fn describe(&self, model: &Model, further_settings: &[(String, Vec<f64>)]) {
        let notes = model.table.notes;
        if let Some(by) = &self.grouped_by {
            let labels =
                listed(self.conditions.iter().filter_map(|each| Some(&each.name.as_ref()?.condition)));
            notes.describe(
                "conditions",
                format!("{} by {}: {labels}", counted(self.conditions.len(), "condition"), quoted(by)),
            );
        }
        let settings = self
            .bindings
            .iter()
            .filter(|(_, input)| matches!(input, Input::Setting(_)))
            .map(|(name, _)| name);
        let inputs = self.inputs().map(|(name, index)| match self.conditions[0].inputs[index].between {
            Between::Linear => format!("{name} (linear between rows)"),
            Between::Hold => format!("{name} (held from each row)"),
        });
        let settings = listed(settings.chain(further_settings.iter().map(|(name, _)| name)));
        for (label, text) in [("settings", settings), ("inputs", listed(inputs))] {
            if !text.is_empty() {
                notes.describe(label, text);
            }
        }
    }

    /// The name of each input of a model with time, and its place in a condition.
    fn inputs(&self) -> impl Iterator<Item = (&str, usize)> {
        let has_inputs = !self.conditions[0].inputs.is_empty();
        self.bindings.iter().filter_map(move |(name, input)| match input {
            Input::Column(index) if has_inputs => Some((name.as_str(), *index as usize)),
            _ => None,
        })
    }
}

/// Checks that each input has rows wherever the model runs. `data` is the key that brings in its columns.
pub(crate) fn check_inputs(
    problem: &Problem,
    bindings: &[(String, Input)],
    model: &Model,
    data: Option<Field>,
) -> Checked<()> {
    let time_of =
        |response: &Response| if let Response::Value { time, .. } = response { *time } else { None };
    let last_response =
        problem.responses.iter().filter_map(time_of).chain(problem.forecast.last().copied()).reduce(f64::max);
    let checks = bindings.iter().map(|(name, input)| {
        let (Input::Column(index), options) = (*input, model.input_named(name)) else { return Ok(()) };
        let field = options.map(|options| options.field).or(data);
        let mut doubt = None;
        for condition in &problem.conditions {
            let (Rows::Times(times), Some(signal), Some(field)) =
                (&condition.rows, condition.inputs.get(index as usize), field)
            else {
                break;
            };
            let start = Some(model.clock?.start).filter(|start| start.is_finite()).unwrap_or(times[0]);
            let end = condition
                .end
                .into_iter()
                .chain(times.last().copied())
                .chain(condition.horizon)
                .chain(last_response)
                .fold(start, f64::max);
            let between = options.and_then(|options| options.between);
            if model.family == Family::Map && between.is_none() {
                inputs::check_steps(name, signal, [start, end], field)?;
            }
            let found = inputs::beyond_rows(name, signal, [start, end], between);
            let whose = condition
                .name
                .as_ref()
                .map_or(String::new(), |own| format!("in the condition `{}`, ", own.condition));
            doubt = doubt.or(found.map(|text| whose + &text));
        }
        doubt.into_iter().for_each(|message| model.table.notes.warn("input-held", message));
        Ok(())
    });
    check_all(checks).map(drop)
}

pub(crate) fn usual_between(model: &Model) -> Between {
    if model.family == Family::Map { Between::Hold } else { Between::Linear }
}

/// A formula reads an input at the time of each row.
fn sampled(name: &str, signals: &[Arc<Signal>], times: &[Vec<f64>], model: &Model) -> Supply {
    let between = model.input_named(name).and_then(|input| input.between);
    let doubt = signals.iter().zip(times).find_map(|(signal, times)| {
        let span =
            [times.iter().copied().fold(f64::MAX, f64::min), times.iter().copied().fold(f64::MIN, f64::max)];
        inputs::beyond_rows(name, signal, span, between)
    });
    doubt.into_iter().for_each(|message| model.table.notes.warn("input-held", message));
    let column =
        |(signal, times): (&Arc<Signal>, &Vec<f64>)| times.iter().map(|&time| signal.at(time)).collect();
    Supply::Columns(signals.iter().zip(times).map(column).collect())
}
