//! A worker process, as the worker crate behaves, and what can befall it.

use super::*;

#[derive(Default)]
pub(super) struct Process {
    threads: usize,
    session: Option<WorkerId>,
    /// With the seconds left of each. The first `threads` of them are running.
    tasks: Vec<(TaskId, f64)>,
    /// Computed in the last step, and held back until this one.
    settling: Vec<TaskId>,
    unacknowledged: BTreeSet<TaskId>,
    frozen_steps: u32,
    is_draining: bool,
    /// It cannot run the program.
    is_broken: bool,
    /// Of its job's wall time.
    seconds_left: f64,
}

impl Process {
    pub(super) fn new(random: &mut Random) -> Process {
        let seconds_left =
            if random.random_bool(0.3) { random.random_range(2.0..20.0) } else { f64::INFINITY };
        Process {
            threads: random.random_range(1..4),
            is_broken: random.random_bool(0.2),
            seconds_left,
            ..Process::default()
        }
    }

    pub(super) fn mended(self) -> Process {
        Process { is_broken: false, seconds_left: f64::INFINITY, ..self }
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
            None => self.connect(coordinator, luck),
        };
        self.converse(coordinator.links.get_mut(&session).expect("it is connected"), luck);
    }

    fn connect(&mut self, coordinator: &mut Coordinator, luck: &mut Luck) -> WorkerId {
        if self.is_draining {
            *self = Process::new(&mut luck.random);
        }
        self.tasks.truncate(self.threads);
        let session = coordinator.join(self.threads as u32, &self.held());
        let link = coordinator.links.get_mut(&session).expect("it has just joined");
        link.is_broken = self.is_broken;
        link.reports.extend(self.unacknowledged.iter().map(|&task| self.report_of(task)));
        *self.session.insert(session)
    }

    fn converse(&mut self, link: &mut Link, luck: &mut Luck) {
        luck.deliver(&mut link.orders).into_iter().for_each(|order| self.obey(order, link, luck));
        self.seconds_left -= STEP.as_secs_f64();
        if luck.strikes(0.02) || (self.seconds_left < 0.0 && !self.is_draining) {
            // Preempted, or at its wall time. What it holds of a program is void.
            let void = self.tasks.extract_if(.., |(task, _)| task.run == PROGRAM).map(|(task, _)| task);
            let void = void.chain(self.settling.drain(..)).collect();
            self.drain(void, link);
        }
        for task in std::mem::take(&mut self.settling) {
            self.send(task, link);
        }
        self.tasks.iter_mut().take(self.threads).for_each(|(_, left)| *left -= STEP.as_secs_f64());
        for (task, left) in std::mem::take(&mut self.tasks) {
            if task.run == PROGRAM && (left <= 0.0 || luck.strikes(0.3)) {
                self.split(task, left, link);
            } else if left <= 0.0 {
                self.send(task, link);
            } else {
                self.tasks.push((task, left));
            }
        }
        if luck.strikes(0.01) {
            self.drain(Vec::new(), link);
        }
        if !luck.strikes(0.1) {
            link.reports.push_back(Report::Heartbeat(self.held()));
        }
    }

    fn obey(&mut self, order: Order, link: &mut Link, luck: &mut Luck) {
        match order {
            Order::Acknowledge(task) => _ = self.unacknowledged.remove(&task),
            Order::Control => link.reports.push_back(Report::Control(!self.is_broken)),
            // Results, controls and acknowledgements are lost only with their connection; the rest at any time.
            _ if luck.strikes(0.05) => {}
            Order::Revoke(task) => self.tasks.retain(|&(held, _)| held != task),
            Order::Task(task, seconds) if self.is_draining || seconds > self.seconds_left => {
                self.drain(vec![task], link)
            }
            Order::Task(task, _) if self.tasks.iter().any(|&(held, _)| held == task) => {}
            Order::Task(task, _) if luck.strikes(0.01) => {
                self.tasks.retain(|(held, _)| held.run != task.run);
                link.reports.push_back(Report::Refusal(task.run));
            }
            Order::Task(task, _) if self.is_broken && task.run == PROGRAM => self.tasks.push((task, 0.0)),
            Order::Task(task, _) => {
                let slowness = if luck.strikes(0.05) { 10.0 } else { 1.0 };
                self.tasks.push((task, slowness * seconds_of(task)));
            }
        }
    }

    /// Keeps the items that are done and the one in hand, each as a task.
    fn split(&mut self, whole: TaskId, left: f64, link: &mut Link) {
        let item = |first| TaskId { first, count: 1, ..whole };
        let undone = ((left / seconds_of(item(0))).ceil() as u64).min(whole.count);
        let in_hand = whole.items().end - undone;
        let (computed, running): (Vec<_>, _) =
            ((whole.first..in_hand).map(item).collect(), (undone > 0).then(|| item(in_hand)));
        self.settling.extend(&computed);
        self.tasks.extend(running.map(|task| (task, left.min(seconds_of(task)))));
        link.reports.push_back(Report::Split { whole, computed, running });
    }

    fn drain(&mut self, mut returned: Vec<TaskId>, link: &mut Link) {
        self.is_draining = true;
        returned.extend(self.tasks.drain(self.threads.min(self.tasks.len())..).map(|(task, _)| task));
        link.reports.push_back(Report::Drain(returned));
    }

    fn send(&mut self, task: TaskId, link: &mut Link) {
        self.unacknowledged.insert(task);
        link.reports.push_back(self.report_of(task));
    }

    fn report_of(&self, task: TaskId) -> Report {
        let fails = fails_everywhere(task.run, task.first) || (self.is_broken && task.run == PROGRAM);
        if fails { Report::Failure(task) } else { Report::Result(task) }
    }

    fn held(&self) -> Vec<TaskId> {
        let running = self.tasks.iter().map(|(task, _)| task);
        running.chain(&self.settling).chain(&self.unacknowledged).copied().collect()
    }
}
