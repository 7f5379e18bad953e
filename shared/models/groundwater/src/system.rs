//! The equations of one step, for one set of inputs.
//!
//! On the free nodes, (M/Δt + θA) h₁ = (M/Δt − (1 − θ)A) h₀ + b. M is the lumped storage, and A holds the
//! conductances and the leakage. Schedules, and so the fixed heads, are constant within a step.

use sinodal_model::{Failure, Simd};

use crate::aquifer::Coefficients;
use crate::envelope::Factors;
use crate::steps::{Step, Timeline};
use crate::{Aquifer, Rule, Tensor};

/// Factorisations are kept for other steps of the same length, up to about this size.
const MOST_KEPT_BYTES: usize = 256 << 20;
const MOST_KEPT: usize = 64;
const SINGULAR: Failure = Failure::Other("singular-aquifer");

pub(crate) struct System<'a> {
    pub(crate) aquifer: &'a Aquifer,
    pub(crate) inputs: &'a [f64],
    pub(crate) coefficients: Coefficients,
    /// What draws each free node to a head that is given: leakage, and its edges to fixed nodes.
    anchors: Vec<f64>,
    /// By the length of their step.
    factors: Vec<(f64, Factors<'a>)>,
    /// With the time at which its schedules were read.
    load: (f64, Vec<f64>),
    simd: Simd,
}

