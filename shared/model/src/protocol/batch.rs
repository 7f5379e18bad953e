//! Takes many points through every condition at once, so that both fill the lanes.

use std::ops::Range;

use sinodal_expr::Input;

use super::function::Context;
use super::shape::Integrator;
use super::steady::Rest;
use super::{CompiledProtocol, Simulation};
use crate::interface::{Failure, Sink};
use crate::ode::{Columns, Request, Trajectory};

/// Fewer points are in flight at once where they would hold more numbers than this.
const MOST_CELLS: usize = 1 << 21;
const MOST_POINTS: usize = 256;

/// One condition at one point, as far as it has been solved.
pub(super) struct Job {
    pub(super) point: usize,
    pub(super) simulation: usize,
    /// Of its shape: the slots, the states and their time.
    pub(super) arguments: Vec<f64>,
    /// For each state in turn, its derivative by each of the simulation's columns in the group.
    pub(super) tangents: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Snapshot<'a> {
    pub(super) time: f64,
    pub(super) states: &'a [f64],
    /// Of the simulation's wanted states.
    pub(super) tangents: &'a [f64],
}

/// The points that are in flight together.
pub(super) struct Batch<'a> {
    pub(super) protocol: &'a CompiledProtocol,
    pub(super) points: &'a [&'a [f64]],
    /// The parameters to differentiate by. Empty if values are wanted.
    pub(super) group: Range<usize>,
    /// For each point, the readings, or their derivatives by each parameter in turn.
    pub(super) numbers: Vec<Vec<f64>>,
    /// For each point, that of its first simulation to fail. Lanes end in any order, so the first is by index.
    failures: Vec<Option<(usize, Failure)>>,
    /// For each point and simulation, the steady state if it has been found.
    pub(super) settled: Vec<Option<Job>>,
    pub(super) scratch: Vec<f64>,
}

impl CompiledProtocol {
    pub(super) fn evaluate(&self, points: &[&[f64]], group: Option<Range<usize>>, sink: Sink) {
        let group = group.unwrap_or_default();
        let number_count = self.reading_count * group.len().max(1);
        let cells = |each: &Simulation| {
            let of_rest = if each.settles && !group.is_empty() { Rest::cells(each.initial.len()) } else { 0 };
            each.slots.len() + each.initial.len() * (1 + each.columns_in(&group).len()) + of_rest
        };
        let cells_per_point = number_count + self.simulations.iter().map(cells).sum::<usize>();
        let at_once = (MOST_CELLS / cells_per_point.max(1)).clamp(1, MOST_POINTS);
        for (first, points) in (0..).step_by(at_once).zip(points.chunks(at_once)) {
            let mut batch = Batch {
                protocol: self,
                points,
                group: group.clone(),
                numbers: points.iter().map(|_| vec![0.0; number_count]).collect(),
                failures: vec![None; points.len()],
                settled: (0..points.len() * self.simulations.len()).map(|_| None).collect(),
                scratch: Vec::new(),
            };
            for is_preequilibrated in [false, true] {
                (0..self.shapes.len()).for_each(|shape| batch.solve(shape, is_preequilibrated));
            }
            for (point, (numbers, failure)) in (first..).zip(batch.numbers.iter().zip(batch.failures)) {
                sink(point, failure.map_or(Ok(numbers), |(_, failure)| Err(failure)));
            }
        }
    }
}

impl Job {
    pub(super) fn request<'a>(&'a self, times: &'a [f64], keeps_path: bool) -> Request<'a> {
        Request { point: &self.arguments, times, keeps_path }
    }

    pub(super) fn snapshot(&self, simulation: &Simulation) -> Snapshot<'_> {
        let (&time, states) =
            self.arguments[simulation.slots.len()..].split_last().expect("time is an argument");
        Snapshot { time, states, tangents: &self.tangents }
    }

    pub(super) fn move_to(&mut self, time: f64, states: &[f64]) {
        self.arguments.truncate(self.arguments.len() - states.len() - 1);
        self.arguments.extend(states.iter().chain([&time]));
    }
}

