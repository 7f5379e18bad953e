//! `sinodal status`

use clap::Args;
use serde_json::{Value, json};
use sinodal_proto::v1::{self, RunStatus, WorkerStatus};
use sinodal_report::terminal::{columns, count, printable, rough_time, significant};

use crate::console;
use crate::failure::Failure;
use crate::settings::{AccessFlag, Settings};

const FORMAT: u32 = 1;

/// Show a coordinator's runs and workers
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal status --access state/access.json")]
pub(crate) struct Status {
    /// Only this run
    run: Option<String>,
    #[command(flatten)]
    access: AccessFlag,
    /// Print JSON in place of the tables
    #[arg(long)]
    json: bool,
}

impl Status {
    pub(crate) async fn execute(self, settings: &Settings) -> Result<(), Failure> {
        let request = v1::GetStatusRequest { run: self.run.unwrap_or_default() };
        let status =
            settings.target(self.access)?.connect().await?.runs().get_status(request).await?.into_inner();
        if self.json {
            let runs: Vec<_> = status.runs.iter().map(run_json).collect();
            let workers: Vec<_> = status.workers.iter().map(worker_json).collect();
            console::result(&format!("{:#}\n", json!({ "format": FORMAT, "runs": runs, "workers": workers })))
        } else {
            console::result(&format!("{}\n{}", runs_table(&status.runs), workers_table(&status.workers)))
        }
    }
}

fn run_json(run: &RunStatus) -> Value {
    let set_aside = run.set_aside.iter().map(|each| json!({ "worker": each.worker, "reason": each.reason }));
    json!({
        "id": run.run,
        "title": run.title,
        "state": run.state().word(),
        "note": run.note,
        "unit": run.unit,
        "done": run.done,
        "total": run.total,
        "evaluations": run.evaluations,
        "failed": run.failed,
        "best": run.best,
        "retries": run.retries,
        "seconds": run.seconds,
        "waiting": run.waiting,
        "set_aside": set_aside.collect::<Value>(),
    })
}

fn worker_json(worker: &WorkerStatus) -> Value {
    json!({
        "name": worker.name,
        "threads": worker.threads,
        "instruction_set": worker.instruction_set,
        "tasks_held": worker.tasks_held,
        "tasks_done": worker.tasks_done,
        "draining": worker.draining,
    })
}

fn runs_table(runs: &[RunStatus]) -> String {
    if runs.is_empty() {
        return "No runs.\n".into();
    }
    let row = |run: &RunStatus| {
        vec![
            printable(&run.run),
            run.state().word().to_owned(),
            format!("{}/{} {}", count(run.done), count(run.total), printable(&run.unit)),
            count(run.evaluations),
            count(run.failed),
            run.best.map_or_else(|| "-".into(), |best| significant(best, 6)),
            rough_time(run.seconds),
            printable(&run.title),
        ]
    };
    let header = ["run", "state", "progress", "evaluations", "failed", "best", "time", "study"];
    let notes_of = |run: &RunStatus| {
        let set_aside =
            run.set_aside.iter().map(|each| format!("worker {} is set aside: {}", each.worker, each.reason));
        let notes = (!run.note.is_empty()).then(|| run.note.clone()).into_iter().chain(set_aside);
        notes.map(|note| printable(&format!("  {}: {note}", run.run)) + "\n").collect::<String>()
    };
    let notes: String = runs.iter().map(notes_of).collect();
    columns(&header, &runs.iter().map(row).collect::<Vec<_>>()) + &notes
}

fn workers_table(workers: &[WorkerStatus]) -> String {
    if workers.is_empty() {
        return "No workers.\n".into();
    }
    let row = |worker: &WorkerStatus| {
        vec![
            printable(&worker.name) + if worker.draining { " (draining)" } else { "" },
            worker.threads.to_string(),
            printable(&worker.instruction_set),
            worker.tasks_held.to_string(),
            count(worker.tasks_done),
        ]
    };
    columns(
        &["worker", "threads", "lanes", "tasks held", "tasks done"],
        &workers.iter().map(row).collect::<Vec<_>>(),
    )
}
