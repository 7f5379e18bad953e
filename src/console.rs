//! The two streams: results on stdout; progress, logs and errors on stderr.

use std::io::{self, IsTerminal, Write};
use std::sync::{LazyLock, OnceLock};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use indicatif::MultiProgress;
use sinodal_config::Diagnostic;
use sinodal_report::terminal::counted;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::failure::Failure;
use crate::settings::LogFormat;

/// Everything on stderr goes through this, so that no line is drawn over a progress bar.
pub(crate) static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
static FORMAT: OnceLock<LogFormat> = OnceLock::new();

const NOTES: &str = "sinodal::note";

struct Stderr;

impl Write for Stderr {
    /// A closed stderr is no reason to stop a run.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = BARS.suspend(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn start_logging(level: tracing::Level, format: LogFormat) {
    let filter = Targets::new().with_target("sinodal", level).with_target(NOTES, tracing::Level::INFO);
    let lines = tracing_subscriber::fmt::layer().with_writer(|| Stderr).with_target(false);
    let lines = match *FORMAT.get_or_init(|| format) {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    tracing_subscriber::registry().with(lines).with(filter).init();
}

fn is_json() -> bool {
    FORMAT.get() == Some(&LogFormat::Json)
}

/// Whether stderr can show a progress bar and colour.
pub(crate) fn is_interactive() -> bool {
    !is_json()
        && io::stderr().is_terminal()
        && std::env::var_os("TERM").map_or(cfg!(windows), |term| term != "dumb")
}

/// A reader that has seen enough, such as `head`, is not a failure.
pub(crate) fn result(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(crate) fn note(text: &str) {
    if is_json() {
        tracing::info!(target: NOTES, "{text}");
    } else {
        let _ = Stderr.write_all(format!("{text}\n").as_bytes());
    }
}

pub(crate) fn progress(text: &str, done: u64, total: u64) {
    if is_json() { tracing::info!(target: NOTES, done, total, "{text}") } else { note(text) }
}

pub(crate) fn failure(failure: &Failure) {
    match failure {
        Failure::Run(message) | Failure::Unreachable(message) | Failure::Usage(message) => error(message),
        Failure::Study(found) => problems(found),
        Failure::Interrupted(_, advice) | Failure::OutOfTime { advice, .. } => note(advice),
    }
}

fn error(text: &str) {
    if is_json() {
        tracing::error!("{text}");
    } else {
        draw(Group::with_title(Level::ERROR.primary_title(text)), "\n");
    }
}

fn problems(problems: &[Diagnostic]) {
    if is_json() {
        let plain = |problem| Renderer::plain().render(&[annotated(problem)]);
        return problems.iter().for_each(|problem| tracing::error!(rendered = plain(problem), "{problem}"));
    }
    problems.iter().for_each(|problem| draw(annotated(problem), "\n\n"));
    note(&format!("{}; nothing was run.", counted(problems.len() as u64, "problem")));
}

fn annotated(problem: &Diagnostic) -> Group<'_> {
    let mut group = Group::with_title(Level::ERROR.primary_title(&problem.message));
    if let Some(place) = &problem.place {
        let snippet = Snippet::source(&*place.text).line_start(place.first_line).path(&place.file);
        group = group.element(snippet.annotation(AnnotationKind::Primary.span(place.span.clone())));
    }
    if !problem.help.is_empty() {
        group = group.element(Level::HELP.message(problem.help.replace(char::is_control, " ")));
    }
    group
}

fn draw(group: Group, ending: &str) {
    let has_colour = is_interactive() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if has_colour { Renderer::styled() } else { Renderer::plain() };
    let _ = Stderr.write_all((renderer.render(&[group]) + ending).as_bytes());
}

/// `word` as a shell would need it, for a command that the user may paste.
pub(crate) fn shell_word(word: &str) -> String {
    let is_plain =
        |c: char| c.is_alphanumeric() || "-_./=:,+@%".contains(c) || c == std::path::MAIN_SEPARATOR;
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}
