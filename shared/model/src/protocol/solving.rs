//! Takes many points through every condition at once, so that both fill the lanes.

use super::flow::{Leg, Snapshot};
use super::function::Context;
use super::{NO_STEADY_STATE, Plan};
use crate::{Failure, Sink};

/// The search for a steady state goes on for each of these times in turn.
const SPANS: [f64; 6] = [1e3, 1e5, 1e7, 1e9, 1e11, 1e13];
/// It ends when the second half of a span moves no state by more than so many of the solver's tolerances.
const SETTLED: f64 = 10.0;

/// One condition at one point.
#[derive(Clone, Default)]
struct Track {
    rows: Vec<Snapshot>,
    /// As far as it has been solved: in the end, its steady state if it needs one.
    latest: Snapshot,
}

/// A point's index and a course's.
type Job = (usize, usize);

struct Solving<'a> {
    plan: &'a Plan,
    points: &'a [&'a [f64]],
    with_tangents: bool,
    /// For each point, a track for each course.
    tracks: Vec<Result<Vec<Track>, Failure>>,
    scratch: Vec<f64>,
}

impl Plan {
    pub(super) fn evaluate(&self, points: &[&[f64]], with_tangents: bool, sink: Sink) {
        for (chunk, points) in points.chunks(self.points_at_once).enumerate() {
            let tracks = vec![Ok(vec![Track::default(); self.courses.len()]); points.len()];
            let mut solving = Solving { plan: self, points, with_tangents, tracks, scratch: Vec::new() };
            for comes_second in [false, true] {
                solving.solve(comes_second);
            }
            for point in 0..points.len() {
                sink(
                    chunk * self.points_at_once + point,
                    solving.read(point).as_deref().map_err(|error| *error),
                );
            }
        }
    }
}

impl Solving<'_> {
    fn solve(&mut self, comes_second: bool) {
        let plan = self.plan;
        let mut timed = vec![Vec::new(); plan.flows.len()];
        let mut steady = timed.clone();
        let courses =
            plan.courses.iter().enumerate().filter(|(_, course)| course.after.is_some() == comes_second);
        for (index, course) in courses {
            for point in 0..self.points.len() {
                self.begin((point, index));
                course.timed.inspect(|&flow| timed[flow].push((point, index)));
                course.steady.inspect(|&flow| steady[flow].push((point, index)));
            }
        }
        for (flow, jobs) in timed.into_iter().enumerate() {
            for ((point, course), rows) in self.advance(flow, jobs, 1.0) {
                if let Ok(tracks) = &mut self.tracks[point] {
                    tracks[course].rows = rows;
                }
            }
        }
        for (flow, jobs) in steady.into_iter().enumerate() {
            self.settle(flow, jobs);
        }
    }

    fn begin(&mut self, (point, index): Job) {
        let Ok(tracks) = &mut self.tracks[point] else { return };
        let Plan { courses, functions, .. } = self.plan;
        let (course, nothing) = (&courses[index], Snapshot::default());
        let (snapshot, columns) = course
            .after
            .map_or((&nothing, &[][..]), |first| (&tracks[first].latest, &courses[first].columns));
        let context =
            Context { point: self.points[point], settings: &course.settings, snapshot, columns, datum: 0.0 };
        let count = course.initial.len();
        let mut start = Snapshot::default();
        start.tangents.resize(if self.with_tangents { count * course.columns.len() } else { 0 }, 0.0);
        for (state, &function) in course.initial.iter().enumerate() {
            start.states.push(functions.value(function, &context, &mut self.scratch));
            if self.with_tangents {
                functions.differentiate(function, &context, &mut self.scratch, |parameter, part| {
                    let column = course.columns.partition_point(|&earlier| earlier < parameter);
                    start.tangents[column * count + state] += part;
                });
            }
        }
        tracks[index].latest = start;
    }

    /// Gives the jobs that got through. A point keeps the first of its failures, in the order of `jobs`.
    fn advance(&mut self, flow: usize, jobs: Vec<Job>, span: f64) -> Vec<(Job, Vec<Snapshot>)> {
        let leg = |job @ (point, course): Job| {
            let from = &self.tracks[point].as_ref().ok()?[course].latest;
            Some((
                job,
                Leg { point: self.points[point], settings: &self.plan.courses[course].settings, from, span },
            ))
        };
        let (jobs, legs): (Vec<Job>, Vec<Leg>) = jobs.into_iter().filter_map(leg).unzip();
        let outcomes = self.plan.flows[flow].advance(&legs);
        let mut advanced = Vec::new();
        for (job @ (point, course), outcome) in jobs.into_iter().zip(outcomes) {
            match (outcome, &mut self.tracks[point]) {
                (_, Err(_)) => {}
                (Err(failure), tracks) => *tracks = Err(failure),
                (Ok(rows), Ok(tracks)) => {
                    tracks[course].latest.clone_from(rows.last().expect("a flow has a time"));
                    advanced.push((job, rows));
                }
            }
        }
        advanced
    }

    /// Only the states decide when to stop, so the tangents are those of the very values predicted.
    fn settle(&mut self, flow: usize, mut jobs: Vec<Job>) {
        let options = self.plan.options;
        let is_still = |(early, late): (&f64, &f64)| {
            (late - early).abs() <= SETTLED * (options.atol + options.rtol * late.abs())
        };
        for span in SPANS {
            let moving = (self.advance(flow, jobs, span).into_iter())
                .filter(|(_, rows)| !rows[0].states.iter().zip(&rows[1].states).all(is_still));
            jobs = moving.map(|(job, _)| job).collect();
        }
        for (point, _) in jobs {
            if self.tracks[point].is_ok() {
                self.tracks[point] = Err(Failure::Other(NO_STEADY_STATE));
            }
        }
    }

    /// The readings, or their derivatives by each parameter in turn.
    fn read(&mut self, point: usize) -> Result<Vec<f64>, Failure> {
        let tracks = self.tracks[point].as_ref().map_err(|failure| *failure)?;
        let Plan { courses, functions, probes, parameter_count, .. } = self.plan;
        let mut numbers = vec![0.0; probes.len() * if self.with_tangents { *parameter_count } else { 1 }];
        let nothing = Snapshot::default();
        for (index, probe) in probes.iter().enumerate() {
            let (snapshot, settings, columns) = match probe.at {
                None => (&nothing, &[][..], &[][..]),
                Some((course, row)) => (
                    row.map_or(&tracks[course].latest, |row| &tracks[course].rows[row]),
                    &courses[course].settings[..],
                    &courses[course].columns[..],
                ),
            };
            let context =
                Context { point: self.points[point], settings, snapshot, columns, datum: probe.datum };
            if self.with_tangents {
                let add = |parameter, part| numbers[parameter * probes.len() + index] += part;
                functions.differentiate(probe.function, &context, &mut self.scratch, add);
            } else {
                numbers[index] = functions.value(probe.function, &context, &mut self.scratch);
            }
        }
        Ok(numbers)
    }
}
