//! A study's model with its simulator left open, for an experiment that drives the simulator itself.

use std::sync::Arc;

use sinodal_expr::Input;
use sinodal_method::Failure;
use sinodal_model::{Simd, Simulator};

use crate::description::{Condition, Objective, Problem, Rows, SystemKind};
use crate::evaluator::Evaluator;
use crate::simulation::Simulation;

/// How the parameters feed a simulator, and how the outputs read it.
pub struct Coupling(Problem);

impl Coupling {
    /// `None` for a model without a simulator. Of any data, only the first condition's settings count.
    pub fn of(problem: &Problem) -> Option<Coupling> {
        let has_simulator = matches!(problem.system.kind, SystemKind::Simulated { .. });
        has_simulator.then(|| {
            let conditions = vec![Condition { name: None, ..problem.conditions[0].clone() }];
            Coupling(Problem {
                conditions,
                observations: Vec::new(),
                objective: Objective::None,
                ..problem.clone()
            })
        })
    }

    /// What the simulator is given at `point`.
    pub fn inputs(&self, point: &[f64]) -> Vec<f64> {
        let (system, condition) = (&self.0.system, &self.0.conditions[0]);
        let input = |input| match input {
            Input::Parameter(declared) => point[condition.position_of(declared)],
            Input::Setting(index) => condition.settings[index as usize],
            _ => f64::NAN,
        };
        system.kind.roots().into_iter().map(|node| system.graph.evaluate(node, &input)).collect()
    }

    /// Every output at `times`, with `simulator` in place of the study's own.
    pub fn simulate(
        &self,
        simulator: Arc<dyn Simulator>,
        times: Vec<f64>,
        point: &[f64],
    ) -> Result<Simulation, Failure> {
        let mut problem = self.0.clone();
        let condition = &mut problem.conditions[0];
        (condition.simulator, condition.rows) = (Some(simulator), Rows::Times(times));
        Evaluator::new(problem, Simd::Off).expect("only data can be at fault").simulate_in_detail(point)
    }
}
