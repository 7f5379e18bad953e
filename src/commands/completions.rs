//! `sinodal completions`

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::console;
use crate::failure::Failure;

/// Print a script that completes commands and flags in a shell
#[derive(Args)]
#[command(
    after_help = "Example:\n  sinodal completions bash > ~/.local/share/bash-completion/completions/sinodal"
)]
pub(crate) struct Completions {
    /// Which shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut crate::Arguments::command(), "sinodal", &mut script);
        console::result(&String::from_utf8_lossy(&script))
    }
}
