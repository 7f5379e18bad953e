//! Searches held by the coordinator, with each ask spread over the workers as a batch.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinodal_method::{Answer, Ask, Form, Reply, Score, Step, View, Want, all_finite};

use super::batch::{
    Batch, Cluster, Halt, Piece, Sieve, is_list_of, is_stored, read_list, stretches_between, version_mismatch,
};
use super::encoding::{append_numbers, decode, encode, numbers, split_rows};
use super::job::{BatchPlan, Job};
use super::lineage::Lineage;
use super::searches::{Begun, Searches, minimization, searches_at_once};
use super::watch::{Tally, Watch};
use crate::study::Study;

/// The most searches that are under way together.
const MOST_AT_ONCE: usize = 4096;

/// One ask of a search that the coordinator holds. An item is a point, or a piece of its Jacobian.
#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluate {
    view: View,
    want: Want,
    /// With `step`, it keeps the batch apart from another that asks for the same points.
    search: u64,
    step: u64,
}

impl Job for Evaluate {
    fn execute(
        &self,
        study: &Study,
        items: Range<u64>,
        inputs: &[u8],
        watch: &Watch,
    ) -> Result<Vec<u8>, Halt> {
        execute(study, self.view, self.want, items, inputs, watch)
    }

    fn sieve(&self) -> Sieve {
        without_failures
    }

    fn cost_variant(&self) -> u8 {
        match (self.view, self.want) {
            (View::Steps | View::Slopes | View::Integrals, _) => 2,
            (View::Derived | View::Forecast, _) => 3,
            (_, Want::Jacobian | Want::Gradient) => 1,
            (_, Want::Score | Want::Terms) => 0,
        }
    }

    /// In version 1, a likelihood's terms were residuals and the logs of their normalising constants.
    fn oldest_usable_version(&self, study: &Study) -> u32 {
        match self.want {
            // Its pieces had other columns.
            Want::Jacobian => 4,
            Want::Terms if study.evaluator.is_likelihood() => 2,
            _ => 1,
        }
    }
}

fn without_failures(count: u64, result: &[u8], tally: Tally) -> Vec<Piece> {
    let Some(replies) = decode::<Vec<Reply>>(result) else { return Vec::new() };
    let failed = (0..).zip(&replies).filter(|(_, reply)| reply.is_err()).map(|(offset, _)| offset);
    // The counts are only for progress, so the first piece may have them all.
    let mut rest = Tally { evaluations: tally.evaluations.saturating_sub(tally.failed), failed: 0, ..tally };
    let piece = |offsets: Range<u64>| Piece {
        result: encode(&&replies[offsets.start as usize..offsets.end as usize]),
        tally: std::mem::take(&mut rest),
        offsets,
    };
    stretches_between(failed, count).into_iter().map(piece).collect()
}

struct Held<T> {
    /// Counted through all the families.
    index: u64,
    begun: Begun<T>,
    step: u64,
}

pub(crate) fn conduct<S: Searches>(
    study: &Study,
    families: &[S],
    count: u64,
    cluster: &mut dyn Cluster,
) -> Result<Vec<Vec<S::Outcome>>, Halt> {
    let mut window = MOST_AT_ONCE;
    for searches in families {
        window = window.min(searches_at_once(minimization(searches.pattern(study)?)?, MOST_AT_ONCE));
    }
    let mut outcomes = BTreeMap::new();
    let mut waiting = BTreeMap::new();
    let mut unbegun = 0..count * families.len() as u64;
    loop {
        let mut held = if waiting.len() < window
            && let Some(index) = unbegun.next()
        {
            Held { index, begun: families[(index / count) as usize].begin(study, index % count)?, step: 0 }
        } else if waiting.is_empty() {
            let mut outcomes = outcomes.into_values();
            return Ok(families.iter().map(|_| outcomes.by_ref().take(count as usize).collect()).collect());
        } else {
            let batch = cluster.next_complete()?;
            let (mut held, pieces): (Held<S::Outcome>, usize) =
                waiting.remove(&batch).expect("only open batches complete");
            held.begun.search.tell(join_pieces(read_list(cluster, batch)?, pieces));
            held.step += 1;
            held
        };
        match held.begun.search.ask() {
            Step::Evaluate(ask) => {
                let owner = held.begun.replicate.as_deref().unwrap_or(study);
                let search = label::<S>(held.index / count, held.index % count, count, cluster.lineage());
                let batch = batch_for(owner, &ask, (search, held.step), cluster.lineage())?;
                let pieces = pieces_of(owner, ask.view, ask.want);
                waiting.insert(batch.id, (held, pieces));
                cluster.open(batch)?;
            }
            Step::Done(outcome) => {
                outcomes.insert(held.index, outcome);
                if S::UNIT.is_some() {
                    cluster.advance_stage();
                }
            }
        }
    }
}

/// What the batches of a search call it. That stays the same when the run is extended.
fn label<S: Searches>(family: u64, index: u64, count: u64, lineage: &Lineage) -> u64 {
    family * if S::GROWS { lineage.size_or(count) } else { count } + index
}

/// What a search that has not ended has been told.
#[derive(Default)]
pub(crate) struct UnderWay {
    pub(crate) best: Option<(Vec<f64>, Score)>,
    pub(crate) tally: Tally,
    /// The evaluations spent and the objective, at each improvement.
    pub(crate) history: Vec<(u64, f64)>,
}

impl UnderWay {
    fn note(&mut self, ask: Ask, form: &Form, replies: &[Reply]) {
        for (point, reply) in ask.points.into_iter().zip(replies) {
            self.tally.add(Tally::of_replies(ask.view, form, [reply]));
            let score = match reply {
                Ok(Answer::Score(score)) if ask.view == View::Whole => *score,
                Ok(Answer::Terms(terms)) if ask.view == View::Whole => form.score(terms),
                _ => continue,
            };
            if self.best.as_ref().is_none_or(|(_, best)| score.rank(best).is_lt()) {
                self.best = Some((point, score));
                self.history.push((self.tally.evaluations, score.objective));
            }
        }
    }
}

