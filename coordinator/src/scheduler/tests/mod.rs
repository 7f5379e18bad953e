//! The scheduler's rules one at a time, and then all together in a simulated cluster.

mod doubts;
mod invariants;
mod leases;
mod shares;
mod simulation;
mod splits;

use super::*;

const LEASE: Duration = Duration::from_secs(20);

fn batch_id(number: u64) -> BatchId {
    let mut id = BatchId(Default::default());
    id.0[..8].copy_from_slice(&number.to_be_bytes());
    id
}

fn shape(items: u64, max_task_items: u64) -> BatchShape {
    BatchShape {
        items,
        cost_class: 0,
        grain: 1,
        gains_from_length: false,
        max_task_items,
        cores: 1,
        stored_item_seconds: 0.0,
    }
}

fn open(scheduler: &mut Scheduler, run: u64, shape: BatchShape) {
    scheduler.open_run(RunId(run), 1);
    scheduler.open_batch(RunId(run), batch_id(0), shape, &[]);
}
