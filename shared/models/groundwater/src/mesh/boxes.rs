//! Finds the triangles near a point, however unevenly the mesh is refined.

use super::Point;

/// The least and the greatest x, and then y.
pub(super) type Extent = [[f64; 2]; 2];

const MOST_IN_LEAF: usize = 8;

/// Nested boxes, each with half the triangles of the one around it.
#[derive(Debug)]
pub(super) struct Boxes {
    extent: Extent,
    inside: Inside,
}

#[derive(Debug)]
enum Inside {
    Triangles(Vec<usize>),
    Halves(Box<[Boxes; 2]>),
}

pub(super) fn extent_of(points: impl IntoIterator<Item = Point>) -> Extent {
    let widen = |extent: Extent, point: Point| {
        [0, 1].map(|axis| [extent[axis][0].min(point[axis]), extent[axis][1].max(point[axis])])
    };
    points.into_iter().fold([[f64::INFINITY, f64::NEG_INFINITY]; 2], widen)
}

impl Boxes {
    /// Each triangle comes with the box within which it counts as near.
    pub(super) fn new(triangles: &mut [(usize, Extent)]) -> Boxes {
        if triangles.len() <= MOST_IN_LEAF {
            let extent = union(triangles.iter().map(|(_, extent)| *extent));
            return Boxes {
                extent,
                inside: Inside::Triangles(triangles.iter().map(|(index, _)| *index).collect()),
            };
        }
        let [x, y] = extent_of(triangles.iter().map(|(_, [x, y])| [x[0], y[0]]));
        let (axis, half) = (usize::from(y[1] - y[0] > x[1] - x[0]), triangles.len() / 2);
        triangles.select_nth_unstable_by(half, |(_, a), (_, b)| a[axis][0].total_cmp(&b[axis][0]));
        let halves = <[_; 2]>::from(triangles.split_at_mut(half)).map(Boxes::new);
        Boxes {
            extent: union(halves.iter().map(|half| half.extent)),
            inside: Inside::Halves(Box::new(halves)),
        }
    }

    /// In ascending order, perhaps with some that are not near.
    pub(super) fn near(&self, point: Point) -> Vec<usize> {
        let mut found = Vec::new();
        self.search(point, &mut found);
        found.sort_unstable();
        found
    }

    fn search(&self, point: Point, found: &mut Vec<usize>) {
        if self.extent.iter().zip(point).all(|(&[low, high], coordinate)| (low..=high).contains(&coordinate))
        {
            match &self.inside {
                Inside::Triangles(triangles) => found.extend(triangles),
                Inside::Halves(halves) => halves.iter().for_each(|half| half.search(point, found)),
            }
        }
    }
}

fn union(extents: impl Iterator<Item = Extent>) -> Extent {
    extent_of(extents.flat_map(|[x, y]| [[x[0], y[0]], [x[1], y[1]]]))
}

#[cfg(test)]
mod tests {
    use super::{Boxes, MOST_IN_LEAF};

    #[test]
    fn a_point_has_few_candidates_where_sizes_differ_vastly() {
        let edge = |step: usize| libm::exp10(step as f64 / 10.0);
        let cell = |index: usize| [index % 60, index / 60].map(|step| [edge(step), edge(step + 1)]);
        let boxes = Boxes::new(&mut Vec::from_iter((0..3600).map(|index| (index, cell(index)))));
        for index in 0..3600 {
            let near = boxes.near(cell(index).map(|[low, high]| (low + high) / 2.0));
            assert!(near.contains(&index) && near.is_sorted() && near.len() <= 8 * MOST_IN_LEAF, "{near:?}");
        }
    }
}
