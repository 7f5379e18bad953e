//! The size of tasks, and each run's share of the workers.

use super::*;

#[test]
fn tasks_last_about_a_tenth_of_a_second_or_hold_one_item() {
    for item_seconds in [1e-6, 1e-4, 1e-2, 1.0, 7200.0] {
        let (mut costs, mut size) = (Costs::default(), 1);
        for _ in 0..8 {
            costs.observe(0, size, size as f64 * item_seconds);
            let next = costs.task_size(&shape(1 << 30, u64::MAX), 8, 0);
            assert!(next <= 16 * size);
            size = next;
        }
        let ideal = (0.1 / item_seconds).max(1.0);
        assert!((0.89..=1.0).contains(&(size as f64 / ideal)), "{size} items of {item_seconds} s");
        assert_eq!(costs.task_size(&shape(8, u64::MAX), 8, 0), 1, "a small batch is spread over all threads");
    }
}

#[test]
fn tasks_of_searches_grow_to_ten_seconds_but_leave_a_second_round() {
    let mut costs = Costs::default();
    costs.observe(0, 64, 4.0);
    let size =
        |items| costs.task_size(&BatchShape { gains_from_length: true, ..shape(items, u64::MAX) }, 4, 0);
    assert_eq!([size(64_000), size(800), size(4)], [160, 100, 1]);
}

#[test]
fn a_batch_is_cut_into_whole_rounds() {
    let shape = BatchShape { grain: 16, ..shape(40_000, u64::MAX) };
    let (mut first, mut tasks) = (0, 0);
    while first < shape.items {
        first += Costs::default().task_size(&shape, 200, first);
        tasks += 1;
    }
    assert_eq!((first, tasks), (40_000, 13 * 200));
}

/// The second run's share of the 300 seconds after it arrives, on one-thread workers.
fn share_of_second(task_seconds: [f64; 2], workers: u64, arrival: f64) -> f64 {
    let mut scheduler = Scheduler::new(LEASE);
    open(&mut scheduler, 0, shape(1 << 40, 1));
    (0..workers).for_each(|id| scheduler.join(WorkerId(id), 1, &[]));
    let (mut free_at, mut finishes) = (BTreeMap::new(), BTreeSet::new());
    let mut served = [0.0; 2];
    while scheduler.now.as_secs_f64() < arrival + 300.0 {
        if scheduler.now.as_secs_f64() >= arrival && scheduler.runs.len() == 1 {
            open(&mut scheduler, 1, shape(1 << 40, 1));
            served = [0.0; 2];
        }
        for action in scheduler.poll() {
            let Action::Assign(worker, task) = action else { panic!("unexpected {action:?}") };
            let free: &mut Time = free_at.entry(worker).or_default();
            *free = scheduler.now.max(*free) + Duration::from_secs_f64(task_seconds[task.run.0 as usize]);
            finishes.insert((*free, worker, task));
        }
        let (now, worker, task) = finishes.pop_first().expect("the workers are busy");
        let run = task.run.0 as usize;
        scheduler.set_time(now);
        assert!(scheduler.receive_result(worker, task, task_seconds[run]));
        scheduler.results_stored(task.run, 1);
        served[run] += task_seconds[run];
    }
    served[1] / (served[0] + served[1])
}

#[test]
fn two_runs_share_evenly_whatever_their_tasks_and_arrival() {
    for task_seconds in [[0.2, 0.2], [0.1, 0.9], [0.9, 0.1], [0.1, 10.0], [10.0, 0.1]] {
        for (workers, arrival) in [(1, 0.0), (1, 200.0), (2, 0.0), (8, 50.0)] {
            let share = share_of_second(task_seconds, workers, arrival);
            assert!((0.4..0.6).contains(&share), "{share}: {task_seconds:?} on {workers} from {arrival} s");
        }
    }
}
