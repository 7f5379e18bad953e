//! The real scheduler among model workers and a model store, with every fault drawn from one seed.
//!
//! Faults rage for a while and then stop; every run must then end with each item stored once.
//! Run 1 is a program's: its tasks are split, some of its points always fail, and a broken worker fails them all.
//! `SIMULATION_SEED=N` replays one seed.

mod coordinator;
mod worker;

use coordinator::{Coordinator, Store};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;
use worker::Process;

use super::*;

const SEEDS: u64 = 2000;
const STEP: Duration = Duration::from_millis(500);
const SHORT_LEASE: Duration = Duration::from_secs(5);
const MOST_STEPS: u32 = 5000;
const PROGRAM: RunId = RunId(1);
const RETRIES: u32 = 1;

#[derive(Clone)]
enum Report {
    Heartbeat(Vec<TaskId>),
    Result(TaskId),
    Failure(TaskId),
    Split { whole: TaskId, computed: Vec<TaskId>, running: Option<TaskId> },
    Control(bool),
    Drain(Vec<TaskId>),
    Refusal(RunId),
}

#[derive(Clone)]
enum Order {
    /// With a high estimate of its seconds.
    Task(TaskId, f64),
    Control,
    Revoke(TaskId),
    Acknowledge(TaskId),
}

/// One connection.
#[derive(Default)]
struct Link {
    reports: VecDeque<Report>,
    orders: VecDeque<Order>,
    is_broken: bool,
}

struct Luck {
    random: Random,
    /// Scales the chance of every fault; zero once the cluster has healed.
    severity: f64,
}

impl Luck {
    fn strikes(&mut self, chance: f64) -> bool {
        self.severity > 0.0 && self.random.random_bool(chance * self.severity)
    }

    /// The messages that arrive now. Others are late, and some will come again, out of order.
    fn deliver<T: Clone>(&mut self, queue: &mut VecDeque<T>) -> Vec<T> {
        let mut arrived = Vec::new();
        while !queue.is_empty() && !self.strikes(0.2) {
            arrived.extend(queue.pop_front());
        }
        queue.extend(arrived.iter().filter(|_| self.strikes(0.1)).cloned());
        arrived
    }
}

/// Each run has cheaper or dearer items.
fn seconds_of(task: TaskId) -> f64 {
    task.count as f64 * [0.02, 0.7, 0.001][task.run.0 as usize]
}

fn fails_everywhere(run: RunId, item: u64) -> bool {
    run == PROGRAM && item % 7 == 3
}

fn simulate(seed: u64) {
    let mut random = Random::seed_from_u64(seed);
    let workers = match seed % 500 {
        0 => 1000,
        1..5 => 100,
        _ => random.random_range(1..6),
    };
    let mut store = Store::plan(&mut random, workers);
    let mut processes: Vec<Process> = (0..workers).map(|_| Process::new(&mut random)).collect();
    let stormy_steps = random.random_range(10..60);
    let mut luck = Luck { severity: random.random_range(0.1..1.0), random };
    let mut coordinator = Coordinator::start(&store, 0);
    for step in 0..MOST_STEPS {
        if step == stormy_steps {
            luck.severity = 0.0;
            // A refusal lasts as long as its connection, so a healed cluster needs one fresh worker.
            processes.push(Process::new(&mut luck.random).mended());
        }
        if luck.strikes(0.06) {
            coordinator = Coordinator::start(&store, coordinator.sessions);
        }
        if luck.strikes(0.1) {
            processes.push(Process::new(&mut luck.random));
        }
        processes.iter_mut().for_each(|process| process.step(&mut coordinator, &mut luck));
        coordinator.step(&mut store, &mut luck);
        if store.is_complete() {
            return coordinator.assert_idle();
        }
        assert!(!coordinator.has_given_up || step < stormy_steps + 20, "gave up in a healthy cluster");
        if coordinator.has_given_up {
            // As a user would, after a task was unlucky too often.
            coordinator = Coordinator::start(&store, coordinator.sessions);
        }
    }
    panic!("the runs never ended");
}

#[test]
fn every_item_counts_once_and_every_run_ends() {
    let chosen = std::env::var("SIMULATION_SEED").ok().map(|seed| seed.parse().expect("a whole number"));
    for seed in chosen.map_or(0..SEEDS, |seed| seed..seed + 1) {
        assert!(std::panic::catch_unwind(|| simulate(seed)).is_ok(), "replay with SIMULATION_SEED={seed}");
    }
}
