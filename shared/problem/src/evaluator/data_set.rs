//! All that depends on the observed values. Nothing compiled does, so one model serves any number of these.

use super::shortcuts::{Shortcuts, Tracks};
use super::spans::Span;
use super::terms::Observations;
use crate::description::Cell;

pub(super) struct DataSet {
    pub(super) whole: Observations,
    pub(super) spans: Vec<Observations>,
    pub(super) tracks: Tracks,
}

impl DataSet {
    /// `cells` are in canonical order, at the outputs and rows that the others were laid out for.
    pub(super) fn new(cells: &[Cell], spans: &[Span], shortcuts: Option<&Shortcuts>) -> DataSet {
        DataSet {
            whole: Observations::new(cells),
            spans: spans.iter().map(|span| span.observations(cells)).collect(),
            tracks: shortcuts.map(|shortcuts| shortcuts.tracks(cells)).unwrap_or_default(),
        }
    }
}
