//! The search for steady states: integration shows which one a system tends to, and Newton's method finishes.

use super::NO_STEADY_STATE;
use super::batch::{Batch, Job, Snapshot};
use super::shape::Shape;
use super::steady::{Approach, LAST_SPAN, Rest, SPANS, Tolerance};
use crate::interface::Failure;
use crate::ode::Request;

/// A job that has not settled. Its own arguments stay those that it began with.
struct Search {
    job: Job,
    /// The same where the last span ended.
    latest: Job,
    tolerance: Tolerance,
}

impl Batch<'_> {
    pub(super) fn settle(&mut self, shape: &Shape, jobs: Vec<Job>) {
        let (mut searches, mut found) = (Vec::new(), Vec::new());
        for job in jobs {
            let Snapshot { states, .. } = job.snapshot(&self.protocol.simulations[job.simulation]);
            let tolerance = Tolerance::at_start(&self.protocol.options, states);
            let slots = &job.arguments[..shape.slot_count];
            let rest = (!shape.has_tests())
                .then(|| shape.balance().rest_if_linear(slots, states, &tolerance))
                .flatten();
            let latest = Job { arguments: job.arguments.clone(), tangents: Vec::new(), ..job };
            let mut search = Search { job, latest, tolerance };
            match rest {
                Some(rest) => {
                    search.latest.move_to(self.time_of(&search.job) + SPANS[0], &rest.states);
                    found.push((search, rest.lightened(!self.group.is_empty())));
                }
                None => searches.push(search),
            }
        }
        for span in SPANS {
            if !searches.is_empty() {
                searches = self.search_span(shape, searches, span, &mut found);
            }
        }
        for search in searches {
            self.fail(&search.job, Failure::Other(NO_STEADY_STATE));
        }
        self.replay(shape, &mut found);
        for (Search { job, mut latest, .. }, rest) in found {
            let simulation = &self.protocol.simulations[job.simulation];
            let time = self.time_of(&latest);
            latest.move_to(time, &rest.states);
            if !job.tangents.is_empty() {
                let seeds = self.slot_seeds(simulation);
                latest.tangents = shape.balance().tangents(&rest, &job.arguments, &seeds, &job.tangents);
            }
            self.read_settled(latest);
        }
    }

    fn time_of(&self, job: &Job) -> f64 {
        job.snapshot(&self.protocol.simulations[job.simulation]).time
    }

    /// Returns the searches that go on.
    fn search_span(
        &mut self,
        shape: &Shape,
        searches: Vec<Search>,
        span: f64,
        found: &mut Vec<(Search, Rest)>,
    ) -> Vec<Search> {
        let times = [0.5 * span, span];
        let requests: Vec<Request> =
            searches.iter().map(|search| search.latest.request(&times, false)).collect();
        let mut outcomes = vec![Err(Failure::StepBudget); searches.len()];
        shape.settling().ode.trace(self.protocol.options.solver, &requests, &mut |index, trajectory| {
            outcomes[index] = trajectory.map(|each| (each.states.clone(), each.atols.clone()));
        });
        let mut unsettled = Vec::new();
        for (mut search, outcome) in searches.into_iter().zip(outcomes) {
            let (states, atols) = match outcome {
                Ok(solved) => solved,
                Err(failure) => {
                    // Only a state that keeps moving takes so many steps.
                    let is_restless = failure == Failure::StepBudget;
                    self.fail(
                        &search.job,
                        if is_restless { Failure::Other(NO_STEADY_STATE) } else { failure },
                    );
                    continue;
                }
            };
            if span == SPANS[0] {
                search.tolerance.atols = atols;
            }
            let (midway, last) = states.split_at(shape.state_count());
            let time = self.time_of(&search.latest) + span;
            search.latest.move_to(time, last);
            let (slots, first) = search.job.arguments.split_at(shape.slot_count);
            // An event may come at any time, and changes the totals that the rates conserve.
            let first = if shape.has_tests() { last } else { first };
            let approach = Approach { first, midway, last, time, span, is_final: span == LAST_SPAN };
            let may_rest = approach.is_final || !shape.has_tests();
            match may_rest.then(|| shape.balance().rest_after(slots, &approach, &search.tolerance)).flatten()
            {
                Some(mut rest) => {
                    rest.depends_on_path |= shape.has_tests();
                    found.push((search, rest.lightened(!self.group.is_empty())));
                }
                None => unsettled.push(search),
            }
        }
        unsettled
    }

    /// Where a steady state depends on the way to it, brings the job's tangents along that way.
    fn replay(&mut self, shape: &Shape, found: &mut Vec<(Search, Rest)>) {
        let is_due =
            |(search, rest): &mut (Search, Rest)| rest.depends_on_path && !search.job.tangents.is_empty();
        let due: Vec<(Search, Rest)> = found.extract_if(.., is_due).collect();
        if due.is_empty() {
            return;
        }
        let spans: Vec<[f64; 1]> = due
            .iter()
            .map(|(search, _)| [self.time_of(&search.latest) - self.time_of(&search.job)])
            .collect();
        let requests: Vec<Request> =
            due.iter().zip(&spans).map(|((search, _), span)| search.job.request(span, true)).collect();
        let mut outcomes = vec![Ok(Vec::new()); due.len()];
        shape.settling().ode.trace(self.protocol.options.solver, &requests, &mut |index, trajectory| {
            outcomes[index] = trajectory.and_then(|trajectory| {
                let mut tangents = Vec::new();
                self.follow(
                    shape.settling(),
                    &due[index].0.job,
                    (requests[index], trajectory),
                    &mut tangents,
                )?;
                Ok(tangents)
            });
        });
        for ((mut search, rest), outcome) in due.into_iter().zip(outcomes) {
            match outcome {
                Ok(tangents) => {
                    search.job.tangents = tangents;
                    found.push((search, rest));
                }
                Err(failure) => self.fail(&search.job, failure),
            }
        }
    }
}
