//! The study cut short: only its earliest data, and a model that is solved no further.

use sinodal_model::{Kind, Simd};

use super::comparison::Comparison;
use super::layout::Layout;
use super::predictor::Predictor;
use super::terms::{Observations, Terms};
use crate::description::{Cell, Description};

const MOST_SPANS: usize = 8;
/// Each span has at least this many times the rows of the one before. Longer leaps lose the phase.
const GROWTH: f64 = 1.5;
const FEWEST_ROWS: f64 = 4.0;

pub(super) struct Span {
    pub(super) comparison: Comparison,
    /// The indices of the cells that it holds.
    cells: Vec<usize>,
}

impl Span {
    /// Shortest first. A formula has them if it has one predictor, which then serves as its time.
    pub(super) fn all(description: &Description, layout: &Layout, simd: Simd) -> Vec<Span> {
        let times = match &layout.kind {
            Kind::Ode(dynamics, _) | Kind::Map(dynamics) => &dynamics.times,
            Kind::Formula { columns, .. } if columns.len() == 1 => &columns[0],
            Kind::Formula { .. } | Kind::Simulated(_) => return Vec::new(),
        };
        let mut ends = times.clone();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let growth = libm::pow(ends.len() as f64 / FEWEST_ROWS, 1.0 / MOST_SPANS as f64).max(GROWTH);
        let lengths = std::iter::successors(Some(ends.len() as f64), |length| Some(length / growth));
        let mut spans: Vec<Span> = (lengths.skip(1).take(MOST_SPANS))
            .take_while(|length| length.round() >= FEWEST_ROWS)
            .map(|length| Span::until(ends[length.round() as usize - 1], times, description, layout, simd))
            .take_while(|span| span.cells.len() > description.variables.len())
            .collect();
        spans.reverse();
        spans
    }

    fn until(end: f64, times: &[f64], description: &Description, layout: &Layout, simd: Simd) -> Span {
        let rows: Vec<usize> = (0..times.len()).filter(|&row| times[row] <= end).collect();
        let (cells, places): (Vec<usize>, Vec<usize>) = (layout.term_places.iter().enumerate())
            .filter_map(|(cell, place)| {
                let row = rows.binary_search(&(place % times.len())).ok()?;
                Some((cell, place / times.len() * rows.len() + row))
            })
            .unzip();
        let times = rows.iter().map(|&row| times[row]).collect();
        let mut kind = layout.kind.clone();
        match kind.times_mut() {
            Some(all) => *all = times,
            None => kind = Kind::Formula { rows: rows.len(), columns: vec![times] },
        }
        let terms = Terms::new(description, &places, layout.outputs.len() * rows.len());
        let predictor = Predictor::new(description, layout.outputs.clone(), kind, simd);
        Span { comparison: Comparison { predictor, terms }, cells }
    }

    pub(super) fn observations(&self, cells: &[Cell]) -> Observations {
        Observations::new(&self.cells.iter().map(|&cell| cells[cell]).collect::<Vec<_>>())
    }
}
