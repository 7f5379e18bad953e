//! The study's model, set to predict some outputs on some rows.

use std::sync::LazyLock;

use sinodal_expr::Node;
use sinodal_method::Failure;
use sinodal_model::{Definition, Kind, Model, Simd};

use crate::description::Description;
use crate::failure;

type Compile = Box<dyn FnOnce() -> Box<dyn Model> + Send>;

/// Compiled when first used: most processes need only one of a study's predictors.
pub(super) struct Predictor(LazyLock<Box<dyn Model>, Compile>);

impl Predictor {
    pub(super) fn new(description: &Description, outputs: Vec<Node>, kind: Kind, simd: Simd) -> Predictor {
        let (graph, parameter_count) = (description.graph.clone(), description.variables.len());
        Predictor::of(Definition { graph, parameter_count, outputs, kind }, simd)
    }

    pub(super) fn of(definition: Definition, simd: Simd) -> Predictor {
        Predictor::lazily(move || sinodal_model::compile(definition, simd))
    }

    pub(super) fn lazily(compile: impl FnOnce() -> Box<dyn Model> + Send + 'static) -> Predictor {
        Predictor(LazyLock::new(Box::new(compile)))
    }

    pub(super) fn model(&self) -> &dyn Model {
        &**self.0
    }

    pub(super) fn predict_one(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut outcome = None;
        self.model().predict(&[point], &mut |_, values| outcome = Some(values.map(<[f64]>::to_vec)));
        outcome.expect("a model answers every point").map_err(failure::of_model)
    }
}

pub(super) fn row_count(kind: &Kind) -> usize {
    match kind {
        Kind::Formula { rows, .. } => *rows,
        _ => kind.times().map_or(1, Vec::len),
    }
}

/// A row's time, or its value in each of a formula's columns.
pub(super) fn coordinates_of(kind: &Kind, row: usize) -> impl Iterator<Item = f64> {
    let columns = match kind {
        Kind::Formula { columns, .. } => &columns[..],
        _ => kind.times().map_or(&[][..], std::slice::from_ref),
    };
    columns.iter().map(move |column| column[row])
}

/// The study's model with one row, on which its scalars are taken.
pub(super) fn at_end(description: &Description) -> Kind {
    if matches!(description.kind, Kind::Formula { .. }) {
        return Kind::Formula { rows: 1, columns: Vec::new() };
    }
    let mut kind = description.kind.clone();
    if let Some((times, end)) = kind.times_mut().zip(description.end) {
        *times = vec![end];
    }
    kind
}
