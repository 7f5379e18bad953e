//! The signals that the rates read, cut at their knots into pieces on which each is a straight line.

use std::collections::BTreeMap;

use sinodal_expr::math::sort_distinct;
use sinodal_expr::{Binary, Graph, Input};

use crate::definition::Dynamics;
use crate::signal::{Between, Cursor, read_by};

/// A piece's coefficients are its start and the reciprocal of its length. Then each signal has two:
/// its value at the start, and its change by the end.
const START: usize = 0;
const PER_LENGTH: usize = 1;
const FIRST_SIGNAL: usize = 2;

pub(super) struct Pieces {
    /// Piece after piece, and then the values at the end.
    coefficients: Vec<f64>,
    /// How many a piece has.
    width: usize,
    /// Which of them are the values of linear signals, and so continuous at a knot.
    continuous: Vec<bool>,
}

impl Pieces {
    /// Rewrites the rates in terms of time and `Input::Piece`, if they read any signal.
    pub(super) fn cut(graph: &mut Graph, dynamics: &mut Dynamics, end: f64) -> Option<Pieces> {
        let signals = read_by(graph, &dynamics.update, &dynamics.signals);
        if signals.is_empty() {
            return None;
        }
        let mut knots = vec![dynamics.start];
        knots.extend(signals.iter().flat_map(|(_, signal)| signal.knots(dynamics.start, end)));
        sort_distinct(&mut knots);
        knots.push(end);

        let width = FIRST_SIGNAL + 2 * signals.len();
        let mut coefficients = vec![0.0; width * knots.len()];
        for (index, piece) in coefficients.chunks_mut(width).enumerate() {
            piece[START] = knots[index];
            let next = knots.get(index + 1).filter(|&&next| next > knots[index]);
            piece[PER_LENGTH] = next.map_or(0.0, |next| 1.0 / (next - knots[index]));
        }
        let coefficient = |graph: &mut Graph, place: usize| graph.input(Input::Piece(place as u32));
        let [start, per_length] = [START, PER_LENGTH].map(|place| coefficient(graph, place));
        let time = graph.input(Input::Time);
        let elapsed = graph.binary(Binary::Sub, time, start);
        let fraction = graph.binary(Binary::Mul, elapsed, per_length);

        let (mut lines, mut continuous) = (BTreeMap::new(), vec![false; width]);
        for ((input, signal), place) in signals.iter().zip((FIRST_SIGNAL..).step_by(2)) {
            let mut cursor = Cursor::new(signal, dynamics.start);
            let values: Vec<f64> = knots.iter().map(|&knot| cursor.at(knot)).collect();
            for (index, piece) in coefficients.chunks_mut(width).enumerate() {
                piece[place] = values[index];
                piece[place + 1] = values.get(index + 1).map_or(0.0, |&next| change(values[index], next));
            }
            let mut line = coefficient(graph, place);
            if signal.between == Between::Linear {
                continuous[place] = true;
                let change = coefficient(graph, place + 1);
                let rise = graph.binary(Binary::Mul, change, fraction);
                line = graph.binary(Binary::Add, line, rise);
            }
            lines.insert(graph.input(*input), line);
        }
        dynamics.update = graph.substitute(&dynamics.update, &lines);
        Some(Pieces { coefficients, width, continuous })
    }

    /// Those between the start and the end.
    pub(super) fn knot_count(&self) -> usize {
        self.coefficients.len() / self.width - 2
    }

    #[inline]
    pub(super) fn coefficients(&self, piece: usize) -> &[f64] {
        &self.coefficients[piece * self.width..][..self.width]
    }

    #[inline]
    pub(super) fn end(&self, piece: usize) -> f64 {
        self.coefficients[(piece + 1) * self.width + START]
    }

    /// A coefficient of the same lines drawn from the piece's end, where they then have exactly the
    /// measured values.
    pub(super) fn coefficient_from_end(&self, piece: usize, place: usize) -> f64 {
        self.coefficients(piece + usize::from(place == START || self.continuous[place]))[place]
    }
}

/// `to - from`, shortened where rounding would take a line past its end, as to just below zero.
fn change(from: f64, to: f64) -> f64 {
    let mut change = to - from;
    while change > 0.0 && from + change > to {
        change = change.next_down();
    }
    while change < 0.0 && from + change < to {
        change = change.next_up();
    }
    change
}
