//! Keeping up to so many workers on Slurm, for as long as a run has work for them.

use std::collections::{BTreeMap, HashSet};
use std::convert::Infallible;
use std::ffi::OsString;
use std::path::Path;
use std::time::{Duration, Instant};

use sinodal_coordinator::RunHandle;
use sinodal_proto::v1;

use super::Request;
use super::commands::{Cause, Trouble};
use super::jobs::{Job, Jobs};
use super::patience::{Patience, delay};
use crate::console;
use crate::failure::Failure;

const TICK: Duration = Duration::from_millis(200);
/// After a change, the controller is asked soon, and then ever less often.
const FIRST_LOOK: Duration = Duration::from_secs(1);
const RAREST_LOOK: Duration = Duration::from_secs(60);
/// Slurm holds such a job for ever.
const FAILED_LAUNCH: [&str; 2] = ["launch failed", "JobHoldMaxRequeue"];

struct Fleet<'a> {
    jobs: &'a mut Jobs,
    request: &'a Request,
    script: Vec<OsString>,
    run: &'a RunHandle,
    began: Instant,
    patience: Patience,
    /// As of the last look, with those submitted since.
    queued: usize,
    has_submitted: bool,
    /// The largest array that the cluster may take, or 0 if it takes none.
    array_size: usize,
    /// Submissions in a row that got no answer, and when to make the next.
    unanswered: (u32, Duration),
    /// The last thing that went wrong with a command, until one succeeds.
    complaint: Option<String>,
    outlook: String,
    /// Nodes whose workers were set aside. Those before `pardoned` are tried again.
    broken_nodes: Vec<String>,
    pardoned: usize,
    roll: Roll,
}

/// What the coordinator has seen of the workers.
#[derive(Default)]
struct Roll {
    connected: usize,
    /// The connected ones that have done some work.
    proven: HashSet<String>,
    /// Such workers that have left. The end of their jobs is no failure.
    retired: usize,
    threads_each: u32,
    results: u64,
}

/// Returns only when no job can be had, and no other worker is there.
pub(crate) async fn keep_workers(
    jobs: &mut Jobs,
    request: &Request,
    access: &Path,
    run: &RunHandle,
) -> Result<Infallible, Failure> {
    // A finished run is briefly running again, while it writes its outputs anew.
    if !run.status().needs_workers {
        return std::future::pending().await;
    }
    let mut fleet = Fleet {
        script: jobs.prepare(request, access)?,
        jobs,
        request,
        run,
        began: Instant::now(),
        patience: Patience::default(),
        queued: 0,
        has_submitted: false,
        array_size: request.workers,
        unanswered: (0, Duration::ZERO),
        complaint: None,
        outlook: String::new(),
        broken_nodes: Vec::new(),
        pardoned: 0,
        roll: Roll::default(),
    };
    if fleet.jobs.may_exist() {
        // Those that are running may be deep in an evaluation, and will dial in again.
        fleet.jobs.cancel_pending(&[]).await;
        fleet.look().await;
    }
    fleet.submit(request.workers.saturating_sub(fleet.queued)).await?;
    let (mut pause, mut last_look) = (FIRST_LOOK, Instant::now());
    loop {
        tokio::time::sleep(TICK).await;
        let status = run.status();
        if fleet.call_roll(&status) {
            pause = FIRST_LOOK;
        }
        let is_due = last_look.elapsed() >= if fleet.shortfall(&status) > 0 { FIRST_LOOK } else { pause };
        if !status.needs_workers || !is_due {
            continue;
        }
        let is_known = fleet.look().await;
        (pause, last_look) = ((2 * pause).min(RAREST_LOOK), Instant::now());
        let status = run.status();
        if !is_known {
            // A controller that does not answer is waited for.
            tokio::time::sleep(pause).await;
        } else if let count @ 1.. = fleet.shortfall(&status) {
            fleet.submit(count).await?;
            pause = FIRST_LOOK;
        } else if status.needs_workers && fleet.is_deserted() {
            return Err(Failure::Run(fleet.last_words(&status)));
        }
    }
}

