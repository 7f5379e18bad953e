//! Leases, results and blame. Each test accounts for every action.

use super::Action::{Assign, Disconnect, GiveUp, Retry, Revoke};
use super::*;
use crate::limits::{LOSSES_PER_TASK, UNSTORED_RESULTS, WORKERS};

const RUN: RunId = RunId(0);
const A: WorkerId = WorkerId(1);
const B: WorkerId = WorkerId(2);
const C: WorkerId = WorkerId(3);

fn task(first: u64, count: u64) -> TaskId {
    TaskId { run: RUN, batch: batch_id(0), first, count }
}

fn item(index: u64) -> TaskId {
    task(index, 1)
}

fn with_items(items: u64) -> Scheduler {
    let mut scheduler = Scheduler::new(LEASE);
    open(&mut scheduler, 0, shape(items, 1));
    scheduler
}

/// A and B each hold one of the two items, and C is idle.
fn two_busy_one_idle() -> Scheduler {
    let mut scheduler = with_items(2);
    [A, B, C].into_iter().for_each(|worker| scheduler.join(worker, 1, &[]));
    scheduler.expect(&[Assign(A, item(0)), Assign(B, item(1))]);
    scheduler
}

impl Scheduler {
    #[track_caller]
    fn expect(&mut self, actions: &[Action]) {
        assert_eq!(self.poll(), actions);
        self.check_invariants();
    }

    /// Each second brings these heartbeats and a tick.
    fn pass(&mut self, seconds: u64, heartbeats: &[(WorkerId, &[TaskId])]) {
        for _ in 0..seconds {
            self.set_time(self.now + Duration::from_secs(1));
            heartbeats.iter().for_each(|(worker, held)| self.heartbeat(*worker, held));
            self.tick();
        }
    }
}

#[test]
fn losing_a_worker_requeues_its_tasks_and_nothing_else() {
    let mut scheduler = two_busy_one_idle();
    scheduler.leave(A);
    scheduler.leave(A);
    scheduler.expect(&[Retry(item(0)), Assign(C, item(0))]);
}

#[test]
fn with_no_cost_known_a_frozen_worker_is_dropped_and_a_slow_one_left_alone() {
    let mut scheduler = two_busy_one_idle();
    let alive: &[(WorkerId, &[TaskId])] = &[(B, &[item(1)]), (C, &[])];
    scheduler.pass(20, alive);
    scheduler.expect(&[]);
    scheduler.pass(1, alive);
    scheduler.expect(&[Retry(item(0)), Disconnect(A), Assign(C, item(0))]);
}

#[test]
fn a_lease_that_heartbeats_leave_out_expires() {
    let mut scheduler = two_busy_one_idle();
    scheduler.pass(21, &[(A, &[]), (B, &[item(1)]), (C, &[])]);
    scheduler.expect(&[Retry(item(0)), Revoke(A, item(0)), Assign(A, item(0))]);
}

#[test]
fn a_coordinator_that_slept_blames_nobody() {
    let mut scheduler = two_busy_one_idle();
    scheduler.set_time(100 * LEASE);
    scheduler.pass(20, &[]);
    scheduler.expect(&[]);
}

#[test]
fn the_first_result_wins_even_from_a_worker_thought_dead() {
    let mut scheduler = two_busy_one_idle();
    scheduler.leave(A);
    scheduler.expect(&[Retry(item(0)), Assign(C, item(0))]);
    assert!(scheduler.receive_result(A, item(0), 1.0));
    scheduler.expect(&[Revoke(C, item(0))]);
    for (worker, task) in [(A, item(0)), (C, item(0)), (C, task(0, 2)), (C, item(2))] {
        assert!(!scheduler.receive_result(worker, task, 1.0));
    }
    scheduler.expect(&[]);
}

#[test]
fn a_result_from_before_a_restart_cuts_across_tasks() {
    let mut scheduler = Scheduler::new(LEASE);
    open(&mut scheduler, 0, BatchShape { grain: 4, ..shape(8, 4) });
    [A, B].into_iter().for_each(|worker| scheduler.join(worker, 1, &[]));
    scheduler.expect(&[Assign(A, task(0, 4)), Assign(B, task(4, 4))]);
    assert!(scheduler.receive_result(C, task(3, 3), 60.0));
    scheduler.expect(&[
        Revoke(B, task(4, 4)),
        Revoke(A, task(0, 4)),
        Assign(A, task(0, 3)),
        Assign(B, task(6, 2)),
    ]);
}

#[test]
fn a_joining_worker_keeps_what_is_still_needed() {
    let mut scheduler = Scheduler::new(LEASE);
    scheduler.open_run(RUN, 1);
    scheduler.open_batch(RUN, batch_id(0), shape(6, 1), &[0..1, 5..6]);
    scheduler.join(A, 2, &[task(0, 2), task(2, 3)]);
    scheduler.expect(&[Revoke(A, task(0, 2)), Assign(A, item(1))]);
    assert_eq!(scheduler.tasks_held(A), 2);
}

