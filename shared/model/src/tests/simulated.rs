//! The expressions around a simulator.

use super::*;

/// Its one state is its one input times the time.
#[derive(Debug)]
struct Ramp {
    has_adjoint: bool,
}

impl Simulator for Ramp {
    fn run(&self, inputs: &[f64], times: &[f64]) -> Outcome {
        Ok(times.iter().map(|time| inputs[0] * time).collect())
    }

    fn has_tangents(&self) -> bool {
        true
    }

    fn tangents(&self, inputs: &[f64], times: &[f64], directions: &[Vec<f64>], _: Simd) -> Outcome {
        let slopes = [inputs[0]].into_iter().chain(directions.iter().map(|direction| direction[0]));
        Ok(slopes.flat_map(|slope| times.iter().map(move |time| slope * time)).collect())
    }

    fn has_adjoint(&self) -> bool {
        self.has_adjoint
    }

    fn gradients(&self, inputs: &[f64], times: &[f64], weigh: Weigh) -> Result<Vec<Vec<f64>>, Failure> {
        let gradient = |weights: Vec<f64>| vec![weights.iter().zip(times).map(|(a, b)| a * b).sum()];
        Ok(weigh(&self.run(inputs, times)?).into_iter().map(gradient).collect())
    }
}

#[test]
fn signals_and_settings_are_read_forwards_and_backwards() {
    for has_adjoint in [false, true] {
        let mut graph = Graph::default();
        let simulated = Simulated {
            simulator: Arc::new(Ramp { has_adjoint }),
            state_count: 1,
            inputs: lower(&mut graph, ["a * e + b"]),
            times: vec![2.0],
            signals: vec![signal(Between::Linear, [(0.0, 0.0), (4.0, 6.0)])],
        };
        let definition = define(graph, &["x * u + c * e + d"], Kind::Simulated(simulated));
        let model = compile(Definition { parameter_count: 4, ..definition }, Simd::Auto);
        let point = [1.0, 2.0, 3.0, 4.0, 5.0];
        assert_eq!(model.has_cheap_gradient(), has_adjoint);
        assert_eq!(predict(&*model, &point).unwrap(), [61.0]);
        assert_eq!(jacobian(&*model, &point), [30.0, 6.0, 5.0, 1.0]);
    }
}
