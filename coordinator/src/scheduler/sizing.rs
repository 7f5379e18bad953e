//! How many items go into a task, from what earlier tasks cost.

use std::collections::BTreeMap;

/// Long enough that sending and storing it hardly count, short enough to lose or wait for.
const TASK_SECONDS: f64 = 0.1;
/// For a batch that gains from long tasks: the most that an interruption may lose.
const LONG_TASK_SECONDS: f64 = 10.0;
/// On a large cluster, tasks grow so that no more than this many results arrive each second.
const RESULTS_PER_SECOND: f64 = 2000.0;
/// A task may hold this many times the items of the largest one measured: cheap first items prove little.
const GROWTH: u64 = 16;

/// What the scheduler knows of a batch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BatchShape {
    pub(crate) items: u64,
    pub(crate) cost_class: u32,
    pub(crate) grain: u64,
    pub(crate) gains_from_length: bool,
    pub(crate) max_task_items: u64,
    /// The threads that one task takes.
    pub(crate) cores: u32,
    /// What its stored items took on average, for use until a new one is measured.
    pub(crate) stored_item_seconds: f64,
}

#[derive(Default)]
pub(super) struct Costs(BTreeMap<u32, Cost>);

/// Sums over recent tasks, the older ones fading.
#[derive(Default)]
struct Cost {
    seconds: f64,
    items: f64,
    largest_task: u64,
    /// It fades more slowly than the sums.
    slowest_item_seconds: f64,
}

impl Costs {
    pub(super) fn observe(&mut self, class: u32, items: u64, seconds: f64) {
        const FADE: f64 = 0.75;
        const SLOW_FADE: f64 = 0.95;
        let cost = self.0.entry(class).or_default();
        cost.seconds = FADE * cost.seconds + seconds;
        cost.items = FADE * cost.items + items as f64;
        cost.largest_task = cost.largest_task.max(items);
        cost.slowest_item_seconds = (SLOW_FADE * cost.slowest_item_seconds).max(seconds / items as f64);
    }

    /// An item has run for this long, and goes on.
    pub(super) fn observe_unfinished(&mut self, class: u32, seconds: f64) {
        if let Some(cost) = self.0.get_mut(&class) {
            cost.slowest_item_seconds = cost.slowest_item_seconds.max(seconds);
        }
    }

    /// As [`Self::seconds`], but never less than the slowest of the recent items took.
    pub(super) fn most_seconds(&self, class: u32, items: u64) -> Option<f64> {
        Some(self.seconds(class, items)?.max(self.0[&class].slowest_item_seconds))
    }

    pub(super) fn seconds(&self, class: u32, items: u64) -> Option<f64> {
        self.0.get(&class).map(|cost| cost.seconds / cost.items * items as f64)
    }

    /// `threads` is how many the batch can expect to have to itself, and `first` is where the task begins.
    pub(super) fn task_size(&self, shape: &BatchShape, threads: u64, first: u64) -> u64 {
        let threads = threads.max(1);
        let share = shape.items.div_ceil(threads);
        let items_in = |seconds: f64| {
            self.0.get(&shape.cost_class).map_or(0, |cost| {
                ((seconds * cost.items / cost.seconds) as u64).min(cost.largest_task.saturating_mul(GROWTH))
            })
        };
        let usual = items_in(TASK_SECONDS.max(threads as f64 / RESULTS_PER_SECOND));
        // A second round lets a thread whose first was quick take work from the others.
        let long =
            if shape.gains_from_length { items_in(LONG_TASK_SECONDS).min(share.div_ceil(2)) } else { 0 };
        let most = usual.max(long).max(shape.grain).min(shape.max_task_items).max(1);
        // Each thread's share is cut into equal rounds, so that all finish together.
        let tasks = threads * share.div_ceil(most);
        let (size, larger_tasks) = (shape.items / tasks, shape.items % tasks);
        size + u64::from(first < larger_tasks * (size + 1))
    }
}
