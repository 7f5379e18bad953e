//! A worker process, as the worker crate behaves, and what can befall it.

use super::*;

#[derive(Default)]
pub(super) struct Process {
    threads: usize,
    session: Option<WorkerId>,
    /// With the seconds left of each. The first `threads` of them are running.
    tasks: Vec<(TaskId, f64)>,
    unacknowledged: BTreeSet<TaskId>,
    frozen_steps: u32,
    is_draining: bool,
}

impl Process {
    pub(super) fn new(random: &mut Random) -> Process {
        Process { threads: random.random_range(1..4), ..Process::default() }
    }

    pub(super) fn step(&mut self, coordinator: &mut Coordinator, luck: &mut Luck) {
        if luck.strikes(0.02) {
            self.frozen_steps = luck.random.random_range(1..16);
        }
        if self.frozen_steps > 0 {
            self.frozen_steps -= 1;
            return;
        }
        let exits = luck.strikes(0.02) || (self.is_draining && self.held().is_empty());
        if let Some(session) = self.session.take_if(|_| exits || luck.strikes(0.04)) {
            coordinator.cut(session, !luck.strikes(0.5));
        }
        if exits {
            *self = Process::new(&mut luck.random);
        }
        let session = match self.session.filter(|session| coordinator.links.contains_key(session)) {
            Some(session) => session,
            None => self.connect(coordinator),
        };
        self.converse(coordinator.links.get_mut(&session).expect("it is connected"), luck);
    }

    fn connect(&mut self, coordinator: &mut Coordinator) -> WorkerId {
        if self.is_draining {
            *self = Process { threads: self.threads, ..Process::default() };
        }
        self.tasks.truncate(self.threads);
        let session = coordinator.join(self.threads as u32, &self.held());
        let link = coordinator.links.get_mut(&session).expect("it has just joined");
        link.reports.extend(self.unacknowledged.iter().copied().map(Report::Result));
        *self.session.insert(session)
    }

    fn converse(&mut self, link: &mut Link, luck: &mut Luck) {
        for order in luck.deliver(&mut link.orders) {
            match order {
                Order::Acknowledge(task) => _ = self.unacknowledged.remove(&task),
                // Results and acknowledgements are lost only with their connection; the rest at any time.
                _ if luck.strikes(0.05) => {}
                Order::Revoke(task) => self.tasks.retain(|&(held, _)| held != task),
                Order::Task(task) if self.is_draining => link.reports.push_back(Report::Drain(vec![task])),
                Order::Task(task) if self.tasks.iter().any(|&(held, _)| held == task) => {}
                Order::Task(task) if luck.strikes(0.01) => {
                    self.tasks.retain(|(held, _)| held.run != task.run);
                    link.reports.push_back(Report::Refusal(task.run));
                }
                Order::Task(task) => {
                    let slowness = if luck.strikes(0.05) { 10.0 } else { 1.0 };
                    self.tasks.push((task, slowness * seconds_of(task)));
                }
            }
        }
        self.tasks.iter_mut().take(self.threads).for_each(|(_, left)| *left -= STEP.as_secs_f64());
        for (task, _) in self.tasks.extract_if(.., |(_, left)| *left <= 0.0) {
            self.unacknowledged.insert(task);
            link.reports.push_back(Report::Result(task));
        }
        if luck.strikes(0.01) {
            self.is_draining = true;
            let unbegun = self.tasks.drain(self.threads.min(self.tasks.len())..);
            link.reports.push_back(Report::Drain(unbegun.map(|(task, _)| task).collect()));
        }
        if !luck.strikes(0.1) {
            link.reports.push_back(Report::Heartbeat(self.held()));
        }
    }

    fn held(&self) -> Vec<TaskId> {
        self.tasks.iter().map(|&(task, _)| task).chain(self.unacknowledged.iter().copied()).collect()
    }
}
