//! Where the searches of a fit get done: on the cluster, or inside a search that holds the whole fit.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use sinodal_method::{Ask, Asker};

use super::batch::{Cluster, Halt};
use super::placement::Placement;
use super::searches::{self, Searches};
use crate::study::Study;

pub(crate) enum Runner<'a> {
    Cluster(&'a mut dyn Cluster, Placement),
    Within(&'a Asker),
}

impl Runner<'_> {
    /// The outcomes of searches `0..count`, in order.
    pub(crate) async fn run<S: Searches>(
        &mut self,
        study: &Study,
        searches: S,
        count: u64,
    ) -> Result<Vec<S::Outcome>, Halt> {
        match self {
            Runner::Cluster(cluster, placement) => {
                if let Some(unit) = S::UNIT {
                    cluster.begin_stage(unit, count);
                }
                Ok(searches::conduct(study, &[searches], count, *placement, *cluster)?.remove(0))
            }
            Runner::Within(asker) => {
                searches::in_step(study, &searches, 0..count, async |view, want, points, _| {
                    let points = points.iter().map(|point| point.to_vec()).collect();
                    Ok(asker.ask(Ask { view, want, points }).await)
                })
                .await
            }
        }
    }
}

/// The value of a computation that has no [`Asker`] to wait for.
pub(crate) fn at_once<T>(computation: impl Future<Output = T>) -> T {
    match pin!(computation).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => unreachable!("only an asker suspends a computation"),
    }
}
