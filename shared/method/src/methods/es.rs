//! An evolution strategy in which each member carries and adapts a step size for every coordinate.

use super::options::{Options, POSITIVE};
use super::population::{Judge, MAX_POPULATION, Member, Stopping, first_generation, members};
use super::{Algorithm, Role, Running, Stage};
use crate::oracle::{Axis, Exhausted, Oracle};
use crate::{Stop, Stream};

/// Schwefel's ratio of offspring to parents.
const SELECTION_PRESSURE: usize = 7;

/// Each is a fraction of its axis's extent.
type Steps = Vec<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Survivors {
    /// The best of the offspring.
    Comma,
    /// The best of parents and offspring together.
    Plus,
}

#[derive(Debug)]
pub(super) struct EvolutionStrategy {
    parents: usize,
    offspring: usize,
    survivors: Survivors,
    initial_step: f64,
    stopping: Stopping,
}

impl EvolutionStrategy {
    pub(super) fn new(options: &mut Options) -> Self {
        Self::lasting(1000, options)
    }

    pub(super) fn lasting(default_generations: usize, options: &mut Options) -> Self {
        let parents = options.count("parents", 1..=MAX_POPULATION / SELECTION_PRESSURE);
        let offspring = options.count("offspring", 1..=MAX_POPULATION);
        let parents = parents.or(offspring.map(|count| count.div_ceil(SELECTION_PRESSURE))).unwrap_or(30);
        let offspring = offspring.unwrap_or(parents * SELECTION_PRESSURE);
        let rules = [("comma", Survivors::Comma), ("plus", Survivors::Plus)];
        let survivors = options.choice("survivors", &rules).unwrap_or(Survivors::Comma);
        if survivors == Survivors::Comma && offspring <= parents {
            let message = format!("{offspring} offspring leave no choice of {parents} parents");
            options.refuse("offspring", message, "raise `offspring`, or set `survivors = \"plus\"`".into());
        }
        let initial_step = options.number("initial_step", POSITIVE).unwrap_or(0.1);
        let stopping = Stopping::new(default_generations, options);
        EvolutionStrategy { parents, offspring, survivors, initial_step, stopping }
    }

    async fn evolve(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let mut points = first_generation(self.offspring.max(self.parents), &oracle.axes, &mut stage);
        let mut steps = vec![vec![self.initial_step; oracle.axes.len()]; points.len()];
        let mut scores = oracle.scores(&points).await?;
        let mut judge = Judge::new(&self.stopping, oracle, &scores);
        let mut population = Vec::new();
        loop {
            population.extend(members(points, scores, steps));
            judge.rank(&mut population);
            population.truncate(self.parents);
            if let Some(stop) = judge.verdict(&population, oracle) {
                return Ok(stop);
            }
            // Failed members breed only while there is nobody else.
            let evaluated = population.partition_point(|member| member.score.is_some());
            let parents = if evaluated > 0 { &population[..evaluated] } else { &population[..] };
            (points, steps) =
                (0..self.offspring).map(|_| child(parents, &oracle.axes, &mut stage.stream)).unzip();
            scores = oracle.scores(&points).await?;
            if self.survivors == Survivors::Comma && scores.iter().any(Option::is_some) {
                population.clear();
            }
        }
    }
}

/// Steps are the mean of two parents', mutated log-normally at Schwefel's rates before they are used,
/// so that a step is selected by the move it made. Half the children take each coordinate from either
/// parent. The rest begin on the line through both, which follows the slanted valleys and constraints
/// that steps along the axes cannot.
fn child(parents: &[Member<Steps>], axes: &[Axis], stream: &mut Stream) -> (Vec<f64>, Steps) {
    let [first, second] = [(); 2].map(|()| &parents[stream.below(parents.len() as u64) as usize]);
    let dimensions = axes.len() as f64;
    let common_change = stream.normal() / (2.0 * dimensions).sqrt();
    let own_rate = 1.0 / (2.0 * dimensions.sqrt()).sqrt();
    let line_weight = (stream.uniform() < 0.5).then(|| 4.0 * stream.uniform() - 1.5);
    let genes = axes.iter().enumerate().map(|(index, axis)| {
        let inherited = 0.5 * (first.traits[index] + second.traits[index]);
        let longest = if axis.is_bounded() { 0.5 } else { 1e100 };
        let step = (inherited * libm::exp(common_change + own_rate * stream.normal())).min(longest);
        let weight = line_weight.unwrap_or_else(|| stream.below(2) as f64);
        let centre = first.point[index] + weight * (second.point[index] - first.point[index]);
        (axis.clamp(centre + step * axis.extent() * stream.normal()), step)
    });
    genes.unzip()
}

impl Algorithm for EvolutionStrategy {
    fn role(&self) -> Role {
        Role::Global
    }

    fn run<'a>(&'a self, oracle: &'a mut Oracle, stage: Stage) -> Running<'a> {
        Box::pin(self.evolve(oracle, stage))
    }
}
