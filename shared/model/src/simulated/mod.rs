//! Models whose states come from a simulator, with expressions before and after it.

mod adjoint;

use std::ops::Range;
use std::sync::OnceLock;

use sinodal_expr::{Excerpt, Graph, Input, Node};

use crate::details::Details;
use crate::formula::parameter;
use crate::interface::{Failure, Model, Sink, Weigh};
use crate::simd::Simd;
use crate::simulator::Simulated;

pub(crate) struct SimulatedModel {
    graph: Graph,
    simulated: Simulated,
    simd: Simd,
    outputs: Vec<Node>,
    /// Each signal on each row.
    signals: Vec<Vec<f64>>,
    /// One group, so that the columns share the simulator's work.
    groups: Vec<Range<usize>>,
    values: Expressions,
    /// For each parameter.
    derivatives: OnceLock<Vec<Expressions>>,
    partials: OnceLock<adjoint::Partials>,
}

/// The expressions on either side of the simulator.
struct Expressions {
    inputs: Excerpt,
    outputs: Excerpt,
}

impl Expressions {
    fn inputs_at(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let inputs: Vec<f64> =
            self.inputs.evaluate(&|input| parameter(point, input), &mut Vec::new()).collect();
        if inputs.iter().all(|input| input.is_finite()) { Ok(inputs) } else { Err(Failure::NotFinite) }
    }
}

impl SimulatedModel {
    pub(crate) fn new(
        graph: Graph,
        parameter_count: usize,
        outputs: Vec<Node>,
        simulated: Simulated,
        simd: Simd,
    ) -> SimulatedModel {
        let values = Expressions {
            inputs: Excerpt::new(&graph, &simulated.inputs),
            outputs: Excerpt::new(&graph, &outputs),
        };
        let groups = Vec::from_iter((parameter_count > 0).then_some(0..parameter_count));
        SimulatedModel {
            signals: simulated.signals.iter().map(|signal| signal.sampled(&simulated.times)).collect(),
            graph,
            simulated,
            simd,
            outputs,
            groups,
            values,
            derivatives: OnceLock::new(),
            partials: OnceLock::new(),
        }
    }

    fn rows(&self) -> usize {
        self.simulated.times.len().max(1)
    }

    fn parameter_count(&self) -> usize {
        self.groups.last().map_or(0, |group| group.end)
    }

    /// What an output reads on a row.
    fn input(&self, input: Input, point: &[f64], states: &[f64], row: usize) -> f64 {
        let on_row = |values: &[f64]| values.get(row).copied().unwrap_or(f64::NAN);
        match input {
            Input::State(state) => states[state as usize * self.rows() + row],
            Input::Time => on_row(&self.simulated.times),
            Input::Column(signal) => on_row(&self.signals[signal as usize]),
            other => parameter(point, other),
        }
    }

    fn differentiated(&self) -> Vec<Expressions> {
        let mut graph = self.graph.clone();
        let of_states = (0..self.simulated.state_count as u32)
            .map(|state| (Input::State(state), graph.input(Input::Tangent(state))));
        let mut direction: Vec<_> = of_states.collect();
        let expressions = |column: usize| {
            direction.truncate(self.simulated.state_count);
            direction.push((Input::Parameter(column as u32), graph.constant(1.0)));
            let [inputs, outputs] = [&self.simulated.inputs, &self.outputs].map(|roots| {
                let tangents = graph.tangents(roots, &direction);
                Excerpt::new(&graph, &tangents)
            });
            Expressions { inputs, outputs }
        };
        self.groups.iter().cloned().flatten().map(expressions).collect()
    }

    /// Adds `values[output * rows + row]`.
    fn append(
        &self,
        expressions: &Expressions,
        point: &[f64],
        states: &[f64],
        tangents: &[f64],
        values: &mut Vec<f64>,
    ) {
        let (first, rows, mut scratch) = (values.len(), self.rows(), Vec::new());
        values.resize(first + self.outputs.len() * rows, 0.0);
        for row in 0..rows {
            let input = |input| match input {
                Input::Tangent(state) => tangents[state as usize * rows + row],
                other => self.input(other, point, states, row),
            };
            for (output, value) in expressions.outputs.evaluate(&input, &mut scratch).enumerate() {
                values[first + output * rows + row] = value;
            }
        }
    }

    fn values_at(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let states = self.simulated.simulator.run(&self.values.inputs_at(point)?, &self.simulated.times)?;
        Ok(self.values_from(point, &states))
    }

    fn values_from(&self, point: &[f64], states: &[f64]) -> Vec<f64> {
        let mut values = Vec::new();
        self.append(&self.values, point, states, &[], &mut values);
        values
    }

    fn derivatives_at(&self, point: &[f64]) -> Result<Vec<f64>, Failure> {
        let by_parameter = self.derivatives.get_or_init(|| self.differentiated());
        let directions: Vec<_> =
            by_parameter.iter().map(|expressions| expressions.inputs_at(point)).collect::<Result<_, _>>()?;
        let all = self.simulated.simulator.tangents(
            &self.values.inputs_at(point)?,
            &self.simulated.times,
            &directions,
            self.simd,
        )?;
        let size = self.simulated.state_count * self.rows();
        let mut derivatives = Vec::new();
        for (column, expressions) in by_parameter.iter().enumerate() {
            self.append(
                expressions,
                point,
                &all[..size],
                &all[(column + 1) * size..][..size],
                &mut derivatives,
            );
        }
        Ok(derivatives)
    }
}

fn for_each(points: &[&[f64]], sink: Sink, at: impl Fn(&[f64]) -> Result<Vec<f64>, Failure>) {
    for (index, point) in points.iter().enumerate() {
        sink(index, at(point).as_deref().map_err(|failure| *failure));
    }
}

impl Model for SimulatedModel {
    fn predict(&self, points: &[&[f64]], sink: Sink) {
        let Simulated { simulator, times, .. } = &self.simulated;
        if !simulator.takes_batches() {
            return for_each(points, sink, |point| self.values_at(point));
        }
        let mut batch: Vec<_> = points.iter().map(|point| self.values.inputs_at(point)).collect();
        simulator.run_batch(&mut batch, times);
        for (index, (point, states)) in points.iter().zip(batch).enumerate() {
            let values = states.map(|states| self.values_from(point, &states));
            sink(index, values.as_deref().map_err(|failure| *failure));
        }
    }

    fn has_exact_derivatives(&self) -> bool {
        self.simulated.simulator.has_tangents()
    }

    fn column_groups(&self) -> &[Range<usize>] {
        &self.groups
    }

    fn differentiate(&self, _group: usize, points: &[&[f64]], sink: Sink) {
        if self.is_adjoint_cheaper(self.outputs.len() * self.rows()) {
            for_each(points, sink, |point| self.derivatives_by_adjoint(point));
        } else {
            for_each(points, sink, |point| self.derivatives_at(point));
        }
    }

    fn has_cheap_gradient(&self) -> bool {
        self.is_adjoint_cheaper(1)
    }

    fn gradients(&self, point: &[f64], weigh: Weigh) -> Result<Vec<Vec<f64>>, Failure> {
        self.gradients_at(point, weigh)
    }

    fn details(&self, point: &[f64]) -> Result<Details, Failure> {
        let inputs = self.values.inputs_at(point)?;
        self.simulated.simulator.details(&inputs, &self.simulated.times).map(Details::bounded)
    }
}
