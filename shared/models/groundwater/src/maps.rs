//! Zones and heads, sampled on a raster for the report.

use std::collections::BTreeSet;

use sinodal_model::{Feature, Legend, Raster};

use crate::{Aquifer, Exchange, Point, Purpose, Rule, Site};

const MOST_FEATURES: usize = 60;
/// Shared among the boundaries.
const MOST_PATHS: usize = 1200;

pub(crate) struct Sampler<'a> {
    site: &'a Site,
    features: Vec<Feature>,
    origin: Point,
    cell_size: f64,
    columns: usize,
    /// The triangle under the middle of each cell, and its shape functions there.
    cells: Vec<Option<(usize, [f64; 3])>>,
}

impl<'a> Sampler<'a> {
    pub(crate) fn new(aquifer: &'a Aquifer) -> Sampler<'a> {
        let (site, features) = (&aquifer.site, features(aquifer));
        let extent = site.mesh.extent();
        let (origin, sides) = (extent.map(|[low, _]| low), extent.map(|[low, high]| high - low));
        let cell_size = sides[0].max(sides[1]) / Raster::LONGEST_SIDE as f64;
        let [columns, rows] = sides.map(|side| ((side / cell_size).round() as usize).max(1));
        // A strip thinner than a cell is sampled along its middle.
        let middle =
            |axis: usize, index: usize| origin[axis] + (index as f64 + 0.5) * cell_size.min(sides[axis]);
        let under =
            |cell: usize| site.mesh.holding([middle(0, cell % columns), middle(1, cell / columns)]).next();
        Sampler {
            site,
            features,
            origin,
            cell_size,
            columns,
            cells: (0..columns * rows).map(under).collect(),
        }
    }

    /// With the observation points.
    pub(crate) fn zones(&self) -> Raster {
        let zones = &self.site.transmissivity;
        let mut owners = vec![0; self.site.mesh.triangles.len()];
        for (index, zone) in zones.iter().enumerate() {
            zone.triangles.iter().for_each(|&triangle| owners[triangle] = index);
        }
        let legend = Legend::Classes(zones.iter().map(|zone| zone.name.clone()).collect());
        let raster = self.raster("Zones of transmissivity", legend, |triangle, _| owners[triangle] as f64);
        Raster { places: self.site.points.clone(), ..raster }
    }

    /// Of a value for each node.
    pub(crate) fn field(&self, title: &str, quantity: &str, values: &[f64]) -> Raster {
        self.raster(title, Legend::Quantity(quantity.into()), |triangle, shares| {
            self.site.mesh.triangles[triangle]
                .iter()
                .zip(shares)
                .map(|(&node, share)| share * values[node])
                .sum()
        })
    }

    fn raster(&self, title: &str, legend: Legend, value: impl Fn(usize, [f64; 3]) -> f64) -> Raster {
        let Sampler { origin, cell_size, columns, .. } = *self;
        let sample =
            |cell: &Option<_>| cell.map_or(f32::NAN, |(triangle, shares)| value(triangle, shares) as f32);
        let values = self.cells.iter().map(sample).collect();
        let (places, features) = (Vec::new(), self.features.clone());
        Raster { title: title.into(), origin, cell_size, columns, values, legend, places, features }
    }
}

/// The boundaries and the wells.
fn features(aquifer: &Aquifer) -> Vec<Feature> {
    let all =
        || aquifer.site.exchanges.iter().filter(|each| each.purpose != Purpose::Recharge).take(MOST_FEATURES);
    let boundaries = all().filter(|each| each.purpose == Purpose::Boundary).count();
    let feature = |exchange: &Exchange| {
        let along = || paths(aquifer, exchange, MOST_PATHS / boundaries);
        let (kind, paths) = match (exchange.purpose, &exchange.rule) {
            (Purpose::Well(point), _) => ("well", vec![vec![point]]),
            (_, Rule::Head(_)) => ("fixed head", along()),
            (_, Rule::Leakage { .. }) => ("leakage", along()),
            (_, Rule::Inflow(_)) => ("inflow", along()),
        };
        Feature { name: exchange.name.clone(), kind: kind.to_owned(), paths }
    };
    all().map(feature).collect()
}

/// The mesh's edges between the nodes of a boundary, and each of its nodes that has no such edge.
fn paths(aquifer: &Aquifer, boundary: &Exchange, most: usize) -> Vec<Vec<Point>> {
    let mesh = &aquifer.site.mesh;
    let ranks = BTreeSet::from_iter(boundary.weights.iter().map(|&(rank, _)| rank));
    let is_on = |node: &usize| ranks.contains(&aquifer.ranks[*node]);
    let edges: Vec<&[usize; 2]> = mesh.edges.iter().filter(|ends| ends.iter().all(is_on)).collect();
    let joined = BTreeSet::from_iter(edges.iter().copied().flatten());
    let alone = (0..mesh.nodes.len()).filter(|node| is_on(node) && !joined.contains(node));
    let paths: Vec<Vec<usize>> =
        edges.iter().map(|ends| ends.to_vec()).chain(alone.map(|node| vec![node])).collect();
    let kept = paths.iter().step_by(paths.len().div_ceil(most).max(1));
    kept.map(|path| path.iter().map(|&node| mesh.nodes[node]).collect()).collect()
}
