//! Takes many points through every condition at once, so that both fill the lanes.

use std::collections::BTreeMap;

use super::function::Context;
use super::integrator::{InitialValueProblem, Snapshot};
use super::{CompiledProtocol, NO_STEADY_STATE, Simulation};
use crate::interface::{Failure, Sink};

/// The search for a steady state goes on for each of these times in turn.
const SPANS: [f64; 6] = [1e3, 1e5, 1e7, 1e9, 1e11, 1e13];
/// It ends when the second half of a span moves no state by more than so many of the solver's tolerances.
const STEADY_TOLERANCES: f64 = 10.0;

/// One condition at one point.
#[derive(Clone, Default)]
struct Trajectory {
    rows: Vec<Snapshot>,
    /// As far as it has been solved: in the end, its steady state if it needs one.
    latest: Snapshot,
}

/// A point's index and a simulation's.
type Job = (usize, usize);

/// The points that are in flight together.
struct Batch<'a> {
    protocol: &'a CompiledProtocol,
    points: &'a [&'a [f64]],
    with_tangents: bool,
    /// For each point, a trajectory for each simulation.
    trajectories: Vec<Result<Vec<Trajectory>, Failure>>,
    scratch: Vec<f64>,
}

impl CompiledProtocol {
    pub(super) fn evaluate(&self, points: &[&[f64]], with_tangents: bool, sink: Sink) {
        for (chunk, points) in points.chunks(self.points_at_once).enumerate() {
            let trajectories = vec![Ok(vec![Trajectory::default(); self.simulations.len()]); points.len()];
            let mut batch =
                Batch { protocol: self, points, with_tangents, trajectories, scratch: Vec::new() };
            for is_preequilibrated in [false, true] {
                batch.solve(is_preequilibrated);
            }
            for point in 0..points.len() {
                sink(
                    chunk * self.points_at_once + point,
                    batch.read(point).as_deref().map_err(|error| *error),
                );
            }
        }
    }
}

