//! A genetic algorithm with real genes, tournament selection and elitism.

use super::options::{FRACTION, Options, POSITIVE};
use super::population::{Judge, MAX_POPULATION, Member, Stopping, first_generation, members};
use super::{Algorithm, Role, Running, Stage};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Stop, Stream};

#[derive(Debug)]
pub(super) struct GeneticAlgorithm {
    population: usize,
    elites: usize,
    tournament: usize,
    crossover_rate: f64,
    /// For each gene. By default it depends on their number.
    mutation_rate: Option<f64>,
    mutation_scale: f64,
    stopping: Stopping,
}

impl GeneticAlgorithm {
    pub(super) fn new(options: &mut Options) -> Self {
        let population = options.count("population", 2..=MAX_POPULATION).unwrap_or(100);
        GeneticAlgorithm {
            population,
            elites: options.count("elites", 0..=population - 1).unwrap_or(population.div_ceil(50)),
            tournament: options.count("tournament", 1..=population).unwrap_or(population.min(3)),
            crossover_rate: options.number("crossover_rate", FRACTION).unwrap_or(0.9),
            mutation_rate: options.number("mutation_rate", FRACTION),
            mutation_scale: options.number("mutation_scale", POSITIVE).unwrap_or(0.1),
            stopping: Stopping::new(1000, options),
        }
    }

    async fn evolve(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let mut points = first_generation(self.population, &oracle.axes, &mut stage);
        let mut scores = oracle.scores(&points).await?;
        let mut judge = Judge::new(&self.stopping, oracle, &scores);
        let mut population = Vec::with_capacity(self.population);
        loop {
            population.extend(members(points, scores, std::iter::repeat(())));
            judge.rank(&mut population);
            if let Some(stop) = judge.verdict(&population, oracle) {
                return Ok(stop);
            }
            points = (self.elites..self.population)
                .map(|_| self.child(&population, &oracle.axes, &mut stage.stream))
                .collect();
            scores = oracle.scores(&points).await?;
            population.truncate(self.elites);
        }
    }

    fn child(&self, ranked: &[Member<()>], axes: &[Axis], stream: &mut Stream) -> Vec<f64> {
        let mut genes = self.select(ranked, stream).to_vec();
        if stream.uniform() < self.crossover_rate {
            blend(&mut genes, self.select(ranked, stream), stream);
        }
        let mutation_rate = self.mutation_rate.unwrap_or(0.2 / axes.len() as f64);
        for (gene, axis) in genes.iter_mut().zip(axes) {
            if stream.uniform() < mutation_rate {
                *gene += self.mutation_scale * axis.extent() * stream.normal();
            }
            *gene = axis.clamp(*gene);
        }
        genes
    }

    /// The members are ranked, so the entrant with the lowest index wins.
    fn select<'a>(&self, ranked: &'a [Member<()>], stream: &mut Stream) -> &'a [f64] {
        let entrants = (0..self.tournament).map(|_| stream.below(ranked.len() as u64));
        &ranked[entrants.fold(u64::MAX, u64::min) as usize].point
    }
}

/// Draws a child from between its parents and beyond them. Half the children lie on the line through
/// both, which follows a slanted valley; the rest mix each gene separately, which keeps variety.
fn blend(genes: &mut [f64], other: &[f64], stream: &mut Stream) {
    let line_weight = (stream.uniform() < 0.5).then(|| 3.0 * stream.uniform() - 1.0);
    for (gene, other) in genes.iter_mut().zip(other) {
        *gene += line_weight.unwrap_or_else(|| 2.0 * stream.uniform() - 0.5) * (other - *gene);
    }
}

impl Algorithm for GeneticAlgorithm {
    fn role(&self) -> Role {
        Role::Global
    }

    fn needs_bounds(&self) -> bool {
        true
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.evolve(oracle, stage))
    }
}
