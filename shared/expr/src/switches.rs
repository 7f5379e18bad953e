//! Conditions on time alone, and the moments at which they change.

use crate::{Graph, Node};

/// The comparisons and `floor`s under some roots that depend on time, perhaps on parameters,
/// and on no state. Between two of its moments each is constant, so a solver can hold it.
#[derive(Clone, Debug)]
pub struct TimeSwitches {}

/// The conditions change more often than an evaluation may restart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManySwitches;

impl TimeSwitches {
    /// `None` where the roots hold no such condition.
    pub fn find(_graph: &mut Graph, _roots: &[Node]) -> Option<TimeSwitches> {
        todo!()
    }

    /// The nodes to hold, nested ones included.
    pub fn nodes(&self) -> &[Node] {
        todo!()
    }

    /// Whether the moments differ from one parameter set to another.
    pub fn depend_on_parameters(&self) -> bool {
        todo!()
    }

    /// The moments inside (`from`, `to`), ascending, however close together.
    pub fn moments(
        &self,
        _parameters: &[f64],
        _from: f64,
        _to: f64,
        _most: usize,
    ) -> Result<Vec<f64>, TooManySwitches> {
        todo!()
    }

    /// The value of each of [`Self::nodes`] between two neighbouring moments.
    pub fn values_between(&self, _parameters: &[f64], _from: f64, _to: f64) -> Vec<f64> {
        todo!()
    }

    /// How fast one of the moments moves with each parameter, for the jump in sensitivities.
    pub fn moment_gradient(&self, _parameters: &[f64], _moment: f64) -> Vec<f64> {
        todo!()
    }
}
