//! Many independent searches, such as the starts of a fit, in either placement.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sinodal_method::{Ask, Problem, Search, Step};

use super::batch::{BatchPlan, complete, is_list_of, read_list};
use super::encoding::encode;
use super::job::{Job, misfit};
use super::{Cluster, Halt, Placement, Tally, Watch, spread};
use crate::Study;

/// A numbered family of searches.
pub(super) trait Searches {
    type Outcome: Serialize + DeserializeOwned;

    /// What one search is called in the progress line, or `None` if they are not worth a count.
    const UNIT: Option<&'static str>;

    fn job(&self) -> Job;

    fn begin(&self, study: &Study, index: u64) -> Result<Search<Self::Outcome>, Halt>;

    /// Whether an outcome that a worker sent fits a study with so many parameters.
    fn is_sound(outcome: &Self::Outcome, dimension: usize) -> bool;
}

/// The outcomes of searches `0..count`, in order.
pub(super) fn conduct<S: Searches>(
    study: &Study,
    searches: &S,
    count: u64,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Vec<S::Outcome>, Halt> {
    if let Some(unit) = S::UNIT {
        cluster.begin_stage(unit, count);
    }
    if placement == Placement::Spread {
        return spread::conduct(study, searches, count, cluster);
    }
    const OUTCOME_BYTES: usize = 2048;
    let dimension = study.parameters.len();
    let plan = BatchPlan {
        job: &searches.job(),
        items: count,
        inputs: Vec::new(),
        result_bytes_per_item: OUTCOME_BYTES + 9 * dimension,
        counts_as_progress: S::UNIT.is_some(),
    };
    let batch = plan.build(study, move |count, result| {
        is_list_of(count, result, |outcome| S::is_sound(outcome, dimension))
    });
    let batch = complete(cluster, batch)?;
    read_list(cluster, batch)
}

/// Advances the searches of a task in step, so that their points share the lanes.
pub(super) fn execute<S: Searches>(
    study: &Study,
    searches: &S,
    items: Range<u64>,
    watch: &Watch,
) -> Result<Vec<u8>, Halt> {
    let problem = problem(study)?;
    let window = searches_at_once(problem, 128);
    let mut outcomes = Vec::new();
    let mut waiting: Vec<(u64, Search<S::Outcome>, Ask)> = Vec::new();
    let mut advance = |index, mut search: Search<S::Outcome>, waiting: &mut Vec<_>| match search.ask() {
        Step::Evaluate(ask) => waiting.push((index, search, ask)),
        Step::Done(outcome) => outcomes.push((index, outcome)),
    };
    let mut unbegun = items;
    loop {
        watch.check()?;
        while waiting.len() < window
            && let Some(index) = unbegun.next()
        {
            advance(index, searches.begin(study, index)?, &mut waiting);
        }
        // Serving only the commonest question brings searches that alternate into the same rhythm.
        let mut askers = BTreeMap::<_, usize>::new();
        for (_, _, ask) in &waiting {
            *askers.entry((ask.view, ask.want)).or_default() += 1;
        }
        let Some(((view, want), _)) = askers.into_iter().max_by_key(|&(_, count)| count) else { break };
        let served: Vec<_> =
            waiting.extract_if(.., |(_, _, ask)| (ask.view, ask.want) == (view, want)).collect();
        let points: Vec<&[f64]> =
            served.iter().flat_map(|(_, _, ask)| ask.points.iter().map(Vec::as_slice)).collect();
        let replies = study.evaluator.answer(view, want, &points);
        watch.record(Tally::of_replies(view, &problem.form, &replies));
        let mut replies = replies.into_iter();
        for (index, mut search, ask) in served {
            search.tell(replies.by_ref().take(ask.points.len()).collect());
            advance(index, search, &mut waiting);
        }
    }
    outcomes.sort_by_key(|(index, _)| *index);
    Ok(encode(&outcomes.iter().map(|(_, outcome)| outcome).collect::<Vec<_>>()))
}

pub(super) fn problem(study: &Study) -> Result<&Arc<Problem>, Halt> {
    study.evaluator.problem().ok_or_else(misfit)
}

pub(super) fn jacobian_size(problem: &Problem) -> usize {
    problem.form.term_count() * problem.variables.len()
}

/// Up to `most`, and fewer where each search holds a large Jacobian.
pub(super) fn searches_at_once(problem: &Problem, most: usize) -> usize {
    const NUMBERS_PER_SEARCH: usize = 1 << 15;
    (most * NUMBERS_PER_SEARCH / jacobian_size(problem).max(1)).clamp(1, most)
}