impl Batch<'_> {
    fn solve(&mut self, shape: usize, is_preequilibrated: bool) {
        let protocol = self.protocol;
        let is_due = |each: &Simulation| each.shape == shape && each.after.is_some() == is_preequilibrated;
        let due: Vec<usize> =
            (0..protocol.simulations.len()).filter(|&at| is_due(&protocol.simulations[at])).collect();
        let mut jobs = Vec::new();
        for point in 0..self.points.len() {
            if self.failures[point].is_none() {
                jobs.extend(due.iter().map(|&simulation| self.begin(point, simulation)));
            }
        }
        let shape = &protocol.shapes[shape];
        let (mut timed, mut settling): (Vec<Job>, Vec<Job>) =
            jobs.into_iter().partition(|job| !protocol.simulations[job.simulation].times.is_empty());
        if shape.state_count() == 0 {
            return timed.into_iter().chain(settling).for_each(|job| self.read_without_states(job));
        }
        if !timed.is_empty() {
            self.pass_times(if self.group.is_empty() { shape.timed() } else { shape.rough() }, &mut timed);
        }
        settling.extend(timed.into_iter().filter(|job| protocol.simulations[job.simulation].settles));
        settling.retain(|job| self.failures[job.point].is_none());
        self.settle(shape, settling);
    }

    fn begin(&mut self, point: usize, index: usize) -> Job {
        let CompiledProtocol { simulations, functions, .. } = self.protocol;
        let simulation = &simulations[index];
        let (mut before, mut columns_before) = (Snapshot { time: 0.0, states: &[], tangents: &[] }, &[][..]);
        if let Some(first) = simulation.after {
            let job =
                self.settled[point * simulations.len() + first].as_ref().expect("the point has not failed");
            (before, columns_before) =
                (job.snapshot(&simulations[first]), simulations[first].columns_in(&self.group));
        }
        let Snapshot { time, states, .. } = before;
        let context = Context { point: self.points[point], settings: &simulation.settings, time, states };
        let mut arguments = Vec::with_capacity(simulation.slots.len() + simulation.initial.len() + 1);
        arguments.extend(simulation.slots.iter().map(|&slot| context.input(slot)));
        arguments.extend(
            simulation.initial.iter().map(|&each| functions.value(each, &context, &mut self.scratch)),
        );
        arguments.push(self.protocol.shapes[simulation.shape].start);

        let columns = simulation.columns_in(&self.group);
        let place = |parameter: usize| columns.partition_point(|&earlier| earlier < parameter);
        let places_before: Vec<usize> = columns_before.iter().map(|&parameter| place(parameter)).collect();
        let mut tangents = vec![0.0; simulation.initial.len() * columns.len()];
        for (tangents, &function) in tangents.chunks_mut(columns.len().max(1)).zip(&simulation.initial) {
            for (input, partial) in functions.partials(function, &context, &mut self.scratch) {
                match input {
                    Input::Parameter(index) if self.group.contains(&(index as usize)) => {
                        tangents[place(index as usize)] += partial;
                    }
                    Input::State(state) => {
                        let earlier = &before.tangents[state as usize * places_before.len()..];
                        for (&place, &tangent) in
                            places_before.iter().zip(earlier).filter(|(_, each)| **each != 0.0)
                        {
                            tangents[place] += partial * tangent;
                        }
                    }
                    _ => {}
                }
            }
        }
        Job { point, simulation: index, arguments, tangents }
    }

    /// Reads each job at its times. One that has yet to settle is left at the last.
    fn pass_times(&mut self, integrator: &Integrator, jobs: &mut [Job]) {
        let simulations = &self.protocol.simulations;
        let request = |job| Job::request(job, &simulations[job.simulation].times, !job.tangents.is_empty());
        let requests: Vec<Request> = jobs.iter().map(request).collect();
        let (mut tangents, mut ends) = (Vec::new(), Vec::new());
        integrator.ode.trace(self.protocol.options.solver, &requests, &mut |index, trajectory| {
            let (job, simulation) = (&jobs[index], &simulations[jobs[index].simulation]);
            let followed = trajectory.and_then(|trajectory| {
                self.follow(integrator, job, (requests[index], trajectory), &mut tangents)
                    .map(|()| trajectory)
            });
            let trajectory = match followed {
                Ok(trajectory) => trajectory,
                Err(failure) => return self.fail(job, failure),
            };
            let per_row = tangents.len() / simulation.times.len();
            for (row, states) in trajectory.states.chunks(simulation.initial.len()).enumerate() {
                let (time, tangents) = (simulation.times[row], &tangents[row * per_row..][..per_row]);
                self.read(job, row, Snapshot { time, states, tangents });
                if simulation.settles && row + 1 == simulation.times.len() {
                    ends.push((index, time, states.to_vec(), tangents.to_vec()));
                }
            }
        });
        for (index, time, states, tangents) in ends {
            jobs[index].move_to(time, &states);
            jobs[index].tangents = tangents;
        }
    }

    /// Sets the tangents of the wanted states, for each time of the request in turn.
    pub(super) fn follow(
        &self,
        integrator: &Integrator,
        job: &Job,
        solved: (Request, &Trajectory),
        tangents: &mut Vec<f64>,
    ) -> Result<(), Failure> {
        let simulation = &self.protocol.simulations[job.simulation];
        let (columns, wanted) = (simulation.columns_in(&self.group), &simulation.wanted);
        tangents.resize(solved.0.times.len() * wanted.len() * columns.len(), 0.0);
        if tangents.is_empty() {
            return Ok(());
        }
        let per_size = |&column: &usize| {
            let size = self.points[job.point][column].abs();
            let per_size = if size < 1e-100 { 1.0 } else { 1.0 / size };
            per_size..per_size
        };
        let per_size: Vec<Range<f64>> = columns.iter().map(per_size).collect();
        let seeds = [&self.slot_seeds(simulation)[..], &job.tangents].concat();
        let columns = Columns { seeds: &seeds, per_size: &per_size, loosening: integrator.loosening };
        integrator.tangents().follow(&integrator.ode, solved, &columns, wanted, &mut |row, state, values| {
            tangents[(row * wanted.len() + state) * values.len()..][..values.len()].copy_from_slice(values);
        })
    }

    /// For each moving slot in turn, its derivative by each column.
    pub(super) fn slot_seeds(&self, simulation: &Simulation) -> Vec<f64> {
        let columns = simulation.columns_in(&self.group);
        let seeds = |slot: usize| {
            columns
                .iter()
                .map(move |&column| f64::from(simulation.slots[slot] == Input::Parameter(column as u32)))
        };
        self.protocol.shapes[simulation.shape].moving_slots().flat_map(seeds).collect()
    }

    pub(super) fn fail(&mut self, job: &Job, failure: Failure) {
        let kept = &mut self.failures[job.point];
        if kept.is_none_or(|(simulation, _)| job.simulation < simulation) {
            *kept = Some((job.simulation, failure));
        }
    }
}
