//! Catching signals.

use std::io;
use std::task::Poll;

use libc::c_int;
use tokio::signal::unix::{self, SignalKind};

/// A scheduler sends it some time before the end of a job.
pub const TIME_IS_UP: c_int = libc::SIGUSR1;

pub struct Signals(Vec<(c_int, unix::Signal)>);

impl Signals {
    /// From here on, neither Ctrl-C nor SIGTERM ends the process by itself.
    pub fn catch() -> io::Result<Signals> {
        let mut signals = Signals(Vec::new());
        signals.add(libc::SIGINT)?;
        signals.add(libc::SIGTERM).map(|()| signals)
    }

    pub fn add(&mut self, signal: c_int) -> io::Result<()> {
        if self.0.iter().all(|(caught, _)| *caught != signal) {
            self.0.push((signal, catch(signal)?));
        }
        Ok(())
    }

    /// Adds each signal that would end the process, and can be caught. One that `nohup` ignores stays ignored.
    pub fn add_all(&mut self) -> io::Result<()> {
        use libc::{
            SIGABRT, SIGALRM, SIGHUP, SIGIO, SIGPROF, SIGQUIT, SIGSYS, SIGTRAP, SIGUSR1, SIGUSR2, SIGVTALRM,
            SIGXCPU,
        };
        let fatal = [
            SIGHUP, SIGQUIT, SIGTRAP, SIGABRT, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU, SIGVTALRM, SIGPROF, SIGIO,
            SIGSYS,
        ]
        .into_iter();
        let fatal = fatal.chain(crate::kernel::further_fatal_signals());
        fatal.filter(|&signal| !is_ignored(signal)).try_for_each(|signal| self.add(signal))
    }

    pub async fn next(&mut self) -> c_int {
        std::future::poll_fn(|context| {
            let mut signals = self.0.iter_mut();
            let arrived =
                signals.find_map(|(number, signal)| signal.poll_recv(context).is_ready().then_some(*number));
            arrived.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

/// Past a limit on file size, a write then fails with a cause to report; by default the process is killed.
pub fn survive_file_size_limit() -> io::Result<()> {
    catch(libc::SIGXFSZ).map(drop)
}

fn catch(signal: c_int) -> io::Result<unix::Signal> {
    unix::signal(SignalKind::from_raw(signal))
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
