//! A study flows one way: files, a checked [`Study`], batches of work, [`Findings`] and output files.
//!
//! Each kind of experiment is a folder of [`kinds`]. The rest knows them only as a `Kind`, an `Experiment`,
//! its `Job`s and the `Detail` of its findings.

mod comparison;
mod detail;
mod distributions;
mod experiment;
mod findings;
mod kind;
mod kinds;
mod load;
mod methods;
mod models;
mod outputs;
mod programs;
mod rehearsal;
mod repeats;
mod self_test;
mod stored;
mod study;
mod values;
mod work;

pub use comparison::{Comparison, Entrant};
pub use experiment::{Size, Workload, conduct, findings_so_far};
pub use findings::Findings;
pub use outputs::{
    FinishedRun, Provenance, SetAside, Sitting, WorkerRecord, account, output_files, read_summary,
    write_outputs,
};
pub use rehearsal::{Trial, rehearse, trial, workload};
pub use self_test::self_test;
pub use study::Study;
pub use values::shown;
pub use work::batch::{Batch, BatchId, ChunkVisitor, Cluster, Halt, Piece, Records};
pub use work::job::{Work, execute};
pub use work::lineage::{Lineage, check_extension};
pub use work::numerics::{NUMERICS_VERSION, mixed_numerics};
pub use work::placement::Placement;
pub use work::watch::{Tally, Watch};
