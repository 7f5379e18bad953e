//! LU factors on a fixed sparsity pattern, so that every lane does the same operations.
//!
//! Pivots are the diagonal, in an order that keeps fill low. No lane can swap rows, but the
//! matrices here are `shift - J`, so a lane with a poor pivot can mend it with a smaller step.

use std::mem::{replace, take};

use sinodal_expr::tape::{Lanes, in_turn};

/// A pivot below this share of the shift has lost digits to cancellation. That of a system
/// which only decays or moves mass about is never below the shift.
const POOR_PIVOT: f64 = 1e-3;

/// An entry off the diagonal: its column, and where its value is kept.
#[derive(Clone, Copy)]
struct Entry {
    column: usize,
    cell: usize,
}

/// A row of both factors. The diagonal of row `i` is kept in cell `i`.
struct Row {
    index: usize,
    /// In the order of elimination.
    lower: Vec<Entry>,
    upper: Vec<Entry>,
    /// For each lower entry in turn, the cell that each upper entry of its pivot's row changes.
    updates: Vec<u32>,
}

pub(super) struct SparsityPattern {
    /// In the order of elimination.
    rows: Vec<Row>,
    /// Where each row stands in that order.
    rank: Vec<usize>,
    storage: Storage,
}

/// Where each entry's value is kept. An entry gets the next cell when it is first asked for.
struct Storage {
    /// By ascending column.
    rows: Vec<Vec<Entry>>,
    count: usize,
}

impl Storage {
    fn search(&self, row: usize, column: usize) -> Result<usize, usize> {
        self.rows[row].binary_search_by_key(&column, |entry| entry.column)
    }

    fn entry(&mut self, row: usize, column: usize) -> Entry {
        let position = self.search(row, column).unwrap_or_else(|position| {
            self.rows[row].insert(position, Entry { column, cell: self.count });
            self.count += 1;
            position
        });
        self.rows[row][position]
    }
}

/// Takes `pivot` out of an ascending set of indices, and adds those of `fill` but the set's `own`.
fn eliminate(set: &mut Vec<usize>, own: usize, pivot: usize, fill: &[usize]) {
    set.retain(|&index| index != pivot);
    fill.iter().filter(|&&index| index != own).for_each(|&index| insert(set, index));
}

fn insert(set: &mut Vec<usize>, index: usize) {
    if let Err(position) = set.binary_search(&index) {
        set.insert(position, index);
    }
}

impl SparsityPattern {
    pub(super) fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> SparsityPattern {
        let diagonal = (0..size).map(|index| vec![Entry { column: index, cell: index }]);
        let mut storage = Storage { rows: diagonal.collect(), count: size };
        // The entries off the diagonal of the part that is still to be eliminated.
        let mut in_row = vec![Vec::new(); size];
        let mut in_column = in_row.clone();
        for (row, column) in entries.filter(|(row, column)| row != column) {
            insert(&mut in_row[row], column);
            insert(&mut in_column[column], row);
        }
        let empty_row = |index| Row { index, lower: Vec::new(), upper: Vec::new(), updates: Vec::new() };
        let mut by_index: Vec<Row> = (0..size).map(empty_row).collect();
        let mut pending: Vec<usize> = (0..size).collect();
        let (mut rows, mut rank) = (Vec::new(), vec![0; size]);
        // Markowitz's rule: the pivot that touches the fewest entries goes first.
        while let Some(&pivot) =
            pending.iter().min_by_key(|&&index| in_row[index].len() * in_column[index].len())
        {
            let (right, below) = (take(&mut in_row[pivot]), take(&mut in_column[pivot]));
            for &column in &right {
                eliminate(&mut in_column[column], column, pivot, &below);
            }
            for index in below {
                eliminate(&mut in_row[index], index, pivot, &right);
                let row = &mut by_index[index];
                row.lower.push(storage.entry(index, pivot));
                row.updates.extend(right.iter().map(|&column| storage.entry(index, column).cell as u32));
            }
            let upper = right.iter().map(|&column| storage.entry(pivot, column)).collect();
            rank[pivot] = rows.len();
            rows.push(Row { upper, ..replace(&mut by_index[pivot], empty_row(pivot)) });
            pending.retain(|&index| index != pivot);
        }
        SparsityPattern { rows, rank, storage }
    }

