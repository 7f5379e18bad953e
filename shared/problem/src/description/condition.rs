//! One run of the model: a subject, a site or a treatment.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_model::{EventRow, Signal, Simulator};

#[derive(Clone, Debug)]
pub struct Condition {
    /// `None` for the only condition of a study that has no `by`.
    pub name: Option<Conditioning>,
    /// Where each parameter of the equations is in a point. Empty where they are the point itself.
    pub parameters: Vec<usize>,
    pub settings: Vec<f64>,
    /// What a model with time reads as `Input::Column`.
    pub inputs: Vec<Arc<Signal>>,
    /// Those of `simulation.csv`.
    pub rows: Rows,
    /// When its scalars are taken: the objective, constraints and responses. It need be neither among the rows
    /// nor after them. `None` for a model without time.
    pub end: Option<f64>,
    /// When the spans of its derived quantities are all over, if that is after its end.
    pub horizon: Option<f64>,
    /// A measurement that comes before one of these, at the same time, has the last number before that time.
    pub event_rows: Arc<[EventRow]>,
    /// In a network: which variant of the equations it has.
    pub variant: usize,
    /// In a network: the condition whose steady state comes first. That one comes after none itself.
    pub after: Option<usize>,
    /// In place of the system's own, such as a program that is sent this condition's inputs.
    pub simulator: Option<Arc<dyn Simulator>>,
}

/// The name of a condition, and of the one whose steady state it begins from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Conditioning {
    pub condition: String,
    pub preequilibration: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Rows {
    /// Ascending and distinct, and ones that the model can reach.
    Times(Vec<f64>),
    /// Finite values of a formula's predictors. Any other model without time has one row and no column.
    Columns { count: usize, columns: Vec<Vec<f64>> },
}

/// A place in a condition.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum At {
    /// Into [`Rows::Columns`].
    Row(usize),
    Time(f64),
    SteadyState,
}

impl Condition {
    /// One without a name, settings or inputs.
    pub fn plain(rows: Rows, end: Option<f64>) -> Condition {
        Condition {
            name: None,
            parameters: Vec::new(),
            settings: Vec::new(),
            inputs: Vec::new(),
            rows,
            end,
            horizon: None,
            event_rows: Arc::default(),
            variant: 0,
            after: None,
            simulator: None,
        }
    }

    /// Where the equations' `Input::Parameter(declared)` is in a point.
    pub fn position_of(&self, declared: u32) -> usize {
        self.parameters.get(declared as usize).copied().unwrap_or(declared as usize)
    }

    /// Where its scalars are taken. Those of a formula read no column, so any row will do.
    pub fn at_end(&self) -> At {
        self.end.map_or(At::Row(0), At::Time)
    }

    pub fn at_horizon(&self) -> At {
        self.horizon.map_or(self.at_end(), At::Time)
    }

    /// The time that the data give for a row.
    fn as_written(&self, time: f64) -> f64 {
        let next = self.event_rows.get(self.event_rows.partition_point(|row| row.time <= time));
        next.filter(|row| row.time == time.next_up()).map_or(time, |row| row.time)
    }

    pub(crate) fn places(&self) -> Vec<At> {
        match &self.rows {
            Rows::Times(times) => times.iter().copied().map(At::Time).collect(),
            Rows::Columns { count, .. } => (0..*count).map(At::Row).collect(),
        }
    }

    /// A place's time, or its value in each of a formula's columns.
    pub fn coordinates(&self, at: At) -> impl Iterator<Item = f64> {
        let (columns, row) = match (&self.rows, at) {
            (Rows::Columns { columns, .. }, At::Row(row)) => (&columns[..], row),
            _ => (&[][..], 0),
        };
        columns.iter().map(move |column| column[row]).chain(at.time().map(|time| self.as_written(time)))
    }
}

impl At {
    /// Infinite for a steady state.
    pub fn time(self) -> Option<f64> {
        match self {
            At::Row(_) => None,
            At::Time(time) => Some(time),
            At::SteadyState => Some(f64::INFINITY),
        }
    }

    /// A number that orders the places of one condition.
    pub(crate) fn rank(self) -> f64 {
        match self {
            At::Row(row) => row as f64,
            At::Time(time) => time,
            At::SteadyState => f64::INFINITY,
        }
    }
}

impl Conditioning {
    /// An output under these conditions, as `y[dose]` or `y[rest>dose]`.
    pub fn series(&self, output: &str) -> String {
        match &self.preequilibration {
            Some(first) => format!("{output}[{first}>{}]", self.condition),
            None if self.condition.is_empty() => output.to_owned(),
            None => format!("{output}[{}]", self.condition),
        }
    }
}
