//! What lets a run keep its results when its study is extended, or was stored by the first release.

use serde::{Deserialize, Serialize};
use sinodal_config::Bundle;
use sinodal_config::keys::Role;

use crate::study::Study;

/// So many points are compared at a time.
const POINTS_AT_ONCE: u64 = 4096;

/// The study with which a run began, as far as the ids of its batches rest on it. The default is the study itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lineage {
    /// That of the whole study, then that of each cell of its factorial.
    fingerprints: Vec<String>,
    /// Its number of points, starts or replicates.
    size: Option<u64>,
}

impl Lineage {
    pub fn of(study: &Study) -> Lineage {
        let studies = [study].into_iter().chain(study.experiment.cells());
        Lineage {
            fingerprints: studies.map(|each| each.fingerprint.clone()).collect(),
            size: Some(study.experiment.size(study)),
        }
    }

    /// The first release counted a title and a timeout in the fingerprint. `None` if the files make no study.
    pub fn of_first_release(bundle: &Bundle) -> Option<Lineage> {
        Study::counting(bundle, Role::Incidental).map(|study| Lineage::of(&study))
    }

    pub fn fingerprint(&self) -> Option<&str> {
        self.fingerprints.first().map(String::as_str)
    }

    /// For the batches of `study`, which is the run's own or one of its replicates.
    pub(crate) fn fingerprint_for<'a>(&'a self, study: &'a Study) -> &'a str {
        let position = study.address.map_or(0, |address| address.cell + 1);
        self.fingerprints.get(position).unwrap_or(&study.fingerprint)
    }

    pub(crate) fn size_or(&self, own: u64) -> u64 {
        self.size.unwrap_or(own)
    }
}

/// Whether every result of `earlier` is one of `later` too. The error says why not.
pub fn check_extension(earlier: (&Study, &Bundle), later: (&Study, &Bundle)) -> Result<(), String> {
    let [old, new] = [earlier.1, later.1]
        .map(|bundle| Study::counting(bundle, Role::Defining).map(|study| study.fingerprint));
    if old.is_none() || old != new {
        return Err(
            "only `samples`, `trajectories`, `starts`, `draws`, `replicates` and a table's rows may change"
                .into(),
        );
    }
    let (earlier, later) = (earlier.0, later.0);
    let [before, after] = [earlier, later].map(|study| study.experiment.size(study));
    if after < before {
        return Err("it is smaller than the stored one".into());
    }
    let cells = earlier.experiment.cells().into_iter().zip(later.experiment.cells());
    let is_alike = |(old, new): (&Study, &Study)| {
        let size = old.experiment.size(old);
        size == new.experiment.size(new) && first_moved_point(old, new, size).is_none()
    };
    if !cells.into_iter().all(is_alike) {
        return Err("with [robustness], only `replicates` can grow, since a replicate is stored whole".into());
    }
    match first_moved_point(earlier, later, before) {
        None => Ok(()),
        Some(index) => Err(format!(
            "point {index} would not stay where it is; add rows at a table's end, and use the design `sobol` or \
             `random` in place of `lhs`"
        )),
    }
}

fn first_moved_point(earlier: &Study, later: &Study, count: u64) -> Option<u64> {
    for first in (0..count).step_by(POINTS_AT_ONCE as usize) {
        let items = first..count.min(first + POINTS_AT_ONCE);
        let old = earlier.experiment.points(earlier, items.clone())?;
        let new = later.experiment.points(later, items)?;
        if let Some(place) = old.iter().zip(&new).position(|(old, new)| old.to_bits() != new.to_bits()) {
            return Some(first + (place / earlier.parameters.len()) as u64);
        }
    }
    None
}
