//! The live page. It has no script, and reloads itself.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use sinodal_order::Order;
use sinodal_proto::v1::{GetStatusResponse, RunState, RunStatus, WorkerStatus};
use sinodal_report::terminal::{count, rough_time, significant};

const MOST_ROWS: usize = 300;

pub(super) fn render(status: &GetStatusResponse) -> String {
    let mut runs: Vec<&RunStatus> = status.runs.iter().rev().collect();
    runs.order_by_key(|run| run.state() != RunState::Running);
    let threads: u64 = status.workers.iter().map(|worker| u64::from(worker.threads)).sum();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="refresh" content="2";
                title { "Sinodal" }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { "Sinodal" }
                h2 { "Runs" }
                (table(
                    &["Study", "State", "Progress"],
                    &["Best so far", "Evaluations", "Failed", "Retries", "Time"],
                    runs.into_iter().map(run_row),
                    "No run has been submitted.",
                ))
                h2 { "Workers" @if threads > 0 { small { (status.workers.len()) " connected, " (count(threads)) " thread" @if threads > 1 { "s" } } } }
                (table(
                    &["Worker", "Lanes"],
                    &["Threads", "Tasks held", "Tasks done"],
                    status.workers.iter().map(worker_row),
                    "No worker is connected.",
                ))
            }
        }
    };
    page.into_string()
}

fn table(
    words: &[&str],
    figures: &[&str],
    rows: impl ExactSizeIterator<Item = Markup>,
    if_empty: &str,
) -> Markup {
    let total = rows.len();
    html! {
        @if total == 0 { p { (if_empty) } } @else {
            table {
                tr { @for name in words { th { (name) } } @for name in figures { th.figure { (name) } } }
                @for row in rows.take(MOST_ROWS) { (row) }
            }
        }
        @if total > MOST_ROWS { p { "And " (total - MOST_ROWS) " more, which " code { "sinodal status" } " lists." } }
    }
}

fn run_row(run: &RunStatus) -> Markup {
    let state = run.state().word();
    html! {
        tr {
            td { (run.title) small { code { (run.run) } } }
            td { b class=(state) { (state) } small { (run.note) }
                @for each in &run.set_aside { small { "worker " (each.worker) " is set aside: " (each.reason) } } }
            td {
                progress value=(run.done) max=(run.total.max(1)) {}
                small { (count(run.done)) " of " (count(run.total)) " " (run.unit) }
            }
            td.figure { (run.best.map_or_else(|| "–".to_owned(), |best| significant(best, 6))) }
            td.figure { (count(run.evaluations)) }
            td.figure.failed[run.failed > 0] { (count(run.failed)) }
            td.figure { (count(run.retries)) }
            td.figure { (rough_time(run.seconds)) }
        }
    }
}

fn worker_row(worker: &WorkerStatus) -> Markup {
    html! {
        tr {
            td { (worker.name) @if worker.draining { " (draining)" } }
            td { (worker.instruction_set) }
            td.figure { (worker.threads) }
            td.figure { (worker.tasks_held) }
            td.figure { (count(worker.tasks_done)) }
        }
    }
}
