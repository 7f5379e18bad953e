//! The derivatives of an ODE's outputs, from tangents that follow its trajectory.

use std::ops::Range;
use std::sync::Arc;

use sinodal_expr::tape::{Frame, Tape};
use sinodal_expr::{Input, Node, Partial};

use super::Ode;
use super::tangents::{Columns, TangentEquations};
use super::trajectory::{Request, Trajectory};
use crate::definition::Solver;
use crate::formula::run_across_rows;
use crate::interface::{Failure, Sink};
use crate::signal::read_by;
use crate::simd::WIDE;
use crate::system::{compile_over_states, states_read};

pub(super) struct Followed {
    ode: Arc<Ode>,
    equations: TangentEquations,
    columns: Range<usize>,
    /// The states that the outputs read.
    states: Vec<usize>,
    /// The outputs' derivatives by those states, and then by the columns' parameters.
    partials: Vec<Partial>,
    readout: Tape,
    /// Each signal that `readout` reads, on each row.
    signals: Vec<Vec<f64>>,
}

impl Followed {
    pub(super) fn new(ode: Arc<Ode>, outputs: &[Node], columns: Range<usize>) -> Followed {
        let (mut graph, outputs) = ode.graph.extract(outputs);
        let states = states_read(&graph, &outputs);
        let inputs: Vec<Input> = (states.iter().map(|&state| Input::State(state as u32)))
            .chain(columns.clone().map(|column| Input::Parameter(column as u32)))
            .collect();
        let partials = graph.partials(&outputs, &inputs);
        let roots: Vec<Node> = partials.iter().map(|partial| partial.node).collect();
        let signals = read_by(&graph, &roots, &ode.dynamics.signals);
        Followed {
            equations: TangentEquations::new(&ode, columns.clone().collect()),
            readout: compile_over_states(&graph, states.iter().copied(), &signals, &roots),
            signals: signals.iter().map(|(_, signal)| signal.sampled(ode.system.times())).collect(),
            ode,
            columns,
            states,
            partials,
        }
    }

    /// Gives `derivatives[(column * outputs + output) * rows + row]` for each point.
    pub(super) fn evaluate(&self, solver: Solver, points: &[&[f64]], sink: Sink) {
        let times = self.ode.system.times();
        let requests: Vec<Request> =
            points.iter().map(|point| Request { point, times, keeps_path: true }).collect();
        self.ode.trace(solver, &requests, &mut |index, trajectory| {
            let derivatives = trajectory.and_then(|trajectory| self.derivatives(requests[index], trajectory));
            sink(index, derivatives.as_deref().map_err(|failure| *failure));
        });
    }

    fn derivatives(&self, request: Request, trajectory: &Trajectory) -> Result<Vec<f64>, Failure> {
        let (system, width) = (&self.ode.system, self.columns.len());
        let (rows, per_column) = (system.rows, system.output_count * system.rows);
        let seeds: Vec<f64> = (0..width * width).map(|cell| f64::from(cell % (width + 1) == 0)).collect();
        // A parameter near zero may be small in its own unit, or merely near zero. Its column shows which.
        let per_size = |value: &f64| 1.0 / value.abs().max(1.0)..1.0 / value.abs();
        let per_size: Vec<Range<f64>> = request.point[self.columns.clone()].iter().map(per_size).collect();
        let columns = Columns { seeds: &seeds, per_size: &per_size, loosening: 1.0 };
        let mut tangents = vec![0.0; self.states.len() * width * rows];
        self.equations.follow(
            &self.ode,
            (request, trajectory),
            &columns,
            &self.states,
            &mut |row, state, values| {
                (state * width..)
                    .zip(values)
                    .for_each(|(series, &value)| tangents[series * rows + row] = value);
            },
        )?;

        let (slopes, mut derivatives) = (self.slopes(request, trajectory), vec![0.0; width * per_column]);
        for (partial, slopes) in self.partials.iter().zip(slopes.chunks(rows)) {
            let place = |column: usize| column * per_column + partial.root * rows;
            if let Some(column) = partial.input.checked_sub(self.states.len()) {
                derivatives[place(column)..].iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope);
                continue;
            }
            for (column, series) in
                tangents[partial.input * width * rows..].chunks(rows).take(width).enumerate()
            {
                for ((sum, slope), &tangent) in
                    derivatives[place(column)..].iter_mut().zip(slopes).zip(series)
                {
                    // A state that does not move adds nothing, even where the slope is infinite.
                    *sum += if tangent == 0.0 { 0.0 } else { slope * tangent };
                }
            }
        }
        Ok(derivatives)
    }

    /// Each of the partials, on each row.
    fn slopes(&self, request: Request, trajectory: &Trajectory) -> Vec<f64> {
        let system = &self.ode.system;
        let series = |&state: &usize| {
            trajectory.states.iter().copied().skip(state).step_by(system.state_count).collect()
        };
        let states: Vec<Vec<f64>> = self.states.iter().map(series).collect();
        let column = |index: usize| match index.checked_sub(states.len()) {
            None => &states[index][..],
            Some(0) => request.times,
            Some(after_time) => &self.signals[after_time - 1][..],
        };
        let mut slopes = vec![0.0; self.partials.len() * system.rows];
        let mut frame = Frame::<WIDE>::new(&self.readout, system.instructions);
        run_across_rows(&mut frame, request.point, system.rows, column, &mut slopes);
        slopes
    }
}
