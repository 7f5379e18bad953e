//! A site assembled: its nodes in the solver's order, and each matrix as a sum over the inputs.
//!
//! The stiffness matrix's rows add up to zero, so it is held as a conductance for each edge.

use sinodal_order::Order;

use crate::envelope::Envelope;
use crate::mesh::gathered;
use crate::{Mesh, Point, Rule, Site, Weights, ordering};

/// Its weights, and those of `site.exchanges`, are by rank and not by node.
#[derive(Debug)]
pub struct Aquifer {
    pub(crate) site: Site,
    /// Each node's place in a vector of heads. Those with a fixed head come last.
    pub(crate) ranks: Vec<usize>,
    pub(crate) free: usize,
    /// The lower rank first. Edges between free nodes come first, then those with one fixed end.
    pub(crate) edges: Vec<[usize; 2]>,
    pub(crate) inner_edges: usize,
    pub(crate) envelope: Envelope,
    /// By edge.
    pub(crate) conductance_terms: Vec<Term>,
    pub(crate) storage_terms: Vec<Term>,
    pub(crate) points: Vec<Weights>,
    /// The ranks of each connected part that has no fixed head.
    pub(crate) loose_parts: Vec<Vec<usize>>,
}

/// An input, and what one unit of it adds where.
pub(crate) type Term = (usize, Weights);

/// Nothing sets the level of the water around this point.
#[derive(Debug)]
pub struct Unanchored {
    pub point: Point,
    pub is_whole_mesh: bool,
}

/// What multiplies the heads, or a change in it.
pub(crate) struct Coefficients {
    /// By edge.
    pub(crate) conductance: Vec<f64>,
    pub(crate) leakage: Vec<f64>,
    pub(crate) storage: Vec<f64>,
}

impl Aquifer {
    pub fn new(mut site: Site) -> Result<Aquifer, Unanchored> {
        let mesh = &site.mesh;
        let count = mesh.nodes.len();
        let mut is_fixed = vec![false; count];
        for exchange in
            site.exchanges.iter_mut().rev().filter(|exchange| matches!(exchange.rule, Rule::Head(_)))
        {
            exchange.weights.retain(|(node, _)| !std::mem::replace(&mut is_fixed[*node], true));
        }
        let mut loose_parts = ordering::parts(count, mesh.edges.iter().copied());
        loose_parts.retain(|part| part.iter().all(|&node| !is_fixed[node]));
        check_anchors(&site, &loose_parts)?;

        let inner = mesh.edges.iter().copied().filter(|edge| edge.iter().all(|&node| !is_fixed[node]));
        let mut order = ordering::parts(count, inner).concat();
        order.order_by_key(|&node| is_fixed[node]);
        let mut ranks = vec![0; count];
        order.into_iter().enumerate().for_each(|(rank, node)| ranks[node] = rank);
        let free = is_fixed.iter().filter(|is_fixed| !**is_fixed).count();

        let edge_of = |ends: [usize; 2]| {
            let [a, b] = ends.map(|node| ranks[node]);
            [a.min(b), a.max(b)]
        };
        let by_later_end = |&[earlier, later]: &[usize; 2]| [later, earlier];
        let mut edges: Vec<[usize; 2]> = mesh.edges.iter().copied().map(edge_of).collect();
        edges.order_by_key(by_later_end);
        let inner_edges = edges.partition_point(|edge| edge[1] < free);
        let index_of = |ends| edges.partition_point(|edge| by_later_end(edge) < by_later_end(&edge_of(ends)));

        let mut conductance_terms = Vec::new();
        for zone in &site.transmissivity {
            let sides = zone.triangles.iter().flat_map(|&triangle| sides(mesh, triangle));
            let sides: Vec<_> = sides.map(|(ends, parts)| (index_of(ends), parts)).collect();
            for (part, input) in [Some(zone.value.xx), Some(zone.value.yy), zone.value.xy].iter().enumerate()
            {
                let weights = sides.iter().map(|(edge, parts)| (*edge, parts[part]));
                conductance_terms.extend(
                    input.map(|input| (input, gathered(weights.filter(|(_, weight)| *weight != 0.0)))),
                );
            }
        }
        let ranked =
            |weights: &[(usize, f64)]| gathered(weights.iter().map(|&(node, weight)| (ranks[node], weight)));
        let storage_terms = site
            .storage
            .iter()
            .map(|zone| (zone.value, ranked(&mesh.weights_over(&zone.triangles))))
            .collect();
        let observed =
            |(_, point): &(String, Point)| ranked(&mesh.weights_at(*point).expect("a point is inside"));
        let points = site.points.iter().map(observed).collect();
        site.exchanges.iter_mut().for_each(|exchange| exchange.weights = ranked(&exchange.weights));
        loose_parts.iter_mut().flatten().for_each(|node| *node = ranks[*node]);
        let envelope = Envelope::new(free, &edges[..inner_edges]);
        Ok(Aquifer {
            site,
            ranks,
            free,
            edges,
            inner_edges,
            envelope,
            conductance_terms,
            storage_terms,
            points,
            loose_parts,
        })
    }

