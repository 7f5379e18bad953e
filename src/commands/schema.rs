//! `sinodal schema`

use clap::Args;
use sinodal_experiment::Study;

use crate::console;
use crate::failure::Failure;

/// Print a JSON Schema of the study file, for editors
#[derive(Args)]
#[command(after_help = "Example:\n  sinodal schema > sinodal.schema.json")]
pub(crate) struct Schema {}

impl Schema {
    pub(crate) fn execute(self) -> Result<(), Failure> {
        console::result(&format!("{:#}\n", Study::schema()))
    }
}