impl Batch<'_> {
    fn solve(&mut self, is_preequilibrated: bool) {
        let protocol = self.protocol;
        let mut timed = vec![Vec::new(); protocol.integrators.len()];
        let mut steady = timed.clone();
        let simulations = protocol
            .simulations
            .iter()
            .enumerate()
            .filter(|(_, simulation)| simulation.after.is_some() == is_preequilibrated);
        for (index, simulation) in simulations {
            for point in 0..self.points.len() {
                self.begin((point, index));
                simulation.timed.inspect(|&integrator| timed[integrator].push((point, index)));
                simulation.steady.inspect(|&integrator| steady[integrator].push((point, index)));
            }
        }
        for (integrator, jobs) in timed.into_iter().enumerate() {
            for ((point, simulation), rows) in self.advance(integrator, jobs, 1.0) {
                if let Ok(trajectories) = &mut self.trajectories[point] {
                    trajectories[simulation].rows = rows;
                }
            }
        }
        for (integrator, jobs) in steady.into_iter().enumerate() {
            self.equilibrate(integrator, jobs);
        }
    }

    fn begin(&mut self, (point, index): Job) {
        let Ok(trajectories) = &mut self.trajectories[point] else { return };
        let CompiledProtocol { simulations, functions, .. } = self.protocol;
        let (simulation, nothing) = (&simulations[index], Snapshot::default());
        let (snapshot, columns) = simulation
            .after
            .map_or((&nothing, &[][..]), |first| (&trajectories[first].latest, &simulations[first].columns));
        let context =
            Context { point: self.points[point], settings: &simulation.settings, snapshot, columns };
        let count = simulation.initial.len();
        let mut start = Snapshot::default();
        start.tangents.resize(if self.with_tangents { count * simulation.columns.len() } else { 0 }, 0.0);
        for (state, &function) in simulation.initial.iter().enumerate() {
            start.states.push(functions.value(function, &context, &mut self.scratch));
            if self.with_tangents {
                functions.differentiate(function, &context, &mut self.scratch, |parameter, part| {
                    let column = simulation.columns.partition_point(|&earlier| earlier < parameter);
                    start.tangents[column * count + state] += part;
                });
            }
        }
        trajectories[index].latest = start;
    }

    /// Gives the jobs that got through. A point keeps the first of its failures, in the order of `jobs`.
    fn advance(&mut self, integrator: usize, jobs: Vec<Job>, span: f64) -> Vec<(Job, Vec<Snapshot>)> {
        let problem = |job @ (point, simulation): Job| {
            let from = &self.trajectories[point].as_ref().ok()?[simulation].latest;
            Some((
                job,
                InitialValueProblem {
                    point: self.points[point],
                    settings: &self.protocol.simulations[simulation].settings,
                    from,
                    span,
                },
            ))
        };
        let (jobs, problems): (Vec<Job>, Vec<InitialValueProblem>) =
            jobs.into_iter().filter_map(problem).unzip();
        let outcomes = self.protocol.integrators[integrator].advance(&problems);
        let mut advanced = Vec::new();
        for (job @ (point, simulation), outcome) in jobs.into_iter().zip(outcomes) {
            match (outcome, &mut self.trajectories[point]) {
                (_, Err(_)) => {}
                (Err(failure), trajectories) => *trajectories = Err(failure),
                (Ok(rows), Ok(trajectories)) => {
                    trajectories[simulation]
                        .latest
                        .clone_from(rows.last().expect("an integrator has a time"));
                    advanced.push((job, rows));
                }
            }
        }
        advanced
    }

    /// Only the states decide when to stop, so the tangents are those of the very values predicted.
    fn equilibrate(&mut self, integrator: usize, mut jobs: Vec<Job>) {
        let options = self.protocol.options;
        let atol_of = |&(point, simulation): &Job| -> Option<(Job, f64)> {
            let states = &self.trajectories[point].as_ref().ok()?[simulation].latest.states;
            let largest = states.iter().fold(0.0, |most, state| state.abs().max(most));
            let size = if options.atol_follows_states && largest > 0.0 { largest.min(1.0) } else { 1.0 };
            Some(((point, simulation), options.atol * size))
        };
        let atols: BTreeMap<Job, f64> = jobs.iter().filter_map(atol_of).collect();
        let is_still = |job: &Job, rows: &[Snapshot]| {
            let mut pairs = rows[0].states.iter().zip(&rows[1].states);
            pairs.all(|(early, late)| {
                (late - early).abs() <= STEADY_TOLERANCES * (atols[job] + options.rtol * late.abs())
            })
        };
        for span in SPANS {
            let moving =
                self.advance(integrator, jobs, span).into_iter().filter(|(job, rows)| !is_still(job, rows));
            jobs = moving.map(|(job, _)| job).collect();
        }
        for (point, _) in jobs {
            if self.trajectories[point].is_ok() {
                self.trajectories[point] = Err(Failure::Other(NO_STEADY_STATE));
            }
        }
    }

    /// The readings, or their derivatives by each parameter in turn.
    fn read(&mut self, point: usize) -> Result<Vec<f64>, Failure> {
        let trajectories = self.trajectories[point].as_ref().map_err(|failure| *failure)?;
        let CompiledProtocol { simulations, functions, observations, parameter_count, .. } = self.protocol;
        let mut numbers =
            vec![0.0; observations.len() * if self.with_tangents { *parameter_count } else { 1 }];
        for (index, observation) in observations.iter().enumerate() {
            let Simulation { settings, columns, .. } = &simulations[observation.simulation];
            let trajectory = &trajectories[observation.simulation];
            let snapshot = observation.row.map_or(&trajectory.latest, |row| &trajectory.rows[row]);
            let context = Context { point: self.points[point], settings, snapshot, columns };
            if self.with_tangents {
                let add = |parameter, part| numbers[parameter * observations.len() + index] += part;
                functions.differentiate(observation.function, &context, &mut self.scratch, add);
            } else {
                numbers[index] = functions.value(observation.function, &context, &mut self.scratch);
            }
        }
        Ok(numbers)
    }
}
