//! A genetic algorithm, with a choice of genes, operators, selection and survivors.

mod genes;
mod selection;
#[cfg(test)]
mod tests;

use genes::Variation;
use selection::Selection;

use super::algorithm::{Algorithm, Role, Running, Stage};
use super::options::Options;
use super::population::{Judge, MAX_POPULATION, Stopping, Survivors, first_generation, members};
use crate::Stop;
use crate::oracle::{Exhausted, Oracle};

#[derive(Debug)]
pub(super) struct GeneticAlgorithm {
    population: usize,
    offspring: usize,
    survivors: Survivors,
    elites: usize,
    selection: Selection,
    variation: Variation,
    stopping: Stopping,
}

impl GeneticAlgorithm {
    pub(super) fn new(options: &mut Options) -> Self {
        let population = options.count("population", 2..=MAX_POPULATION).or(100);
        let survivors = Survivors::new(options);
        let elites = options.count("elites", 0..=population - 1).limit_varies().given();
        let elites = match survivors {
            Survivors::Comma => elites.unwrap_or(population.div_ceil(50)),
            Survivors::Plus => {
                options.refuse_unused("elites", elites.is_some(), "survivors = \"comma\"");
                0
            }
        };
        let places = population - elites;
        let offspring = options.count("offspring", 1..=MAX_POPULATION).given().unwrap_or(places);
        if survivors == Survivors::Comma && offspring < places {
            let message = format!("{offspring} offspring cannot fill the {places} places of a generation");
            options.refuse("offspring", message, "raise `offspring`, or set `survivors = \"plus\"`".into());
        }
        GeneticAlgorithm {
            population,
            offspring,
            survivors,
            elites,
            selection: Selection::new(population, options),
            variation: Variation::new(options),
            stopping: Stopping::new(options),
        }
    }

    async fn evolve(&self, oracle: &mut Oracle, mut stage: Stage) -> Result<Stop, Exhausted> {
        let mut points = first_generation(self.population, &oracle.axes, &mut stage);
        points[1..].iter_mut().for_each(|point| self.variation.snap(point, &oracle.axes));
        let mut scores = oracle.scores(&points).await?;
        let mut judge = Judge::new(&self.stopping, oracle, &scores);
        let mut population = Vec::with_capacity(self.population);
        loop {
            let mut children: Vec<_> = members(points, scores, std::iter::repeat(())).collect();
            if self.survivors == Survivors::Comma {
                population.truncate(self.elites);
                judge.rank(&mut children);
                children.truncate(self.population - population.len());
            }
            population.append(&mut children);
            judge.rank(&mut population);
            population.truncate(self.population);
            if let Some(stop) = judge.verdict(&population, oracle) {
                return Ok(stop);
            }
            let ranked: Vec<_> = population.iter().map(|member| judge.forgive(member.score)).collect();
            let lottery = self.selection.among(&ranked);
            let parent = |stream: &mut _| &population[lottery.draw(stream)].point[..];
            points = (0..self.offspring)
                .map(|_| self.variation.child(parent, &oracle.axes, &mut stage.stream))
                .collect();
            scores = oracle.scores(&points).await?;
        }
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