    /// What one factorisation takes.
    pub fn bytes(&self) -> usize {
        self.envelope.numbers() * size_of::<f64>()
    }

    /// They are linear in `inputs`, so a change in those gives the change in these.
    pub(crate) fn coefficients(&self, inputs: &[f64]) -> Coefficients {
        let sum = |size: usize, terms: &mut dyn Iterator<Item = (usize, &Weights)>| {
            let mut sums = vec![0.0; size];
            for (input, weights) in terms.filter(|(input, _)| inputs[*input] != 0.0) {
                weights.iter().for_each(|&(index, weight)| sums[index] += weight * inputs[input]);
            }
            sums
        };
        let [conductance, storage] =
            [(self.edges.len(), &self.conductance_terms), (self.ranks.len(), &self.storage_terms)]
                .map(|(size, terms)| sum(size, &mut terms.iter().map(|(input, weights)| (*input, weights))));
        Coefficients { conductance, leakage: sum(self.ranks.len(), &mut self.leakage_terms()), storage }
    }

    pub(crate) fn leakage_terms(&self) -> impl Iterator<Item = (usize, &Weights)> {
        self.site.exchanges.iter().filter_map(|exchange| match exchange.rule {
            Rule::Leakage { conductance, .. } => Some((conductance, &exchange.weights)),
            _ => None,
        })
    }

    /// The inflow that each free node would have at a head of zero, and then the fixed heads. `strength` gives
    /// that of a rule for a unit of weight.
    pub(crate) fn load(&self, strength: impl Fn(&Rule) -> f64) -> Vec<f64> {
        let mut load = vec![0.0; self.ranks.len()];
        for exchange in &self.site.exchanges {
            let strength = strength(&exchange.rule);
            for &(rank, weight) in &exchange.weights {
                match exchange.rule {
                    Rule::Head(_) => load[rank] = strength,
                    _ if rank < self.free => load[rank] += weight * strength,
                    _ => {}
                }
            }
        }
        load
    }
}

/// A steady state needs leakage in each part that has no fixed head.
fn check_anchors(site: &Site, loose_parts: &[Vec<usize>]) -> Result<(), Unanchored> {
    if site.transient.is_some_and(|transient| transient.initial.is_some()) {
        return Ok(());
    }
    let mut leaks = vec![false; site.mesh.nodes.len()];
    for exchange in site.exchanges.iter().filter(|exchange| matches!(exchange.rule, Rule::Leakage { .. })) {
        exchange.weights.iter().for_each(|&(node, _)| leaks[node] = true);
    }
    let adrift = loose_parts.iter().find(|part| part.iter().all(|&node| !leaks[node]));
    adrift.map_or(Ok(()), |part| {
        Err(Unanchored { point: site.mesh.nodes[part[0]], is_whole_mesh: part.len() == leaks.len() })
    })
}

/// The ends of each side, and its conductance for a unit of Txx, of Tyy and of Txy.
fn sides(mesh: &Mesh, triangle: usize) -> [([usize; 2], [f64; 3]); 3] {
    let (nodes, corners) = (mesh.triangles[triangle], mesh.corners(triangle));
    // The gradient of a corner's shape function, times twice the area.
    let gradient = |corner: usize| {
        let [from, to] = [1, 2].map(|ahead| corners[(corner + ahead) % 3]);
        [from[1] - to[1], to[0] - from[0]]
    };
    [[0, 1], [1, 2], [2, 0]].map(|ends| {
        let [a, b] = ends.map(gradient);
        let products = [a[0] * b[0], a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
        (ends.map(|corner| nodes[corner]), products.map(|product| -product / (4.0 * mesh.area(triangle))))
    })
}
