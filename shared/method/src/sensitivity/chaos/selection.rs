//! Chooses the few terms of an expansion that the runs support.
//!
//! Terms join one at a time. Each time it is the one that adds most to the log likelihood, less the log of how many
//! terms are as simple. A term that joins puts its neighbours up for choice, so the degree grows only where it pays.

use std::collections::BTreeSet;

use super::basis::Basis;
use crate::linear::dot;

const MOST_TERMS: usize = 250;
/// The candidates' columns hold at most about so many numbers.
const MOST_ENTRIES: usize = 1 << 22;
const MOST_CANDIDATES: usize = 4000;
/// The search ends after so many terms that together have not paid for themselves.
const PATIENCE: usize = 12;
/// What a coefficient costs, in log likelihood.
const COEFFICIENT_COST: f64 = 1.0;
/// A term whose mean square over the runs, beyond what the chosen ones explain, is below this lives where there
/// are no runs. Under the inputs' distribution it is 1.
const LEAST_SEEN: f64 = 0.03;
/// A share of the variance that is left to rounding.
const EXACT: f64 = 1e-20;

/// The inputs that it has, ascending, each with its order.
pub(super) type Term = Vec<(usize, usize)>;

/// Some rows of the runs.
pub(super) struct Points<'a> {
    pub(super) bases: &'a [Basis],
    /// By input, then row.
    pub(super) arguments: Vec<Vec<f64>>,
}

impl Points<'_> {
    fn count(&self) -> usize {
        self.arguments[0].len()
    }

    pub(super) fn column(&self, term: &Term) -> Vec<f64> {
        let mut column = vec![1.0; self.count()];
        term.iter().for_each(|&(input, order)| {
            self.bases[input].multiply(order, &self.arguments[input], &mut column)
        });
        column
    }

    fn degree(&self, term: &Term) -> usize {
        term.iter().map(|&(input, order)| self.bases[input].degree(order)).sum()
    }

    /// The log of about how many terms are as simple as this one.
    fn cost(&self, term: &Term) -> f64 {
        let ln_ways = |all: usize, taken: usize| -> f64 {
            (0..taken).map(|done| libm::log((all - done) as f64 / (done + 1) as f64)).sum()
        };
        let degree = self.degree(term);
        ln_ways(self.bases.len(), term.len()) + ln_ways(degree - 1, term.len() - 1) + libm::log(degree as f64)
    }

    /// The terms that have one input up to `reach` degrees higher.
    fn raised(&self, term: &Term, reach: usize) -> Vec<Term> {
        let mut neighbours = Vec::new();
        for (input, basis) in self.bases.iter().enumerate() {
            let place = term.partition_point(|&(other, _)| other < input);
            let own = term.get(place).filter(|(other, _)| *other == input).map_or(0, |&(_, order)| order);
            let orders = (own + 1..=basis.highest_order())
                .take_while(|&order| basis.degree(order) <= basis.degree(own) + reach);
            neighbours.extend(orders.map(|order| {
                [&term[..place], &[(input, order)], &term[place + usize::from(own > 0)..]].concat()
            }));
        }
        neighbours
    }
}

struct Candidate {
    term: Term,
    column: Vec<f64>,
    cost: f64,
    /// The square of what the chosen terms leave of its column.
    remainder: f64,
    /// Its product with the residuals.
    correlation: f64,
    score: f64,
}

struct Selection<'a> {
    points: &'a Points<'a>,
    residuals: Vec<f64>,
    chosen: Vec<Chosen>,
    candidates: Vec<Candidate>,
    offered: BTreeSet<Term>,
}

/// A column of the QR factorisation of the chosen terms.
struct Chosen {
    term: Term,
    direction: Vec<f64>,
    /// Its column in terms of the directions so far, its own last.
    parts: Vec<f64>,
    /// The response's part along its direction.
    projection: f64,
}

/// Each term with its coefficient, the constant first.
pub(super) fn expand(points: &Points, response: &[f64]) -> Vec<(Term, f64)> {
    let count = points.count();
    let room = (MOST_ENTRIES / count).min(MOST_CANDIDATES).max(4 * points.bases.len());
    let mut selection = Selection {
        points,
        residuals: response.to_vec(),
        chosen: Vec::new(),
        candidates: Vec::new(),
        offered: BTreeSet::new(),
    };
    selection.choose(Term::new(), vec![1.0; count]);
    selection.offer_the_simplest(room / 2);

    let (mut evidence, mut best) = (0.0, (0.0, 1));
    while selection.chosen.len() < MOST_TERMS.min(2 * count / 3).min(best.1 + PATIENCE) {
        let Some(Candidate { term, column, score, .. }) = selection.take_best(room) else { break };
        selection.choose(term.clone(), column);
        points.raised(&term, 2).into_iter().for_each(|neighbour| selection.offer(neighbour));
        evidence += score - COEFFICIENT_COST;
        if evidence > best.0 {
            best = (evidence, selection.chosen.len());
        }
    }
    selection.chosen.truncate(best.1);
    coefficients(selection.chosen)
}