    pub(super) fn cell_count(&self) -> usize {
        self.storage.count
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> usize {
        self.storage.rows[row][self.storage.search(row, column).expect("the entry is in the pattern")].cell
    }

    /// Turns `-J` into the factors of `shift - J`, with the reciprocal of each pivot.
    /// A poor pivot becomes NaN, which spoils that lane's solutions.
    #[inline(always)]
    pub(super) fn factorise<const N: usize>(&self, cells: &mut [Lanes<N>], shift: Lanes<N>) {
        let least_pivot = shift * POOR_PIVOT;
        for row in &self.rows {
            let mut updates = row.updates.iter();
            for lower in &row.lower {
                let multiplier = cells[lower.cell] * cells[lower.column];
                cells[lower.cell] = multiplier;
                for (upper, &target) in self.rows[self.rank[lower.column]].upper.iter().zip(&mut updates) {
                    cells[target as usize] = cells[target as usize] - multiplier * cells[upper.cell];
                }
            }
            let pivot = cells[row.index] + shift;
            let checked =
                Lanes::from_fn(
                    |lane| if pivot[lane].abs() >= least_pivot[lane] { pivot[lane] } else { f64::NAN },
                );
            cells[row.index] = Lanes::splat(1.0) / checked;
        }
    }

    /// Divides each lane of `vector` by its own matrix.
    #[inline(always)]
    pub(super) fn solve<const N: usize>(&self, cells: &[Lanes<N>], vector: &mut [Lanes<N>]) {
        self.solve_by(
            #[inline(always)]
            |cell| cells[cell],
            vector,
        );
    }

    /// The same with factors from elsewhere, as where every lane has one matrix.
    #[inline(always)]
    pub(super) fn solve_by<const N: usize>(&self, cell: impl Fn(usize) -> Lanes<N>, vector: &mut [Lanes<N>]) {
        for row in in_turn(self.rows.iter().filter(|row| !row.lower.is_empty())) {
            vector[row.index] = less_products(vector[row.index], &row.lower, &cell, vector);
        }
        for row in in_turn(self.rows.iter().rev()) {
            vector[row.index] = less_products(vector[row.index], &row.upper, &cell, vector) * cell(row.index);
        }
    }
}

#[inline(always)]
fn less_products<const N: usize>(
    mut value: Lanes<N>,
    entries: &[Entry],
    cell: &impl Fn(usize) -> Lanes<N>,
    vector: &[Lanes<N>],
) -> Lanes<N> {
    for entry in entries {
        value = value - cell(entry.cell) * vector[entry.column];
    }
    value
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn a_system_with_fill_is_solved() {
        const SIZE: usize = 23;
        let places =
            (0..SIZE).flat_map(|row| [row + 1, 5 * row, 7 * row + 3].map(|column| (row, column % SIZE)));
        let entries: BTreeMap<_, _> = places.zip((1..).map(|count| libm::sin(f64::from(count)))).collect();
        let pattern = SparsityPattern::new(SIZE, entries.keys().copied());
        assert!(pattern.cell_count() > entries.len() + SIZE);
        let mut cells = vec![Lanes::<1>::ZERO; pattern.cell_count()];
        // The solution is each row's own index.
        let mut vector: Vec<_> = (0..SIZE).map(|row| Lanes([4.0 * row as f64])).collect();
        for (&(row, column), &value) in &entries {
            cells[pattern.cell(row, column)][0] = value;
            vector[row][0] += value * column as f64;
        }
        pattern.factorise(&mut cells, Lanes([4.0]));
        pattern.solve(&cells, &mut vector);
        for (row, found) in vector.iter().enumerate() {
            assert!((found[0] - row as f64).abs() < 1e-13);
        }
    }

    #[test]
    fn a_poor_pivot_spoils_its_own_lane() {
        let (mut cells, mut vector) = ([Lanes([-4.0 + 1e-9, -2.0])], [Lanes([1.0; 2])]);
        let pattern = SparsityPattern::new(1, [].into_iter());
        pattern.factorise(&mut cells, Lanes([4.0; 2]));
        pattern.solve(&cells, &mut vector);
        assert!(vector[0][0].is_nan());
        assert_eq!(vector[0][1], 0.5);
    }
}
