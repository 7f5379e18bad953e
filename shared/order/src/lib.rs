//! Sorting that is compiled once.
//!
//! The standard sort is compiled anew for every closure, and so is the one inside each `collect` into a B-tree.
//! Each copy takes a quarter of a second to optimise. A method's inner loop should still use its own.

use std::cmp::Ordering;

/// Numbers by their value and before any text, and `S2` before `S10`.
pub fn natural(a: &str, b: &str) -> Ordering {
    fn runs(text: &str) -> impl Iterator<Item = (usize, &[u8])> {
        let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run))
    }
    let value = |text: &str| text.replace(',', ".").parse::<f64>().ok().filter(|value| value.is_finite());
    let by_value = value(a).unwrap_or(f64::INFINITY).total_cmp(&value(b).unwrap_or(f64::INFINITY));
    by_value.then_with(|| runs(a).cmp(runs(b)))
}

/// Stable, like the standard methods of the same meaning.
pub trait Order<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }

    fn order(&mut self)
    where
        T: Ord,
    {
        self.order_by(T::cmp);
    }
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        if self.is_sorted_by(|a, b| compare(a, b).is_le()) {
            return;
        }
        let mut sources = sorted_indices(self.len(), &|a, b| compare(&self[a], &self[b]));
        // Follows each cycle of the permutation, and marks a filled place as its own source.
        for first in 0..self.len() {
            let mut place = first;
            loop {
                let source = std::mem::replace(&mut sources[place], place);
                if source == first {
                    break;
                }
                self.swap(place, source);
                place = source;
            }
        }
    }
}

fn sorted_indices(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indices = Vec::from_iter(0..count);
    indices.sort_by(|&a, &b| compare(a, b));
    indices
}

/// Ascending, by [`f64::total_cmp`].
#[inline(never)]
pub fn order_numbers(numbers: &mut [f64]) {
    numbers.sort_by(f64::total_cmp);
}

pub trait CollectTree: Iterator + Sized {
    /// As `collect`, for a `BTreeMap` or a `BTreeSet`.
    fn collect_tree<Tree: Default + Extend<Self::Item>>(self) -> Tree {
        let mut tree = Tree::default();
        tree.extend(self);
        tree
    }
}

impl<I: Iterator> CollectTree for I {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_list_of_six_digits_under_four_comes_out_as_from_the_standard_stable_sort() {
        for code in 0..4_usize.pow(6) {
            let mut ours = Vec::from_iter((0..6).map(|place| (code >> (2 * place) & 3, place)));
            let mut standard = ours.clone();
            ours.order_by_key(|pair| pair.0);
            standard.sort_by_key(|pair| pair.0);
            assert_eq!(ours, standard);
        }
    }
}
