//! Which members of a generation become parents.

use crate::methods::options::Options;
use crate::{Score, Stream};

#[derive(Clone, Copy, Debug)]
pub(super) enum Selection {
    Tournament { entrants: usize },
    Proportional,
}

pub(super) enum Lottery {
    Tournament {
        entrants: usize,
        members: usize,
    },
    /// The running total of the members' fitness.
    Wheel(Vec<f64>),
}

impl Selection {
    pub(super) fn new(population: usize, options: &mut Options) -> Selection {
        let is_proportional = options
            .choice("selection", &[("tournament", false), ("proportional", true)])
            .or_choice("tournament");
        let entrants = options.count("tournament", 1..=population).limit_varies();
        let (is_given, entrants) = (entrants.is_given(), entrants.or(3).min(population));
        if is_proportional {
            options.refuse_unused("tournament", is_given, "selection = \"tournament\"");
            return Selection::Proportional;
        }
        Selection::Tournament { entrants }
    }

    /// `ranked` has the best first and failures last.
    pub(super) fn among(self, ranked: &[Option<Score>]) -> Lottery {
        match self {
            Selection::Tournament { entrants } => Lottery::Tournament { entrants, members: ranked.len() },
            Selection::Proportional => {
                wheel(ranked).unwrap_or(Lottery::Tournament { entrants: 1, members: ranked.len() })
            }
        }
    }
}

/// Fitness is the lead over the worst member, so the objective's sign and offset do not matter. A
/// member that breaks a constraint costs its violation more than the worst that breaks none.
fn wheel(ranked: &[Option<Score>]) -> Option<Lottery> {
    let scores = || ranked.iter().flatten();
    let worst_feasible = scores().rfind(|score| score.violation == 0.0).map_or(0.0, |score| score.objective);
    // Quartered, so that no sum or difference overflows.
    let cost = |score: &Score| match score.violation > 0.0 {
        true => 0.25 * worst_feasible + 0.25 * score.violation.min(f64::MAX),
        false => 0.25 * score.objective,
    };
    let costs: Vec<f64> = scores().map(cost).collect();
    let (best, worst) = (costs.first()?, costs.last()?);
    let mut total = 0.0;
    let totals = costs.iter().map(|cost| {
        let lead = if worst > best { (worst - cost) / (worst - best) } else { 0.0 };
        // Even the worst keeps a chance.
        total += lead + 1.0 / costs.len() as f64;
        total
    });
    Some(Lottery::Wheel(totals.collect()))
}

impl Lottery {
    /// The rank of one parent.
    pub(super) fn draw(&self, stream: &mut Stream) -> usize {
        match self {
            Lottery::Tournament { entrants, members } => {
                (0..*entrants).map(|_| stream.below(*members as u64)).fold(u64::MAX, u64::min) as usize
            }
            Lottery::Wheel(totals) => {
                let last = totals.len() - 1;
                let pointer = stream.uniform() * totals[last];
                totals[..last].partition_point(|&total| total <= pointer)
            }
        }
    }
}
