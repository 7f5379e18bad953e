//! Many independent searches, such as the starts of a fit, in either placement.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sinodal_method::{Ask, Minimization, Reply, Search, Step, View, Want};
use sinodal_order::Order;

use super::batch::{
    Batch, Cluster, Halt, complete_all, is_list_of, list_so_far, read_list, version_mismatch,
};
use super::encoding::encode;
use super::job::{BatchPlan, Job};
use super::lineage::Lineage;
use super::placement::{Placement, jacobian_size};
use super::runner::at_once;
use super::spread::{self, UnderWay};
use super::watch::{Tally, Watch};
use crate::study::Study;

/// A numbered family of searches.
pub(crate) trait Searches: 'static + Sized + Send + Sync {
    type Outcome: Serialize + DeserializeOwned;

    /// What one search is called in the progress line, or `None` if they are not worth a count.
    const UNIT: Option<&'static str>;

    /// Whether they are the starts or the replicates that `--extend` can add to.
    const GROWS: bool = false;

    fn begin(&self, study: &Study, index: u64) -> Result<Begun<Self::Outcome>, Halt>;

    /// A study with the model and the parameters that these searches work on.
    fn pattern<'a>(&self, study: &'a Study) -> Result<&'a Study, Halt> {
        Ok(study)
    }

    /// The cell of a factorial whose replicates they are.
    fn cell(&self) -> Option<usize> {
        None
    }

    /// What partial outputs show of a search that has not ended, if anything.
    fn unfinished(_so_far: UnderWay) -> Option<Self::Outcome> {
        None
    }

    /// Whether an outcome that a worker sent fits a study with so many parameters.
    fn is_sound(outcome: &Self::Outcome, dimension: usize) -> bool;
}

pub(crate) struct Begun<T> {
    pub(crate) search: Search<T>,
    /// The replicate that answers it, where the run's own study does not.
    pub(crate) replicate: Option<Rc<Study>>,
}

impl<T> From<Search<T>> for Begun<T> {
    fn from(search: Search<T>) -> Self {
        Begun { search, replicate: None }
    }
}

/// For each family, the outcomes of its searches `0..count`, in order.
pub(crate) fn conduct<S: Searches>(
    study: &Study,
    families: &[S],
    count: u64,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Vec<Vec<S::Outcome>>, Halt> {
    if placement == Placement::Spread {
        return spread::conduct(study, families, count, cluster);
    }
    let batch = |searches| batch_for(study, searches, count, cluster.lineage());
    let batches: Vec<_> = families.iter().map(batch).collect::<Result<_, Halt>>()?;
    complete_all(cluster, batches.into_iter())?.into_iter().map(|batch| read_list(cluster, batch)).collect()
}

/// The outcomes of one family that a cluster can replay, each with its index. `position` is its place among the families.
pub(crate) fn so_far<S: Searches>(
    study: &Study,
    (position, searches): (usize, &S),
    count: u64,
    placement: Placement,
    cluster: &mut dyn Cluster,
) -> Result<Vec<(u64, S::Outcome)>, Halt> {
    match placement {
        Placement::Spread => spread::so_far(study, (position, searches), count, cluster),
        Placement::Starts => {
            let batch = batch_for(study, searches, count, cluster.lineage())?;
            list_so_far(cluster, batch)
        }
    }
}

fn batch_for<S: Searches>(
    study: &Study,
    searches: &S,
    count: u64,
    lineage: &Lineage,
) -> Result<Arc<Batch>, Halt> {
    // A usual one. The longest history makes it four times as large.
    const OUTCOME_BYTES: usize = 512;
    let dimension = searches.pattern(study)?.parameters.len();
    let plan = BatchPlan {
        job: searches,
        items: count,
        inputs: Vec::new(),
        result_bytes_per_item: OUTCOME_BYTES + 9 * dimension,
        counts_as_progress: S::UNIT.is_some(),
    };
    Ok(plan.build(study, lineage, move |count, result| {
        is_list_of(count, result, |outcome| S::is_sound(outcome, dimension))
    }))
}

impl<S: Searches> Job for S {
    fn execute(&self, study: &Study, items: Range<u64>, _: &[u8], watch: &Watch) -> Result<Vec<u8>, Halt> {
        execute(study, self, items, watch)
    }

    fn cell(&self) -> Option<usize> {
        Searches::cell(self)
    }

    fn grows(&self) -> bool {
        S::GROWS
    }

    fn gains_from_length(&self) -> bool {
        true
    }
}

fn execute<S: Searches>(
    study: &Study,
    searches: &S,
    items: Range<u64>,
    watch: &Watch,
) -> Result<Vec<u8>, Halt> {
    let pattern = searches.pattern(study)?;
    let outcomes = in_step(study, searches, items, async |view, want, points, owners| {
        watch.check()?;
        let replies = if pattern.has_program() {
            // Each replicate has seeds of its own.
            let mut rest = points;
            let of_one_owner = |run: &[&Study]| {
                let own = rest.split_off(..run.len()).expect("each point has an owner");
                run[0].seeded(|| run[0].evaluator.answer(view, want, own))
            };
            owners.chunk_by(|a, b| std::ptr::eq(*a, *b)).flat_map(of_one_owner).collect()
        } else {
            pattern.evaluator.answer_for(view, want, points, &|point| &owners[point].evaluator)
        };
        watch.record(Tally::of_replies(view, &minimization(pattern)?.form, &replies));
        Ok(replies)
    });
    Ok(encode(&at_once(outcomes)?))
}

/// Advances searches together, so that their points share the lanes. `answer` is given each point's study.
pub(crate) async fn in_step<S: Searches>(
    study: &Study,
    searches: &S,
    mut unbegun: Range<u64>,
    answer: impl AsyncFn(View, Want, &[&[f64]], &[&Study]) -> Result<Vec<Reply>, Halt>,
) -> Result<Vec<S::Outcome>, Halt> {
    let window = searches_at_once(minimization(searches.pattern(study)?)?, 128);
    let mut outcomes = Vec::new();
    let mut waiting: Vec<(u64, Begun<S::Outcome>, Ask)> = Vec::new();
    let mut advance = |index, mut begun: Begun<S::Outcome>, waiting: &mut Vec<_>| match begun.search.ask() {
        Step::Evaluate(ask) => waiting.push((index, begun, ask)),
        Step::Done(outcome) => outcomes.push((index, outcome)),
    };
    loop {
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
        let (points, owners): (Vec<&[f64]>, Vec<&Study>) = (served.iter())
            .flat_map(|(_, begun, ask)| {
                ask.points.iter().map(|point| (&point[..], begun.replicate.as_deref().unwrap_or(study)))
            })
            .unzip();
        let mut replies = answer(view, want, &points, &owners).await?.into_iter();
        for (index, mut begun, ask) in served {
            begun.search.tell(replies.by_ref().take(ask.points.len()).collect());
            advance(index, begun, &mut waiting);
        }
    }
    outcomes.order_by_key(|(index, _)| *index);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
}

pub(crate) fn minimization(study: &Study) -> Result<&Arc<Minimization>, Halt> {
    study.evaluator.minimization().ok_or_else(version_mismatch)
}

/// Up to `most`, and fewer where each search holds a large Jacobian.
pub(crate) fn searches_at_once(problem: &Minimization, most: usize) -> usize {
    const NUMBERS_PER_SEARCH: usize = 1 << 15;
    (most * NUMBERS_PER_SEARCH / jacobian_size(problem).max(1)).clamp(1, most)
}
