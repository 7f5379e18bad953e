//! Zones and heads, sampled on a raster for the report.

use sinodal_model::{Legend, Raster};

use crate::{Point, Purpose, Site};

pub(crate) struct Sampler<'a> {
    site: &'a Site,
    origin: Point,
    cell_size: f64,
    columns: usize,
    /// The triangle under the middle of each cell, and its shape functions there.
    cells: Vec<Option<(usize, [f64; 3])>>,
}

impl<'a> Sampler<'a> {
    pub(crate) fn new(site: &'a Site) -> Sampler<'a> {
        let extent = site.mesh.extent();
        let (origin, sides) = (extent.map(|[low, _]| low), extent.map(|[low, high]| high - low));
        let cell_size = sides[0].max(sides[1]) / Raster::LONGEST_SIDE as f64;
        let [columns, rows] = sides.map(|side| ((side / cell_size).round() as usize).max(1));
        // A strip thinner than a cell is sampled along its middle.
        let middle =
            |axis: usize, index: usize| origin[axis] + (index as f64 + 0.5) * cell_size.min(sides[axis]);
        let under =
            |cell: usize| site.mesh.holding([middle(0, cell % columns), middle(1, cell / columns)]).next();
        Sampler { site, origin, cell_size, columns, cells: (0..columns * rows).map(under).collect() }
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

    /// A value for each node, with the wells.
    pub(crate) fn field(&self, title: &str, quantity: &str, values: &[f64]) -> Raster {
        let raster = self.raster(title, Legend::Quantity(quantity.into()), |triangle, shares| {
            self.site.mesh.triangles[triangle]
                .iter()
                .zip(shares)
                .map(|(&node, share)| share * values[node])
                .sum()
        });
        let wells = self.site.exchanges.iter().filter_map(|exchange| match exchange.purpose {
            Purpose::Well(point) => Some((exchange.name.clone(), point)),
            _ => None,
        });
        Raster { places: wells.collect(), ..raster }
    }

    fn raster(&self, title: &str, legend: Legend, value: impl Fn(usize, [f64; 3]) -> f64) -> Raster {
        let Sampler { origin, cell_size, columns, .. } = *self;
        let sample =
            |cell: &Option<_>| cell.map_or(f32::NAN, |(triangle, shares)| value(triangle, shares) as f32);
        let values = self.cells.iter().map(sample).collect();
        Raster { title: title.into(), origin, cell_size, columns, values, legend, places: Vec::new() }
    }
}
