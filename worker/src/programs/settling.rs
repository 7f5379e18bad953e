//! Results that are computed, and held back for a moment.
//!
//! A scheduler signals a program and its worker one after the other. A program that is signalled first may end
//! with an error, or with a wrong value and no error, before its worker knows. So a result leaves only once the
//! worker's own signal would have come, and a worker that is signalled drops all that it still holds.

use std::time::{Duration, Instant};

use sinodal_experiment::{Tally, Work};
use sinodal_program::Key;
use sinodal_proto::v1;

use super::launcher::Trace;
use crate::results::Computed;

/// The longest that two signals of one scheduler are taken to lie apart.
const LONGEST: Duration = Duration::from_secs(1);
/// A timer cannot wait for less.
const SHORTEST: Duration = Duration::from_millis(1);

/// For an evaluation of this duration. Its thread goes on meanwhile, so a sweep waits only once, at its end.
/// A search waits at every step, and so for only a small share of each.
pub(super) fn settling_time(duration: Duration, has_searches: bool) -> Duration {
    let time = if has_searches { duration / 20 } else { duration * 20 };
    if time < SHORTEST { Duration::ZERO } else { time.min(LONGEST) }
}

/// One point, start or replicate; or several that a program took as batches, none of which has a `failure`.
pub(super) struct Piece {
    pub(super) items: u64,
    pub(super) result: Vec<u8>,
    pub(super) tally: Tally,
    pub(super) seconds: f64,
    pub(super) trace: Trace,
}

/// Consecutive items, as one result.
pub(super) struct Settling {
    pub(super) computed: Computed,
    pub(super) outcomes: Vec<(Key, Vec<u8>)>,
    pub(super) until: Option<Instant>,
}

/// Joins the first pieces of `task`. An item that failed stands alone, so that it alone is tried again.
pub(super) fn joined(task: &v1::TaskId, pieces: Vec<Piece>, work: &Work) -> Vec<Settling> {
    let is_sound = |piece: &Piece| piece.trace.failure.is_none();
    let lengths: Vec<usize> =
        pieces.chunk_by(|a, b| is_sound(a) && is_sound(b)).map(<[Piece]>::len).collect();
    let (mut pieces, mut first) = (pieces.into_iter(), task.first);
    let join = |length: usize| {
        let id = v1::TaskId { first, count: 0, ..task.clone() };
        let (mut computed, mut results) = (Computed { id, ..Computed::default() }, Vec::new());
        let (mut outcomes, mut until) = (Vec::new(), None);
        for Piece { items, result, tally, seconds, trace } in pieces.by_ref().take(length) {
            results.push((items, result));
            computed.id.count += items;
            computed.tally.add(tally);
            computed.seconds += seconds;
            computed.files.extend(trace.files);
            (computed.failure, computed.ends_well) = (trace.failure, trace.ends_well);
            outcomes.extend(trace.outcomes);
            until = until.max(trace.settles);
        }
        first += computed.id.count;
        computed.result = work.join(&results);
        Settling { computed, outcomes, until }
    };
    lengths.into_iter().map(join).collect()
}