#[test]
fn a_draining_worker_gives_back_and_gets_no_more() {
    let mut scheduler = with_items(3);
    scheduler.join(A, 2, &[]);
    scheduler.expect(&[Assign(A, item(0)), Assign(A, item(1))]);
    scheduler.drain(A, &[item(1)]);
    assert!(scheduler.receive_result(A, item(0), 5.0));
    scheduler.expect(&[]);
    assert!(!scheduler.has_worker_for(RUN));
    scheduler.join(B, 1, &[]);
    scheduler.expect(&[Assign(B, item(1))]);
}

#[test]
fn a_worker_set_aside_still_serves_other_runs() {
    let mut scheduler = with_items(1);
    scheduler.join(A, 1, &[]);
    scheduler.expect(&[Assign(A, item(0))]);
    scheduler.set_aside(A, RUN);
    scheduler.expect(&[Revoke(A, item(0))]);
    assert!(!scheduler.has_worker_for(RUN));
    open(&mut scheduler, 1, shape(1, 1));
    scheduler.expect(&[Assign(A, TaskId { run: RunId(1), ..item(0) })]);
    scheduler.join(B, 1, &[]);
    scheduler.expect(&[Assign(B, item(0))]);
    scheduler.close_run(RUN);
    scheduler.expect(&[Revoke(B, item(0))]);
}

#[test]
fn a_straggler_gets_one_backup() {
    let mut scheduler = two_busy_one_idle();
    assert!(scheduler.receive_result(B, item(1), 1.0));
    scheduler.pass(5, &[]);
    scheduler.expect(&[]);
    scheduler.pass(10, &[]);
    scheduler.expect(&[Assign(B, item(0))]);
    assert!(scheduler.receive_result(B, item(0), 1.0));
    scheduler.expect(&[Revoke(A, item(0))]);
}

#[test]
fn only_the_task_that_kills_workers_is_given_up() {
    for threads in [1, 4] {
        // The killer is queued behind an innocent task, whose result dies with the worker.
        let (mut scheduler, killer) = (with_items(3), item(2));
        assert!(scheduler.receive_result(A, item(0), 0.01));
        let (mut deaths, mut given_up) = (0, Vec::new());
        for worker in (0..20).map(WorkerId) {
            scheduler.join(worker, threads, &[]);
            let mut actions = scheduler.poll();
            if actions == [Assign(worker, item(1))] {
                assert!(scheduler.receive_result(worker, item(1), 0.01));
                actions = scheduler.poll();
            }
            deaths += u32::from(actions.contains(&Assign(worker, killer)));
            scheduler.leave(worker);
            given_up.extend(scheduler.poll().into_iter().filter(|action| !matches!(action, Retry(_))));
        }
        assert_eq!((deaths, given_up), (LOSSES_PER_TASK, vec![GiveUp(killer)]));
    }
}

#[test]
fn a_connection_that_keeps_breaking_is_not_the_fault_of_the_task() {
    let mut scheduler = with_items(1);
    scheduler.join(WorkerId(0), 1, &[item(0)]);
    for session in 0..20 {
        scheduler.leave(WorkerId(session));
        scheduler.join(WorkerId(session + 1), 1, &[item(0)]);
        scheduler.expect(&[Retry(item(0))]);
    }
}

#[test]
fn a_slow_disk_holds_back_new_tasks() {
    let bound = UNSTORED_RESULTS as u64;
    let mut scheduler = with_items(2 * bound);
    scheduler.join(A, 1, &[]);
    for index in 0..bound {
        scheduler.expect(&[Assign(A, item(index))]);
        assert!(scheduler.receive_result(A, item(index), 5.0));
    }
    scheduler.expect(&[]);
    scheduler.results_stored(RUN, 1);
    scheduler.expect(&[Assign(A, item(bound))]);
}

/// Work that is quadratic in workers, batches or orphans would make this take many minutes.
#[test]
fn the_largest_cluster_is_lost_and_replaced() {
    let mut scheduler = with_items(5);
    (1..4096).for_each(|batch| scheduler.open_batch(RUN, batch_id(batch), shape(5, 1), &[]));
    for generation in 0..2 {
        let workers = (0..WORKERS).map(|index| WorkerId((generation * WORKERS + index) as u64));
        for worker in workers.clone() {
            scheduler.join(worker, 1, &[]);
            assert!(matches!(scheduler.poll()[..], [Assign(to, _)] if to == worker));
        }
        scheduler.tick();
        for worker in workers {
            scheduler.leave(worker);
            assert!(matches!(scheduler.poll()[..], [Retry(_)]));
        }
    }
}
