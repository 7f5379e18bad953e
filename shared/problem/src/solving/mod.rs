//! From a list of readings to a model that predicts them, solving no more than they need.

mod blocks;
mod conditions;
mod network;

use std::sync::{Arc, OnceLock};

use sinodal_method::Failure;
use sinodal_model::{Model, Simd};

use self::blocks::Block;
use crate::description::{Condition, Problem, Reading, System, SystemKind};
use crate::failure;

/// Compiled when first used: most processes need only one of a problem's predictors.
pub(crate) struct Predictor {
    problem: Arc<Problem>,
    layout: Layout,
    simd: Simd,
    model: OnceLock<Box<dyn Model>>,
}

enum Layout {
    /// The predictions are each block's, end to end.
    Blocks(Vec<Block>),
    /// The predictions are these.
    Readings(Vec<Reading>),
}

impl Predictor {
    /// Also gives where each reading is among the predictions.
    pub(crate) fn new(problem: &Arc<Problem>, readings: Vec<Reading>, simd: Simd) -> (Predictor, Vec<usize>) {
        let (layout, positions) = if let SystemKind::Network(..) = problem.system.kind {
            let positions = (0..readings.len()).collect();
            (Layout::Readings(readings), positions)
        } else {
            let (blocks, positions) = blocks::lay_out(&readings);
            (Layout::Blocks(blocks), positions)
        };
        (Predictor { problem: problem.clone(), layout, simd, model: OnceLock::new() }, positions)
    }

    pub(crate) fn model(&self) -> &dyn Model {
        let Problem { system, conditions, parameters, .. } = &*self.problem;
        &**self.model.get_or_init(|| self.layout.compile(system, conditions, parameters.len(), self.simd))
    }

    pub(crate) fn predict_one(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut outcome = None;
        self.model().predict(&[point], &mut |_, values| outcome = Some(values.map(<[f64]>::to_vec)));
        outcome.expect("a model answers every point").map_err(failure::of_model)
    }
}

impl Layout {
    fn compile(
        &self,
        system: &System,
        conditions: &[Condition],
        dimension: usize,
        simd: Simd,
    ) -> Box<dyn Model> {
        match (self, conditions) {
            (Layout::Readings(readings), _) => {
                network::compile(system, conditions, readings, dimension, simd)
            }
            // The commonest problem needs nothing between its points and the solver.
            (Layout::Blocks(blocks), [only])
                if blocks.len() == 1 && only.settings.is_empty() && only.parameters.is_empty() =>
            {
                let (graph, outputs) = (system.graph.clone(), blocks[0].nodes.clone());
                sinodal_model::compile(
                    blocks[0].definition(graph, &system.kind, outputs, only, dimension),
                    simd,
                )
            }
            (Layout::Blocks(blocks), _) => {
                Box::new(conditions::Conditions::new(system, conditions, blocks, dimension, simd))
            }
        }
    }
}
