//! Tasks that are cut where they turn out slow, and tasks that take several threads.

use super::*;

const WORKER: WorkerId = WorkerId(1);

fn assigned(scheduler: &mut Scheduler) -> Vec<TaskId> {
    let actions = scheduler.poll();
    scheduler.check_invariants();
    actions
        .into_iter()
        .filter_map(|action| if let Action::Assign(_, task) = action { Some(task) } else { None })
        .collect()
}

#[test]
fn what_is_given_back_goes_to_every_idle_thread_and_is_not_queued() {
    let mut scheduler = Scheduler::new(LEASE);
    open(&mut scheduler, 0, shape(130, u64::MAX));
    let whole = TaskId { run: RunId(0), batch: batch_id(0), first: 0, count: 130 };
    scheduler.run_of(whole).costs.observe(0, 1000, 0.001);
    scheduler.join(WORKER, 8, &[whole]);
    let part = |first, count| TaskId { first, count, ..whole };
    scheduler.split(WORKER, whole, &[part(0, 100)], Some(part(100, 1)));
    assert_eq!(assigned(&mut scheduler), Vec::from_iter((101..108).map(|first| part(first, 1))));
    assert_eq!(scheduler.items_waiting(RunId(0)), 22);
    assert!(scheduler.receive_result(WORKER, part(0, 100), 0.001));
}

#[test]
fn tasks_grow_before_the_first_result_has_come() {
    let mut scheduler = Scheduler::new(LEASE);
    open(&mut scheduler, 0, shape(16_000, u64::MAX));
    scheduler.join(WORKER, 1, &[]);
    let first = assigned(&mut scheduler)[0];
    scheduler.learn_cost(&[first], 1e-6);
    scheduler.split(WORKER, first, &[first], None);
    assert_eq!((first.count, assigned(&mut scheduler)[0].count), (1, 16));
}

#[test]
fn a_task_takes_its_cores_and_a_small_worker_still_gets_one() {
    for (threads, cores, tasks) in [(8, 4, 2), (7, 2, 3), (6, 4, 1), (2, 4, 1), (3, 1, 3)] {
        let mut scheduler = Scheduler::new(LEASE);
        open(&mut scheduler, 0, BatchShape { cores, ..shape(100, 1) });
        scheduler.join(WORKER, threads, &[]);
        assert_eq!(assigned(&mut scheduler).len(), tasks, "{threads} threads, {cores} cores");
    }
}
