//! `run.json`: how the answer was made. Unlike the summary, it differs from one run to the next.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sinodal_config::Bundle;
use sinodal_model::Effort;

use crate::study::Study;
use crate::work::placement::Placement;

const FORMAT: u32 = 1;

#[derive(Clone, Debug)]
pub struct Provenance {
    pub run: String,
    /// That of the release that finished the run, which need not be the one that writes its outputs.
    pub numerics_version: u32,
    /// Those of earlier releases whose results it used.
    pub earlier_numerics_versions: Vec<u32>,
    pub placement: Option<Placement>,
    pub sittings: Vec<Sitting>,
    pub workers: Vec<WorkerRecord>,
    pub set_aside: Vec<SetAside>,
    /// `None` if no ODE was solved, or only by a release that kept no count.
    pub solver: Option<Effort>,
}

/// A worker that got no more of the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetAside {
    pub worker: String,
    pub reason: String,
}

/// One stretch of running, between a start or resumption and a stop.
#[derive(Clone, Debug, Serialize)]
pub struct Sitting {
    /// RFC 3339, in UTC.
    pub started: String,
    pub version: String,
    pub seconds: f64,
    pub evaluations: u64,
    pub retries: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct WorkerRecord {
    pub name: String,
    pub tasks: u64,
    pub evaluations: u64,
    /// Summed over its threads.
    pub busy_seconds: f64,
}

pub(super) fn to_json(study: &Study, bundle: &Bundle, provenance: &Provenance) -> Value {
    let Provenance {
        run: id,
        numerics_version,
        earlier_numerics_versions,
        placement,
        sittings,
        workers,
        set_aside,
        solver,
    } = provenance;
    let inputs: Value =
        bundle.files.iter().map(|(name, content)| (name, Bundle::content_hash(content))).collect();
    json!({
        "format": FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "numerics_version": numerics_version,
        "earlier_numerics_versions": earlier_numerics_versions,
        "run": id,
        "study": study.resolved,
        "overrides": bundle.overrides,
        "inputs": inputs,
        "placement": placement,
        "seconds": sittings.iter().map(|sitting| sitting.seconds).sum::<f64>(),
        "retries": sittings.iter().map(|sitting| sitting.retries).sum::<u64>(),
        "sittings": sittings,
        "workers": workers,
        "set_aside": set_aside,
        "solver": solver,
    })
}
