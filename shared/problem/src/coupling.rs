//! A study's model with its simulator left open, for an experiment that drives the simulator itself.

use std::sync::Arc;

use sinodal_expr::Input;
use sinodal_method::Failure;
use sinodal_model::{Kind, Simd, Simulator};

use crate::description::{Description, Objective};
use crate::evaluator::{Evaluator, Simulation};

/// How the parameters feed a simulator, and how the outputs read it.
pub struct Coupling(Description);

impl Coupling {
    /// `None` for a model without a simulator.
    pub fn of(description: &Description) -> Option<Coupling> {
        matches!(description.kind, Kind::Simulated(_)).then(|| {
            Coupling(Description { objective: Objective::None, priors: Vec::new(), ..description.clone() })
        })
    }

    /// What the simulator is given at `point`.
    pub fn inputs(&self, point: &[f64]) -> Vec<f64> {
        let Kind::Simulated(simulated) = &self.0.kind else { unreachable!("`of` admits no other kind") };
        let parameter =
            |input| if let Input::Parameter(index) = input { point[index as usize] } else { f64::NAN };
        simulated.inputs.iter().map(|&node| self.0.graph.evaluate(node, &parameter)).collect()
    }

    /// Every output at `times`, with `simulator` in place of the study's own.
    pub fn simulate(
        &self,
        simulator: Arc<dyn Simulator>,
        times: Vec<f64>,
        point: &[f64],
    ) -> Result<Simulation, Failure> {
        let mut description = self.0.clone();
        if let Kind::Simulated(simulated) = &mut description.kind {
            (simulated.simulator, simulated.times) = (simulator, times);
        }
        Evaluator::new(description, Simd::Off).expect("only data can be at fault").simulate_in_detail(point)
    }
}
