//! What a built-in simulator or an external program offers a model.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use sinodal_expr::Node;

use crate::details::Details;
use crate::interface::{Failure, Weigh};
use crate::signal::Signal;
use crate::simd::Simd;

/// A model that is not made of expressions. Its result depends on its arguments alone.
pub trait Simulator: Any + Debug + Send + Sync {
    /// Gives `states[state * rows + row]`, with a row for each of `times`, or one row if there are none.
    fn run(&self, inputs: &[f64], times: &[f64]) -> Result<Vec<f64>, Failure>;

    /// What it is, to end the sentence "The model was …" in a report.
    fn in_words(&self) -> &'static str {
        "computed by an external program"
    }

    /// Whether [`Self::run_batch`] is to be used, and not [`Self::run`], for predictions.
    fn takes_batches(&self) -> bool {
        false
    }

    /// Turns each point's inputs into its states, as [`Self::run`] would. A point that has failed stays so.
    fn run_batch(&self, _points: &mut [Result<Vec<f64>, Failure>], _times: &[f64]) {
        unreachable!("only a simulator that takes batches is given one")
    }

    /// Without them, the caller takes differences.
    fn has_tangents(&self) -> bool {
        false
    }

    /// The states, and after them their derivative along each direction, which is a change of the inputs.
    fn tangents(
        &self,
        _inputs: &[f64],
        _times: &[f64],
        _directions: &[Vec<f64>],
        _simd: Simd,
    ) -> Result<Vec<f64>, Failure> {
        unreachable!("only a simulator with tangents is asked for them")
    }

    fn has_adjoint(&self) -> bool {
        false
    }

    /// The derivatives by the inputs of each weighted sum of the states.
    fn gradients(&self, _inputs: &[f64], _times: &[f64], _weigh: Weigh) -> Result<Vec<Vec<f64>>, Failure> {
        unreachable!("only a simulator with an adjoint is asked for gradients")
    }

    /// Asked for once, at the point that a simulation or a fit ends with.
    fn details(&self, _inputs: &[f64], _times: &[f64]) -> Result<Details, Failure> {
        Ok(Details::default())
    }
}

/// Outputs read time, parameters, signals and the simulator's states.
#[derive(Clone, Debug)]
pub struct Simulated {
    pub simulator: Arc<dyn Simulator>,
    pub state_count: usize,
    /// What the simulator is given, from the parameters.
    pub inputs: Vec<Node>,
    /// Ascending and distinct. A simulator without time has none, and one row.
    pub times: Vec<f64>,
    /// Each is read as the `Input::Column` of its index, by the outputs alone.
    pub signals: Vec<Arc<Signal>>,
}
