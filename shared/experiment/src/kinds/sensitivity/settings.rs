//! A sensitivity analysis as its study sets it up.

use std::sync::Arc;

use sinodal_method::Inputs;
use sinodal_method::sensitivity::Analysis;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    Sobol,
    Morris,
    Local,
    Chaos,
    Prcc,
}

pub(super) const METHODS: &[(&str, Method)] = &[
    ("sobol", Method::Sobol),
    ("morris", Method::Morris),
    ("local", Method::Local),
    ("chaos", Method::Chaos),
    ("prcc", Method::Prcc),
];

/// What is asked, whether of a model or of finished runs.
#[derive(Clone)]
pub(super) struct Question {
    pub(super) method: Method,
    pub(super) inputs: Arc<Inputs>,
    /// The name of each of their factors.
    pub(super) factors: Vec<String>,
    pub(super) correlations: Vec<([usize; 2], f64)>,
    pub(super) has_second_order: bool,
    /// The width that no interval should exceed.
    pub(super) precision: Option<f64>,
}

#[derive(Clone)]
pub(super) struct Sensitivity {
    pub(super) question: Question,
    pub(super) analysis: Analysis,
    pub(super) repeats: Option<u64>,
}

impl Method {
    pub(super) fn name(self) -> &'static str {
        METHODS.iter().find(|(_, method)| *method == self).map_or("", |(name, _)| name)
    }

    pub(super) fn has_groups(self) -> bool {
        !matches!(self, Method::Local | Method::Prcc)
    }

    /// Whether it can take any evenly spread points.
    pub(super) fn is_regression(self) -> bool {
        matches!(self, Method::Chaos | Method::Prcc)
    }
}

impl Question {
    /// With fewer, the method has no answer.
    pub(super) fn least_samples(&self) -> u64 {
        match self.method {
            Method::Chaos => 10,
            Method::Prcc => self.inputs.marginals.len() as u64 + 3,
            _ => 2,
        }
    }
}

impl Sensitivity {
    pub(super) fn rows_per_sample(&self) -> u64 {
        self.analysis.points_per_sample() as u64 * self.repeats.unwrap_or(1)
    }

    pub(super) fn row_count(&self) -> u64 {
        self.analysis.samples() * self.rows_per_sample()
    }
}