/// Replays each search of one family as far as its asks are stored.
pub(crate) fn so_far<S: Searches>(
    study: &Study,
    (family, searches): (usize, &S),
    count: u64,
    cluster: &mut dyn Cluster,
) -> Result<Vec<(u64, S::Outcome)>, Halt> {
    let (mut outcomes, mut unended) = (Vec::new(), 0);
    for index in 0..count {
        let Begun { mut search, replicate } = searches.begin(study, index)?;
        let owner = replicate.as_deref().unwrap_or(study);
        let label = label::<S>(family as u64, index, count, cluster.lineage());
        let (mut told, mut step) = (UnderWay::default(), 0);
        let outcome = loop {
            let ask = match search.ask() {
                Step::Evaluate(ask) => ask,
                Step::Done(outcome) => break Some(outcome),
            };
            let batch = batch_for(owner, &ask, (label, step), cluster.lineage())?;
            if !is_stored(cluster, batch.clone())? {
                unended += 1;
                break S::unfinished(told);
            }
            let replies = join_pieces(read_list(cluster, batch.id)?, pieces_of(owner, ask.view, ask.want));
            told.note(ask, &minimization(owner)?.form, &replies);
            search.tell(replies);
            step += 1;
        };
        outcomes.extend(outcome.map(|outcome| (index, outcome)));
        if unended == MOST_AT_ONCE {
            break;
        }
    }
    Ok(outcomes)
}

fn pieces_of(study: &Study, view: View, want: Want) -> usize {
    if want == Want::Jacobian { study.evaluator.jacobian_pieces(view).max(1) } else { 1 }
}

fn batch_for(
    study: &Study,
    ask: &Ask,
    (search, step): (u64, u64),
    lineage: &Lineage,
) -> Result<Arc<Batch>, Halt> {
    let problem = minimization(study)?;
    let (view, want) = (ask.view, ask.want);
    let terms = problem.form_of(view).ok_or_else(version_mismatch)?.term_count();
    let pieces = pieces_of(study, view, want);
    let mut inputs = Vec::new();
    for point in &ask.points {
        for _ in 0..pieces {
            append_numbers(&mut inputs, point);
        }
    }
    let numbers_per_item = match want {
        Want::Score => 6,
        Want::Terms => terms,
        Want::Gradient => problem.variables.len(),
        Want::Jacobian => terms * problem.variables.len() / pieces,
    };
    let plan = BatchPlan {
        job: &Evaluate { view, want, search, step },
        items: (ask.points.len() * pieces) as u64,
        inputs,
        result_bytes_per_item: 9 * numbers_per_item,
        counts_as_progress: false,
    };
    Ok(plan.build(study, lineage, move |count, result| {
        is_list_of(count, result, |reply: &Reply| match (reply, want) {
            (Err(_), _) | (Ok(Answer::Score(_)), Want::Score) => true,
            (Ok(Answer::Terms(values)), Want::Terms) => values.len() == terms,
            (Ok(Answer::Jacobian(entries)), Want::Jacobian) => {
                entries.len().is_multiple_of(terms) && all_finite(entries)
            }
            (Ok(Answer::Gradient(entries)), Want::Gradient) => entries.len() == numbers_per_item,
            _ => false,
        })
    }))
}

/// Puts each point's Jacobian together again; it fails as its first failed piece did.
fn join_pieces(replies: Vec<Reply>, pieces: usize) -> Vec<Reply> {
    let mut joined: Vec<Reply> = Vec::with_capacity(replies.len() / pieces);
    for (item, reply) in replies.into_iter().enumerate() {
        match (joined.last_mut().filter(|_| item % pieces > 0), reply) {
            (None, reply) => joined.push(reply),
            (Some(Ok(Answer::Jacobian(whole))), Ok(Answer::Jacobian(piece))) => whole.extend(piece),
            (Some(whole @ Ok(_)), failed) => *whole = failed,
            (Some(Err(_)), _) => {}
        }
    }
    joined
}

fn execute(
    study: &Study,
    view: View,
    want: Want,
    items: Range<u64>,
    inputs: &[u8],
    watch: &Watch,
) -> Result<Vec<u8>, Halt> {
    let form = minimization(study)?.form_of(view).ok_or_else(version_mismatch)?;
    let count = (items.end - items.start) as usize;
    let values = numbers(inputs);
    let is_on_offer = want != Want::Gradient || (view == View::Whole && minimization(study)?.cheap_gradient);
    if !is_on_offer || values.len() != count * study.parameters.len() {
        return Err(version_mismatch());
    }
    let points = split_rows(&values, count);
    let pieces = pieces_of(study, view, want);
    let mut replies: Vec<Option<Reply>> = vec![None; count];
    for offset in 0..pieces.min(count) {
        watch.check()?;
        let piece = (items.start as usize + offset) % pieces;
        let sharing: Vec<&[f64]> = points[offset..].iter().copied().step_by(pieces).collect();
        let answers = match want {
            Want::Jacobian => study.evaluator.jacobian_piece(view, piece, &sharing),
            _ => study.evaluator.answer(view, want, &sharing),
        };
        if piece == 0 {
            watch.record(Tally::of_replies(view, form, &answers));
        }
        for (slot, answer) in replies[offset..].iter_mut().step_by(pieces).zip(answers) {
            *slot = Some(answer);
        }
    }
    Ok(encode(&replies.into_iter().flatten().collect::<Vec<_>>()))
}