impl Selection<'_> {
    /// Every term up to the highest degree that there is room for, and each input alone to the fourth.
    fn offer_the_simplest(&mut self, room: usize) {
        let alone = self.points.raised(&Term::new(), if 4 * self.points.bases.len() <= room { 4 } else { 2 });
        alone.into_iter().for_each(|term| self.offer(term));
        let mut layer = self.points.raised(&Term::new(), 1);
        for _ in 2..=4 {
            if layer.len() * self.points.bases.len() > 4 * room {
                return;
            }
            let mut next = BTreeSet::new();
            layer.iter().for_each(|term| next.extend(self.points.raised(term, 1)));
            if self.candidates.len() + next.len() > room {
                return;
            }
            layer = next.into_iter().collect();
            layer.iter().for_each(|term| self.offer(term.clone()));
        }
    }

    fn offer(&mut self, term: Term) {
        if !self.offered.insert(term.clone()) {
            return;
        }
        let column = self.points.column(&term);
        let explained: f64 =
            self.chosen.iter().map(|chosen| dot(&chosen.direction, &column)).map(|part| part * part).sum();
        let (remainder, correlation) = (dot(&column, &column) - explained, dot(&column, &self.residuals));
        self.candidates.push(Candidate {
            cost: self.points.cost(&term),
            term,
            column,
            remainder,
            correlation,
            score: 0.0,
        });
    }

    /// It also drops the least promising, down to `room`.
    fn take_best(&mut self, room: usize) -> Option<Candidate> {
        let (count, squares) = (self.points.count() as f64, dot(&self.residuals, &self.residuals));
        if squares <= EXACT * count {
            return None;
        }
        let freedom = count - self.chosen.len() as f64;
        self.candidates.retain(|candidate| candidate.remainder >= LEAST_SEEN * count);
        for candidate in &mut self.candidates {
            let gain = candidate.correlation * candidate.correlation / candidate.remainder / squares;
            candidate.score = -0.5 * freedom * libm::log((1.0 - gain).max(1e-12)) - candidate.cost;
        }
        self.candidates.sort_by(|a, b| a.score.total_cmp(&b.score));
        // Inputs alone stay, since each other term is reached through them.
        let mut excess = self.candidates.len().saturating_sub(room);
        self.candidates.retain(|candidate| {
            let is_dropped = excess > 0 && !matches!(candidate.term[..], [(_, 1 | 2)]);
            excess -= usize::from(is_dropped);
            !is_dropped
        });
        self.candidates.pop()
    }

    fn choose(&mut self, term: Term, mut direction: Vec<f64>) {
        let mut parts = Vec::new();
        for chosen in &self.chosen {
            let part = dot(&chosen.direction, &direction);
            direction.iter_mut().zip(&chosen.direction).for_each(|(entry, along)| *entry -= part * along);
            parts.push(part);
        }
        let length = dot(&direction, &direction).sqrt();
        direction.iter_mut().for_each(|entry| *entry /= length);
        parts.push(length);
        let projection = dot(&direction, &self.residuals);
        self.residuals
            .iter_mut()
            .zip(&direction)
            .for_each(|(residual, along)| *residual -= projection * along);
        for candidate in &mut self.candidates {
            let part = dot(&candidate.column, &direction);
            candidate.remainder -= part * part;
            candidate.correlation -= part * projection;
        }
        self.chosen.push(Chosen { term, direction, parts, projection });
    }
}

/// By back substitution.
fn coefficients(mut chosen: Vec<Chosen>) -> Vec<(Term, f64)> {
    let mut terms = Vec::new();
    while let Some(Chosen { term, parts, projection, .. }) = chosen.pop() {
        let coefficient = projection / parts[chosen.len()];
        chosen.iter_mut().zip(parts).for_each(|(earlier, part)| earlier.projection -= part * coefficient);
        terms.push((term, coefficient));
    }
    terms.reverse();
    terms
}