impl Fleet<'_> {
    /// Whether a worker has come or gone.
    fn call_roll(&mut self, status: &v1::RunStatus) -> bool {
        let (workers, roll) = (self.run.workers(), &mut self.roll);
        let proven: HashSet<String> =
            workers.iter().filter(|each| each.tasks_done > 0).map(|each| each.name.clone()).collect();
        if !proven.is_subset(&roll.proven) {
            self.patience.note_sound_job();
        }
        if std::mem::replace(&mut roll.results, self.run.results_accepted()) != roll.results {
            self.patience.note_result();
        }
        roll.retired += roll.proven.difference(&proven).count();
        roll.proven = proven;
        roll.threads_each = workers.last().map_or(roll.threads_each, |newest| newest.threads);
        for v1::SetAside { slurm_node, .. } in &status.set_aside {
            let is_name = |node: &str| {
                !node.is_empty() && node.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
            };
            if is_name(slurm_node) && !self.broken_nodes.contains(slurm_node) {
                self.broken_nodes.push(slurm_node.clone());
            }
        }
        std::mem::replace(&mut roll.connected, workers.len()) != workers.len()
    }

    /// How many jobs to submit now.
    fn shortfall(&self, status: &v1::RunStatus) -> usize {
        let now = self.began.elapsed();
        if !self.patience.may_submit(now) || now < self.unanswered.1 {
            return 0;
        }
        let side_by_side = (self.roll.threads_each / self.request.cores).max(1);
        let useful = status.waiting.div_ceil(side_by_side.into()) as usize;
        let on_their_way = self.queued.saturating_sub(self.roll.connected);
        useful.saturating_sub(on_their_way).min(self.request.workers.saturating_sub(self.queued))
    }

    fn is_deserted(&self) -> bool {
        self.queued == 0 && self.roll.connected == 0 && self.patience.is_spent(self.began.elapsed())
    }

    /// Whether the controller answered.
    async fn look(&mut self) -> bool {
        let queue = match self.jobs.queued().await {
            Ok(queue) => queue,
            Err(trouble) => {
                self.complain(format!("cannot tell whether the Slurm jobs still live: {}", trouble.message));
                return false;
            }
        };
        let has_failed = |job: &&Job| {
            job.reason.as_ref().is_some_and(|reason| FAILED_LAUNCH.iter().any(|sign| reason.contains(sign)))
        };
        let (failed, sound): (Vec<&Job>, Vec<&Job>) = queue.iter().partition(has_failed);
        // A submission that got no answer may have arrived after its replacement.
        let surplus = sound
            .iter()
            .filter(|job| job.reason.is_some())
            .take(sound.len().saturating_sub(self.request.workers));
        let unwanted: Vec<&str> = failed.iter().chain(surplus).map(|job| job.id.as_str()).collect();
        if !unwanted.is_empty() {
            self.jobs.cancel_pending(&unwanted).await;
        }
        let alive = queue.len() - unwanted.len();
        let ended = std::mem::replace(&mut self.queued, alive).saturating_sub(alive);
        self.has_submitted |= alive > 0;
        self.call_roll(&self.run.status());
        if ended > self.roll.retired {
            self.patience.note_failure(self.began.elapsed());
        }
        self.roll.retired = self.roll.retired.saturating_sub(ended);
        self.show(&sound);
        true
    }

    /// Says why jobs are pending, in the run's status and, when the reasons change, in the log.
    fn show(&mut self, queue: &[&Job]) {
        let mut by_reason: BTreeMap<&str, usize> = BTreeMap::new();
        queue
            .iter()
            .filter_map(|job| job.reason.as_deref())
            .for_each(|reason| *by_reason.entry(reason).or_default() += 1);
        let pending = by_reason.iter().map(|(reason, count)| format!(", {count} pending ({reason})"));
        let running = queue.len() - by_reason.values().sum::<usize>();
        let line = sinodal_report::terminal::printable(&format!(
            "Slurm jobs: {running} running{}",
            pending.collect::<String>()
        ));
        // "None" is all that Slurm says until it has looked at a job.
        let reasons: String = by_reason.keys().copied().filter(|&reason| reason != "None").collect();
        if std::mem::replace(&mut self.outlook, reasons) != self.outlook && !self.outlook.is_empty() {
            console::note(&line);
        }
        self.run.set_outlook(if by_reason.is_empty() { String::new() } else { line }, !by_reason.is_empty());
    }

    /// In as many arrays as the cluster's limit needs. Only the first submission's refusal is final.
    async fn submit(&mut self, mut count: usize) -> Result<(), Failure> {
        self.patience.note_submission();
        let had_arrays = self.array_size;
        while count > 0 {
            let size = count.min(self.array_size.max(1));
            let excluded = &self.broken_nodes[self.pardoned..];
            let outcome = self
                .jobs
                .submit(self.request, &self.script, (self.array_size > 0).then_some(size), excluded)
                .await;
            let Err(Trouble { cause, message }) = outcome else {
                (count, self.queued) = (count - size, self.queued + size);
                (self.has_submitted, self.complaint, self.unanswered.0) = (true, None, 0);
                continue;
            };
            match cause {
                Cause::TooMany if self.array_size > 0 => {
                    self.array_size = size / 2;
                    continue;
                }
                // They may be all the nodes that there are.
                Cause::Refused if !excluded.is_empty() => {
                    self.pardoned = self.broken_nodes.len();
                    continue;
                }
                Cause::Unanswered => {
                    self.unanswered = (self.unanswered.0 + 1, self.began.elapsed() + delay(self.unanswered.0))
                }
                Cause::Missing if !self.has_submitted => {
                    return Err(Failure::Usage(format!(
                        "{message}; use --slurm on a login node, with Slurm's commands on PATH"
                    )));
                }
                _ if !self.has_submitted => return Err(Failure::Usage(message)),
                _ => {
                    // Not even one job was taken, so the size of the array was not the cause.
                    self.array_size = had_arrays;
                    self.patience.note_failure(self.began.elapsed());
                }
            }
            self.complain(format!("{message}; trying again later"));
            break;
        }
        Ok(())
    }

    /// Once, however often it recurs.
    fn complain(&mut self, complaint: String) {
        if self.complaint.as_ref() != Some(&complaint) {
            tracing::warn!("{complaint}");
        }
        self.complaint = Some(complaint);
    }

    fn last_words(&self, status: &v1::RunStatus) -> String {
        let cause = match (&self.complaint, status.set_aside.last()) {
            (Some(complaint), _) => complaint.trim_end_matches("; trying again later").to_owned(),
            (None, Some(last)) => {
                format!("Worker {} was set aside: {}\n{}", last.worker, last.reason, self.jobs.last_words())
            }
            (None, None) => self.jobs.last_words(),
        };
        format!(
            "every Slurm job has ended with work left, and their replacements did no work either.\n{cause}"
        )
    }
}
