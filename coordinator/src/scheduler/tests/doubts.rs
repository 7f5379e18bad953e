//! Failures that may be a machine's.

use super::*;

const RUN: RunId = RunId(0);
const SOUND: WorkerId = WorkerId(1);
const OTHER: WorkerId = WorkerId(2);

/// Drives one-thread workers that answer at once, and counts what the run comes to.
struct Bench {
    scheduler: Scheduler,
    evaluations: u64,
    stored_failures: BTreeSet<u64>,
    distrusted: Vec<WorkerId>,
}

impl Bench {
    fn new(items: u64, workers: &[WorkerId]) -> Bench {
        let mut scheduler = Scheduler::new(LEASE);
        open(&mut scheduler, 0, shape(items, 1));
        workers.iter().for_each(|&worker| scheduler.join(worker, 1, &[]));
        Bench { scheduler, evaluations: 0, stored_failures: BTreeSet::new(), distrusted: Vec::new() }
    }

    /// Until nothing more happens. `fails` is told the worker, the item and the evaluations so far. A control is item 0.
    fn run(&mut self, fails: impl Fn(WorkerId, u64, u64) -> bool) {
        let mut actions = VecDeque::from(self.scheduler.poll());
        while let Some(action) = actions.pop_front() {
            self.scheduler.review_all_doubts();
            self.scheduler.set_time(self.scheduler.now + Duration::from_millis(1));
            match action {
                Action::Assign(worker, task) if fails(worker, task.first, self.evaluations) => {
                    self.scheduler.receive_failure(worker, task, 2.0, false);
                }
                Action::Assign(worker, task) => {
                    self.scheduler.offer_control(RUN);
                    self.scheduler.note_success(worker, task);
                    self.scheduler.receive_result(worker, task, 2.0);
                }
                Action::Control(worker, _) => {
                    self.scheduler.receive_control(worker, RUN, !fails(worker, 0, self.evaluations))
                }
                Action::Accept(_, task) => assert!(self.stored_failures.insert(task.first)),
                Action::Distrust(worker, ..) => self.distrusted.push(worker),
                _ => {}
            }
            self.evaluations += u64::from(matches!(action, Action::Assign(..) | Action::Control(..)));
            actions.extend(self.scheduler.poll());
            self.scheduler.check_invariants();
        }
    }

    fn is_done(&self) -> bool {
        self.scheduler.runs[&RUN].batches.is_empty()
    }
}

#[test]
fn a_broken_worker_is_set_aside_and_none_of_its_failures_is_stored() {
    let mut bench = Bench::new(100, &[SOUND, OTHER]);
    bench.run(|worker, _, _| worker == OTHER);
    assert!(bench.is_done() && bench.stored_failures.is_empty());
    assert_eq!(bench.distrusted, [OTHER]);
}

#[test]
fn a_points_own_failure_costs_one_more_try_and_none_on_a_lone_worker() {
    for (workers, evaluations) in [(&[SOUND, OTHER, WorkerId(3)][..], 110), (&[SOUND], 100)] {
        let mut bench = Bench::new(100, workers);
        bench.run(|_, item, _| item % 10 == 9);
        assert_eq!(bench.stored_failures, (9..100).step_by(10).collect());
        assert_eq!((bench.evaluations, bench.distrusted.len()), (evaluations, 0));
    }
}

#[test]
fn a_long_stretch_of_own_failures_costs_few_controls() {
    let mut bench = Bench::new(1000, &[SOUND, OTHER]);
    bench.run(|_, item, _| item >= 10);
    assert!(bench.is_done() && bench.distrusted.is_empty());
    assert_eq!(bench.stored_failures, (10..1000).collect());
    assert!((1990..2010).contains(&bench.evaluations), "{}", bench.evaluations);
}

#[test]
fn an_outage_of_every_worker_stores_no_failure() {
    let mut bench = Bench::new(200, &[SOUND, OTHER]);
    bench.run(|_, _, evaluations| evaluations >= 50);
    assert_eq!((bench.distrusted.len(), bench.stored_failures.len()), (2, 0));
    assert_eq!(bench.scheduler.items_waiting(RUN), 150);
}

#[test]
fn where_nothing_succeeds_a_sound_worker_is_waited_for_but_not_for_ever() {
    for sound_one_comes in [true, false] {
        let mut bench = Bench::new(30, &[OTHER]);
        bench.run(|_, _, _| true);
        assert!(bench.stored_failures.is_empty());
        match sound_one_comes {
            true => bench.scheduler.join(SOUND, 1, &[]),
            false => bench.scheduler.set_time(LEASE + Duration::from_secs(1)),
        }
        bench.scheduler.review_all_doubts();
        bench.run(|worker, _, _| worker == OTHER);
        assert!(bench.is_done());
        assert_eq!(bench.stored_failures.len(), if sound_one_comes { 0 } else { 30 });
    }
}
