//! Derivatives through a simulator's adjoint: a sweep for each sum of predictions, not for each parameter.

use sinodal_expr::{Excerpt, Input};

use super::SimulatedModel;
use crate::interface::{Failure, Weigh};

/// About how many tangents, which are solved for together, cost as much as one backward sweep.
const TANGENTS_TO_A_SWEEP: usize = 3;

/// The derivative of each output by each state and parameter that it reads.
pub(super) struct Partials {
    pairs: Vec<(usize, Input)>,
    values: Excerpt,
}

impl SimulatedModel {
    pub(super) fn is_adjoint_cheaper(&self, sums: usize) -> bool {
        self.simulated.simulator.has_adjoint() && TANGENTS_TO_A_SWEEP * sums < self.parameter_count()
    }

    fn partials(&self) -> Partials {
        let mut graph = self.graph.clone();
        let (mut pairs, mut nodes, one) = (Vec::new(), Vec::new(), graph.constant(1.0));
        let is_variable = |input: &Input| match *input {
            Input::Parameter(index) => (index as usize) < self.parameter_count(),
            other => matches!(other, Input::State(_)),
        };
        for (output, &node) in self.outputs.iter().enumerate() {
            for input in self.graph.inputs_of(&[node]).into_iter().filter(is_variable) {
                pairs.push((output, input));
                nodes.extend(graph.tangents(&[node], &[(input, one)]));
            }
        }
        Partials { pairs, values: Excerpt::new(&graph, &nodes) }
    }

    pub(super) fn gradients_at(&self, point: &[f64], weigh: Weigh) -> Result<Vec<Vec<f64>>, Failure> {
        let (partials, rows) = (self.partials.get_or_init(|| self.partials()), self.rows());
        // At first, only what the outputs take from the parameters directly.
        let mut gradients = Vec::new();
        let mut weigh_states = |states: &[f64]| {
            let (mut predictions, mut scratch) = (Vec::new(), Vec::new());
            self.append(&self.values, point, states, &[], &mut predictions);
            let sums = weigh(&predictions);
            let mut of_states = vec![vec![0.0; states.len()]; sums.len()];
            gradients = vec![vec![0.0; self.parameter_count()]; sums.len()];
            for row in 0..rows {
                let input = |input| self.input(input, point, states, row);
                for (&(output, by), partial) in
                    partials.pairs.iter().zip(partials.values.evaluate(&input, &mut scratch))
                {
                    // A prediction without weight need not have a finite derivative.
                    let weights = sums.iter().map(|weights| weights[output * rows + row]).enumerate();
                    for (sum, weight) in weights.filter(|(_, weight)| *weight != 0.0) {
                        match by {
                            Input::State(state) => {
                                of_states[sum][state as usize * rows + row] += weight * partial
                            }
                            Input::Parameter(index) => gradients[sum][index as usize] += weight * partial,
                            _ => unreachable!("nothing else has a partial derivative"),
                        }
                    }
                }
            }
            of_states
        };
        let inputs = self.values.inputs_at(point)?;
        let by_inputs =
            self.simulated.simulator.gradients(&inputs, &self.simulated.times, &mut weigh_states)?;
        for (column, expressions) in self.derivatives.get_or_init(|| self.differentiated()).iter().enumerate()
        {
            let direction = expressions.inputs_at(point)?;
            for (gradient, by_input) in gradients.iter_mut().zip(&by_inputs) {
                gradient[column] += by_input.iter().zip(&direction).map(|(a, b)| a * b).sum::<f64>();
            }
        }
        Ok(gradients)
    }

    /// The same as [`SimulatedModel::derivatives_at`], a prediction at a time.
    pub(super) fn derivatives_by_adjoint(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let rows = self.gradients_at(point, &mut |predictions| {
            let alone = |own| (0..predictions.len()).map(|other| f64::from(other == own)).collect();
            (0..predictions.len()).map(alone).collect()
        })?;
        Ok((0..self.parameter_count()).flat_map(|column| rows.iter().map(move |row| row[column])).collect())
    }
}
