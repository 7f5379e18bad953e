//! Triangles, checked to be fit for linear elements.

mod boxes;
mod gmsh;
mod places;

use std::ops::Range;

use boxes::{Boxes, Extent, extent_of};

pub use gmsh::read_gmsh;
use sinodal_order::Order;

pub type Point = [f64; 2];
/// A number for each of some nodes, by ascending node.
pub type Weights = Vec<(usize, f64)>;

#[derive(Debug)]
pub struct Mesh {
    pub nodes: Vec<Point>,
    /// Anticlockwise.
    pub triangles: Vec<[usize; 3]>,
    pub groups: Vec<Group>,
    /// The number by which the user knows each node.
    pub(crate) labels: Vec<u64>,
    /// Each once, in order, with its lower node first.
    pub(crate) edges: Vec<[usize; 2]>,
    extent: Extent,
    boxes: Boxes,
}

/// A physical group of a mesh file.
#[derive(Debug)]
pub struct Group {
    pub name: String,
    /// 0 for points, 1 for curves and 2 for surfaces.
    pub dimension: usize,
    pub triangles: Vec<usize>,
    /// `None` if it has a node that belongs to no triangle.
    pub weights: Option<Weights>,
}

/// Why a mesh cannot be used.
#[derive(Debug)]
pub struct Flaw {
    pub message: String,
    pub help: &'static str,
    /// The bytes of its file that show it.
    pub place: Option<Range<usize>>,
}

/// A triangle's height must be more than this share of its longest side.
const FLATTEST: f64 = 1e-9;

impl Mesh {
    /// Each cell is cut from its lower left corner to its upper right.
    pub fn rectangle(x: [f64; 2], y: [f64; 2], [across, up]: [usize; 2]) -> Result<Mesh, Flaw> {
        let between = |[low, high]: [f64; 2], index: usize, count: usize| {
            if index == count { high } else { low + (high - low) * index as f64 / count as f64 }
        };
        let row = |row| (0..=across).map(move |column| [between(x, column, across), between(y, row, up)]);
        let nodes: Vec<Point> = (0..=up).flat_map(row).collect();
        let corners = (0..up).flat_map(|row| (0..across).map(move |column| row * (across + 1) + column));
        let triangles = corners.flat_map(|low| {
            let high = low + across + 1;
            [[low, low + 1, high + 1], [low, high + 1, high]]
        });
        let labels = (1..=nodes.len() as u64).collect();
        Mesh::new(nodes, labels, triangles.collect())
    }

    /// There is a triangle, and every node is in one.
    pub(crate) fn new(
        nodes: Vec<Point>,
        labels: Vec<u64>,
        mut triangles: Vec<[usize; 3]>,
    ) -> Result<Mesh, Flaw> {
        let flaw = |message, help| Err(Flaw { message, help, place: None });
        let name = |node: usize| format!("{} at ({}, {})", labels[node], nodes[node][0], nodes[node][1]);
        for triangle in &mut triangles {
            let [a, b, c] = triangle.map(|node| nodes[node]);
            let (doubled, longest) = (cross(a, b, c), distance(a, b).max(distance(b, c)).max(distance(c, a)));
            let is_sound = doubled.is_normal() && doubled.abs() > FLATTEST * longest * longest;
            if !is_sound {
                let [a, b, c] = triangle.map(name);
                let message = format!("the triangle of nodes {a}, {b} and {c} has no area to compute with");
                return flaw(message, "mesh the domain again, without flat triangles");
            }
            if doubled < 0.0 {
                triangle.swap(1, 2);
            }
        }

        let mut by_place: Vec<usize> = (0..nodes.len()).collect();
        by_place.order_by(|&a, &b| nodes[a].partial_cmp(&nodes[b]).expect("a sound triangle is finite"));
        if let Some(pair) = by_place.windows(2).find(|pair| nodes[pair[0]] == nodes[pair[1]]) {
            let message = format!("nodes {} and {} coincide", labels[pair[0]], name(pair[1]));
            return flaw(message, "no water would cross there; in Gmsh, merge them with `Coherence Mesh;`");
        }

        // Two neighbours run along their common side in opposite directions.
        let mut edges: Vec<_> = triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        edges.order();
        if let Some(pair) = edges.windows(2).find(|pair| pair[0] == pair[1]) {
            let [a, b] = pair[0].map(name);
            let message = format!("triangles overlap beside the edge from node {a} to node {b}");
            return flaw(message, "mesh each part of the domain once, in the plane of x and y");
        }
        edges.iter_mut().for_each(|edge| edge.sort_unstable());
        edges.order();
        edges.dedup();

        let (extent, boxes) = (extent_of(nodes.iter().copied()), places::boxes_of(&nodes, &triangles));
        let mesh = Mesh { nodes, triangles, groups: Vec::new(), labels, edges, extent, boxes };
        match mesh.stray_node() {
            None => Ok(mesh),
            Some(node) => {
                let ([x, y], label) = (mesh.nodes[node], mesh.labels[node]);
                let message = format!("node {label} at ({x}, {y}) lies in a triangle, and is not its corner");
                flaw(message, "surfaces must share their curves and not overlap; try `BooleanFragments`")
            }
        }
    }

    pub(crate) fn corners(&self, triangle: usize) -> [Point; 3] {
        self.triangles[triangle].map(|node| self.nodes[node])
    }

    pub(crate) fn area(&self, triangle: usize) -> f64 {
        let [a, b, c] = self.corners(triangle);
        cross(a, b, c) / 2.0
    }

    pub fn centroid(&self, triangle: usize) -> Point {
        let [a, b, c] = self.corners(triangle);
        [0, 1].map(|axis| (a[axis] + b[axis] + c[axis]) / 3.0)
    }

    /// The least and the greatest x, and then y.
    pub fn extent(&self) -> [[f64; 2]; 2] {
        self.extent
    }
}

/// Twice the area of a triangle, positive if it runs anticlockwise.
fn cross(a: Point, b: Point, c: Point) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn distance(a: Point, b: Point) -> f64 {
    ((b[0] - a[0]) * (b[0] - a[0]) + (b[1] - a[1]) * (b[1] - a[1])).sqrt()
}

/// Adds up the numbers of each index, in the order given.
pub(crate) fn gathered(terms: impl IntoIterator<Item = (usize, f64)>) -> Weights {
    let mut terms = Vec::from_iter(terms);
    terms.order_by_key(|(index, _)| *index);
    let sum = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|(_, term)| term).sum());
    terms.chunk_by(|a, b| a.0 == b.0).map(sum).collect()
}
