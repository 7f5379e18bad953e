//! Requests to stop, from the keyboard or from Slurm and Kubernetes.

use tokio::signal::unix::{self, SignalKind};

use crate::failure::{Failure, Signal};

pub(crate) struct Signals {
    interrupt: unix::Signal,
    terminate: unix::Signal,
}

impl Signals {
    /// From here on, neither signal ends the process by itself.
    pub(crate) fn catch() -> Result<Signals, Failure> {
        Ok(Signals { interrupt: catch(SignalKind::interrupt())?, terminate: catch(SignalKind::terminate())? })
    }

    pub(crate) async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.interrupt.recv() => Signal::Interrupt,
            _ = self.terminate.recv() => Signal::Terminate,
        }
    }
}

/// Past a limit on file size, a write then fails with a cause to report; by default the process is killed.
pub(crate) fn survive_file_size_limit() -> Result<(), Failure> {
    catch(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw())).map(drop)
}

fn catch(kind: SignalKind) -> Result<unix::Signal, Failure> {
    unix::signal(kind).map_err(|error| Failure::Run(format!("cannot handle signals: {error}")))
}
