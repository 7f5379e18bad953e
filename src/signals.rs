//! Requests to stop: from the keyboard, from Slurm and Kubernetes, and from a program that supervises this one.

use std::io;

pub(crate) use sinodal_platform::{INTERRUPT, Signals, TIME_IS_UP};
use tokio::sync::oneshot;

use crate::failure::Failure;

/// From here on, neither Ctrl-C nor SIGTERM ends the process by itself.
pub(crate) fn catch() -> Result<Signals, Failure> {
    Signals::catch().map_err(unhandled)
}

pub(crate) fn unhandled(error: io::Error) -> Failure {
    Failure::Run(format!("cannot handle signals: {error}"))
}

/// The next signal. Under a supervisor, the end of stdin counts as Ctrl-C: it comes however the supervisor dies.
pub(crate) async fn next_request(signals: &mut Signals, is_supervised: bool) -> i32 {
    let end_of_stdin = async {
        let (ended, has_ended) = oneshot::channel();
        std::thread::spawn(move || ended.send(io::copy(&mut io::stdin(), &mut io::sink())));
        has_ended.await
    };
    tokio::select! {
        signal = signals.next() => signal,
        _ = end_of_stdin, if is_supervised => INTERRUPT,
    }
}
