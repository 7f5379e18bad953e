//! From states and their tangents to readings and their derivatives.

use sinodal_expr::Input;

use super::batch::{Batch, Job, Snapshot};
use super::function::Context;
use super::{CompiledProtocol, Observation};

impl Batch<'_> {
    /// `row` is among the simulation's observations.
    pub(super) fn read(&mut self, job: &Job, row: usize, Snapshot { time, states, tangents }: Snapshot) {
        let CompiledProtocol { simulations, functions, reading_count, .. } = self.protocol;
        let (simulation, numbers) = (&simulations[job.simulation], &mut self.numbers[job.point]);
        let context = Context { point: self.points[job.point], settings: &simulation.settings, time, states };
        let columns = simulation.columns_in(&self.group);
        for &Observation { reading, function } in &simulation.observations[row] {
            if self.group.is_empty() {
                numbers[reading] = functions.value(function, &context, &mut self.scratch);
                continue;
            }
            let mut add =
                |column: usize, part| numbers[(column - self.group.start) * reading_count + reading] += part;
            for (input, partial) in functions.partials(function, &context, &mut self.scratch) {
                match input {
                    Input::Parameter(index) if self.group.contains(&(index as usize)) => {
                        add(index as usize, partial)
                    }
                    Input::State(state) => {
                        let position = simulation.wanted.partition_point(|&earlier| earlier < state as usize);
                        // A state that does not move adds nothing, even where the slope is infinite.
                        let moved = columns.iter().zip(&tangents[position * columns.len()..]);
                        moved
                            .filter(|(_, each)| **each != 0.0)
                            .for_each(|(&column, each)| add(column, partial * each));
                    }
                    _ => {}
                }
            }
        }
    }

    /// Reads a job that has reached its steady state, and keeps it for the conditions that come after.
    pub(super) fn read_settled(&mut self, job: Job) {
        let simulations = &self.protocol.simulations;
        let simulation = &simulations[job.simulation];
        self.read(&job, simulation.times.len(), job.snapshot(simulation));
        let place = job.point * simulations.len() + job.simulation;
        self.settled[place] = Some(job);
    }

    pub(super) fn read_without_states(&mut self, mut job: Job) {
        let times = &self.protocol.simulations[job.simulation].times;
        for (row, &time) in times.iter().enumerate() {
            self.read(&job, row, Snapshot { time, states: &[], tangents: &[] });
        }
        job.move_to(times.last().unwrap_or(&0.0) + super::steady::SPANS[0], &[]);
        self.read_settled(job);
    }
}
