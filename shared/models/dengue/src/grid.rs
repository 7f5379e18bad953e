//! Square cells on a map. As in a raster file, they count eastwards along rows, and the first row is northmost.

const SQUARE_METRES_PER_HECTARE: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub columns: usize,
    pub rows: usize,
    pub cell_size: f64,
    pub west: f64,
    pub south: f64,
}

impl Grid {
    pub fn cells(&self) -> usize {
        self.columns * self.rows
    }

    /// Of one cell.
    pub fn hectares(&self) -> f64 {
        self.cell_size * self.cell_size / SQUARE_METRES_PER_HECTARE
    }

    pub fn east(&self) -> f64 {
        self.west + self.columns as f64 * self.cell_size
    }

    pub fn north(&self) -> f64 {
        self.south + self.rows as f64 * self.cell_size
    }

    pub fn centre(&self, cell: usize) -> [f64; 2] {
        let (column, from_south) = (cell % self.columns, self.rows - 1 - cell / self.columns);
        [(self.west, column), (self.south, from_south)]
            .map(|(edge, index)| edge + (index as f64 + 0.5) * self.cell_size)
    }

    /// A point between two cells belongs to the one to its east or north.
    pub fn cell_at(&self, x: f64, y: f64) -> Option<usize> {
        let index = |offset: f64, count: usize| ((offset / self.cell_size) as usize).min(count - 1);
        ((self.west..=self.east()).contains(&x) && (self.south..=self.north()).contains(&y)).then(|| {
            (self.rows - 1 - index(y - self.south, self.rows)) * self.columns
                + index(x - self.west, self.columns)
        })
    }

    /// To the west, east, north and south.
    pub(crate) fn neighbours(&self, cell: usize) -> [Option<usize>; 4] {
        let column = cell % self.columns;
        [
            (column > 0).then(|| cell - 1),
            (column + 1 < self.columns).then_some(cell + 1),
            cell.checked_sub(self.columns),
            Some(cell + self.columns).filter(|&below| below < self.cells()),
        ]
    }
}
