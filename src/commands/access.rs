//! `sinodal access`

use std::path::PathBuf;

use clap::Subcommand;
use sinodal_proto::Identity;

use crate::console::{self, shell_word};
use crate::failure::Failure;
use crate::listening::with_port;

pub(super) const EXAMPLE: &str = "Example:\n  sinodal access create --advertise sinodal:7420 --out secret";
const USUAL_PORT: u16 = 7420;

#[derive(Subcommand)]
pub(crate) enum Access {
    /// Write access.json and the coordinator's identity.json ahead of time, as for a Kubernetes secret
    #[command(after_help = EXAMPLE)]
    Create {
        /// The HOST or HOST:PORT at which the coordinator will be found
        #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7420")]
        advertise: String,
        /// The folder for both files; an identity already there is kept
        #[arg(long, value_name = "DIR", default_value = ".")]
        out: PathBuf,
    },
}

impl Access {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        let Access::Create { advertise, out } = self;
        let address = with_port(&advertise, USUAL_PORT)?;
        std::fs::create_dir_all(&out)
            .map_err(|error| Failure::Usage(format!("cannot make {}: {error}", out.display())))?;
        let files = [sinodal_proto::Access::FILE, Identity::FILE].map(|name| out.join(name));
        Identity::read_or_generate(&files[1])?.access(address).write(&files[0])?;
        let [access, identity] = files.map(|path| shell_word(&path.to_string_lossy()));
        console::result(&format!(
            "For workers and clients: --access {access}\nFor the coordinator alone: --identity {identity}\n"
        ))
    }
}
