//! What a point is judged by, and what is recorded of it.

use sinodal_expr::Node;

use super::condition::At;
use super::data::Data;

#[derive(Clone, Debug)]
pub enum Objective {
    None,
    /// There is at least one observation that is not held out.
    Data {
        data: Data,
        loss: Loss,
    },
    /// The problem has one condition, at whose horizon the nodes are taken.
    Scalar {
        /// Already negated where the study maximises.
        minimized: Node,
        maximize: bool,
        constraints: Vec<Constraint>,
    },
}

/// How predictions are set against data. Only a likelihood has censored measurements.
#[derive(Clone, Debug, PartialEq)]
pub enum Loss {
    /// The sum of each residual's size to this power, which is at least 1 and usually 2.
    Residuals { norm: f64 },
    /// The negative logarithm of the product of the observables' densities.
    Likelihood,
    /// One minus the Nash-Sutcliffe efficiency, averaged over the outputs.
    Nse,
    /// The same of the logarithms. It holds the logarithm of each observable.
    LogNse(Vec<Node>),
    /// One minus the Kling-Gupta efficiency, averaged over the outputs.
    Kge,
}

#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// Zero for an equality; at most zero otherwise.
    pub excess: Node,
    pub is_equality: bool,
}

/// One number that the model predicts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub node: Node,
    pub condition: usize,
    pub at: At,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Response {
    Objective,
    Value {
        /// An output, with its condition where there are several.
        series: String,
        /// Where it is one time of several. Infinite for a steady state.
        time: Option<f64>,
        reading: Reading,
    },
}

impl Response {
    /// Its heading in `results.csv`.
    pub fn name(&self) -> String {
        match self {
            Response::Objective => "objective".to_owned(),
            Response::Value { series, time: None, .. } => series.clone(),
            Response::Value { series, time: Some(time), .. } => format!("{series}@{time}"),
        }
    }

    pub fn reading(&self) -> Option<Reading> {
        if let Response::Value { reading, .. } = self { Some(*reading) } else { None }
    }
}
