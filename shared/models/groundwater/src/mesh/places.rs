//! From points, lines and areas to the nodes that stand for them.

use sinodal_order::order_numbers;

use super::boxes::{Boxes, extent_of};
use super::{Mesh, Point, Weights, cross, distance, gathered};

/// As a share of a triangle: nearer than this to a side is on it, so that rounded coordinates still meet.
const CLOSENESS: f64 = 1e-6;

pub(super) fn boxes_of(nodes: &[Point], triangles: &[[usize; 3]]) -> Boxes {
    let widened = |[low, high]: [f64; 2]| {
        let margin = 4.0 * CLOSENESS * (high - low);
        [low - margin, high + margin]
    };
    let extents = triangles.iter().map(|triangle| extent_of(triangle.map(|node| nodes[node])).map(widened));
    Boxes::new(&mut Vec::from_iter(extents.enumerate()))
}

impl Mesh {
    /// Each triangle that holds a point, with the values there of its three shape functions.
    pub(crate) fn holding(&self, point: Point) -> impl Iterator<Item = (usize, [f64; 3])> {
        self.boxes.near(point).into_iter().filter_map(move |triangle| {
            let [a, b, c] = self.corners(triangle);
            let whole = cross(a, b, c);
            let shares =
                [cross(point, b, c), cross(point, c, a), cross(point, a, b)].map(|part| part / whole);
            shares.iter().all(|share| *share >= -CLOSENESS).then_some((triangle, shares))
        })
    }

    /// A node that hangs on another triangle's side, or lies inside it.
    pub(super) fn stray_node(&self) -> Option<usize> {
        (0..self.nodes.len()).find(|node| {
            self.holding(self.nodes[*node]).any(|(triangle, _)| !self.triangles[triangle].contains(node))
        })
    }

    /// The shares of a point, which add up to one. `None` outside the mesh.
    pub fn weights_at(&self, point: Point) -> Option<Weights> {
        let (triangle, shares) = self.holding(point).next()?;
        let kept = self.triangles[triangle].into_iter().zip(shares).filter(|(_, share)| *share > CLOSENESS);
        let total: f64 = kept.clone().map(|(_, share)| share).sum();
        Some(gathered(kept.map(|(node, share)| (node, share / total))))
    }

    /// The shares of some points together. Fails with the first that is outside the mesh.
    pub fn weights_at_each(&self, points: &[Point]) -> Result<Weights, Point> {
        let each: Result<Vec<_>, _> =
            points.iter().map(|&point| self.weights_at(point).ok_or(point)).collect();
        Ok(gathered(each?.concat()))
    }

    /// The integral of each shape function along a path. Fails with a point of it that is outside the mesh.
    pub fn weights_along(&self, path: &[Point]) -> Result<Weights, Point> {
        self.weights_at_each(path)?;
        let mut terms = Vec::new();
        for leg in path.windows(2) {
            let (from, to) = (leg[0], leg[1]);
            // Between two crossings the shape functions are linear, so the middle gives their mean.
            for piece in self.crossings(from, to).windows(2) {
                let along = (piece[0] + piece[1]) / 2.0;
                let middle = [0, 1].map(|axis| from[axis] + along * (to[axis] - from[axis]));
                let length = (piece[1] - piece[0]) * distance(from, to);
                let shares = self.weights_at(middle).ok_or(middle)?;
                terms.extend(shares.into_iter().map(|(node, share)| (node, share * length)));
            }
        }
        Ok(gathered(terms.into_iter().filter(|(_, weight)| *weight > 0.0)))
    }

    /// The fractions of the way at which a segment meets an edge, with 0 and 1.
    fn crossings(&self, from: Point, to: Point) -> Vec<f64> {
        let mut fractions = vec![0.0, 1.0];
        for [a, b] in self.edges.iter().map(|edge| edge.map(|node| self.nodes[node])) {
            let (on_a, on_b) = (cross(from, to, a), cross(from, to, b));
            let (of_edge, fraction) = (on_a / (on_a - on_b), cross(from, a, b) / (on_b - on_a));
            if (-CLOSENESS..=1.0 + CLOSENESS).contains(&of_edge) && (0.0..1.0).contains(&fraction) {
                fractions.push(fraction);
            }
        }
        order_numbers(&mut fractions);
        fractions.dedup();
        fractions
    }

    /// A third of each triangle for each of its corners.
    pub fn weights_over(&self, triangles: &[usize]) -> Weights {
        let thirds =
            |&triangle: &usize| self.triangles[triangle].map(|node| (node, self.area(triangle) / 3.0));
        gathered(triangles.iter().flat_map(thirds))
    }

    /// Those whose centroid is inside a polygon, by the even-odd rule.
    pub fn triangles_inside(&self, polygon: &[Point]) -> Vec<usize> {
        let is_inside = |[x, y]: Point| {
            let sides = polygon.iter().zip(polygon.iter().cycle().skip(1));
            let crossed = sides.filter(|(a, b)| {
                (a[1] > y) != (b[1] > y) && x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
            });
            crossed.count() % 2 == 1
        };
        (0..self.triangles.len()).filter(|&triangle| is_inside(self.centroid(triangle))).collect()
    }

    /// Whether a node is on a path, to within rounding of the node's own triangles. One point is a path too.
    pub fn is_on(&self, node: usize, path: &[Point]) -> bool {
        let point = self.nodes[node];
        let areas = self.holding(point).map(|(triangle, _)| self.area(triangle));
        let reach = 10.0 * CLOSENESS * areas.fold(0.0, f64::max).sqrt();
        let is_beside = |leg: &[Point]| {
            let length = distance(leg[0], leg[1]);
            cross(leg[0], leg[1], point).abs() < reach * length
                && leg.iter().all(|&end| distance(end, point) < length)
        };
        path.iter().any(|&corner| distance(corner, point) <= reach) || path.windows(2).any(is_beside)
    }
}