impl<'a> System<'a> {
    pub(crate) fn new(aquifer: &'a Aquifer, inputs: &'a [f64]) -> Result<System<'a>, Failure> {
        let is_definite = |&Tensor { xx, yy, xy }: &Tensor| {
            let (xx, yy, xy) = (inputs[xx], inputs[yy], xy.map_or(0.0, |xy| inputs[xy]));
            xx > 0.0 && yy > 0.0 && xy.abs() < xx.sqrt() * yy.sqrt()
        };
        let is_physical = aquifer.site.transmissivity.iter().all(|zone| is_definite(&zone.value))
            && aquifer.site.storage.iter().all(|zone| inputs[zone.value] >= 0.0)
            && aquifer.leakage_terms().all(|(input, _)| inputs[input] >= 0.0);
        if !is_physical {
            return Err(Failure::Other("unphysical-aquifer"));
        }
        let coefficients = aquifer.coefficients(inputs);
        let anchors = coefficients.leakage[..aquifer.free].to_vec();
        let mut system = System {
            aquifer,
            inputs,
            coefficients,
            anchors,
            factors: Vec::new(),
            load: (f64::NAN, Vec::new()),
            simd: Simd::Off,
        };
        let couplings = Vec::from_iter(system.couplings());
        couplings.into_iter().for_each(|([free, _], conductance)| system.anchors[free] += conductance);
        Ok(system)
    }

    /// Wide instructions pay only with several right-hand sides.
    pub(crate) fn using(self, simd: Simd) -> System<'a> {
        System { simd, ..self }
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = ([usize; 2], f64)> + use<'_> {
        self.aquifer.edges.iter().copied().zip(self.coefficients.conductance.iter().copied())
    }

    /// The edges from a free node to a fixed one.
    pub(crate) fn couplings(&self) -> impl Iterator<Item = ([usize; 2], f64)> + use<'_> {
        let (inner, free) = (self.aquifer.inner_edges, self.aquifer.free);
        let outer = self.aquifer.edges[inner..].iter().copied();
        outer
            .zip(self.coefficients.conductance[inner..].iter().copied())
            .filter(move |(edge, _)| edge[0] < free)
    }

    /// The input that gives the heads at the end of this step, if they are not solved for.
    pub(crate) fn given(&self, step: &Step) -> Option<usize> {
        self.aquifer.site.transient?.initial.filter(|_| step.length.is_infinite())
    }

    /// Adds (M/Δt − (1 − θ)A) `old` to the free part of `new`. The matrix is symmetric.
    pub(crate) fn carry<const W: usize>(&self, step: &Step, old: &[[f64; W]], new: &mut [[f64; W]]) {
        let (rate, lag) = (1.0 / step.length, 1.0 - step.theta);
        let diagonal = self.anchors.iter().zip(&self.coefficients.storage);
        for ((new, old), (anchor, storage)) in new.iter_mut().zip(old).zip(diagonal) {
            add(new, rate * storage - lag * anchor, *old);
        }
        if lag > 0.0 {
            for ([a, b], conductance) in self.edges().take(self.aquifer.inner_edges) {
                let drop = std::array::from_fn(|lane| old[a][lane] - old[b][lane]);
                add(&mut new[a], -lag * conductance, drop);
                add(&mut new[b], lag * conductance, drop);
            }
        }
    }

    /// Applies the inverse of M/Δt + θA to the free part of `values`.
    pub(crate) fn solve<const W: usize>(
        &mut self,
        step: &Step,
        values: &mut [[f64; W]],
    ) -> Result<(), Failure> {
        let index = match self.factors.iter().position(|(length, _)| *length == step.length) {
            Some(index) => index,
            None => {
                if self.factors.len() >= (MOST_KEPT_BYTES / self.aquifer.bytes()).min(MOST_KEPT) {
                    self.factors.clear();
                }
                self.factors.push((step.length, self.factor(step)?));
                self.factors.len() - 1
            }
        };
        self.simd.resolve().run::<W, _>(
            #[inline(always)]
            || self.factors[index].1.solve(values),
        );
        Ok(())
    }

    fn factor(&self, step: &Step) -> Result<Factors<'a>, Failure> {
        let own = self.anchors.iter().zip(&self.coefficients.storage);
        let mut diagonal: Vec<f64> =
            own.map(|(anchor, storage)| storage / step.length + step.theta * anchor).collect();
        // Rounding could leave such a matrix a tiny pivot, and the heads any size.
        if self.aquifer.loose_parts.iter().any(|part| part.iter().all(|&rank| diagonal[rank] == 0.0)) {
            return Err(SINGULAR);
        }
        let inner =
            || self.edges().take(self.aquifer.inner_edges).map(|(edge, value)| (edge, -step.theta * value));
        inner().for_each(|(edge, entry)| edge.iter().for_each(|&rank| diagonal[rank] -= entry));
        self.aquifer.envelope.factor(&diagonal, inner()).ok_or(SINGULAR)
    }

    /// On entry `new` holds a load, as [`Aquifer::load`] gives it, and on return the heads after the step.
    pub(crate) fn advance<const W: usize>(
        &mut self,
        step: &Step,
        old: &[[f64; W]],
        new: &mut [[f64; W]],
    ) -> Result<(), Failure> {
        for ([free, fixed], conductance) in self.couplings() {
            let head = new[fixed];
            add(&mut new[free], conductance, head);
        }
        self.carry(step, old, new);
        self.solve(step, new)
    }

    pub(crate) fn take_step(&mut self, step: &Step, old: &[f64], new: &mut [f64]) -> Result<(), Failure> {
        if self.load.0 != step.since {
            self.load = (step.since, self.aquifer.load(|rule| self.strength(rule, step)));
        }
        new.copy_from_slice(&self.load.1);
        if let Some(initial) = self.given(step) {
            new[..self.aquifer.free].fill(self.inputs[initial]);
            return Ok(());
        }
        self.advance(step, old.as_chunks::<1>().0, new.as_chunks_mut().0)
    }

    /// A fixed head, or the inflow for a unit of weight at a head of zero.
    pub(crate) fn strength(&self, rule: &Rule, step: &Step) -> f64 {
        let value = self.inputs[rule.schedule().at(step.since)];
        if let Rule::Leakage { conductance, .. } = rule { self.inputs[*conductance] * value } else { value }
    }

    /// The heads at which the flows of a step are taken.
    pub(crate) fn weigh_heads(&self, step: &Step, old: &[f64], new: &[f64], weighted: &mut [f64]) {
        weighted.copy_from_slice(new);
        if step.theta < 1.0 {
            for (head, old) in weighted[..self.aquifer.free].iter_mut().zip(old) {
                *head = step.theta * *head + (1.0 - step.theta) * old;
            }
        }
    }

    /// Gives the heads at the observation points. `visit` sees each step's index, and all heads before and after.
    pub(crate) fn march(
        &mut self,
        timeline: &Timeline,
        mut visit: impl FnMut(&mut Self, usize, &[f64], &[f64]) -> Result<(), Failure>,
    ) -> Result<Vec<f64>, Failure> {
        let aquifer = self.aquifer;
        let mut states = vec![0.0; aquifer.points.len() * timeline.rows.len()];
        let [mut old, mut new] = [(); 2].map(|()| vec![0.0; aquifer.ranks.len()]);
        for (index, step) in timeline.steps.iter().enumerate() {
            self.take_step(step, &old, &mut new)?;
            aquifer.observe(timeline, index, new.as_chunks::<1>().0, states.as_chunks_mut().0);
            visit(self, index, &old, &new)?;
            std::mem::swap(&mut old, &mut new);
        }
        if old.iter().all(|head| head.is_finite()) { Ok(states) } else { Err(Failure::NotFinite) }
    }
}

impl Aquifer {
    /// Adds what the heads at the end of a step give to `states[point * rows + row]`.
    pub(crate) fn observe<const W: usize>(
        &self,
        timeline: &Timeline,
        step: usize,
        heads: &[[f64; W]],
        states: &mut [[f64; W]],
    ) {
        for (row, share) in timeline.readers(step) {
            for (series, weights) in states.chunks_mut(timeline.rows.len()).zip(&self.points) {
                weights.iter().for_each(|&(rank, weight)| add(&mut series[row], share * weight, heads[rank]));
            }
        }
    }
}

#[inline(always)]
fn add<const W: usize>(sums: &mut [f64; W], factor: f64, values: [f64; W]) {
    for lane in 0..W {
        sums[lane] += factor * values[lane];
    }
}
