//! A sweep's rows, streamed into bins. Memory does not grow with their number.

use std::collections::BTreeSet;

use sinodal_method::Domain;
use sinodal_problem::Parameter;
use sinodal_report::Row;
use sinodal_report::bins::{Bin, Strata, bin};
use sinodal_report::plot::{MOST_PANELS, ends_of};

use super::courses::timed_outputs;
use super::design::{Layout, Sweep};
use crate::detail::Run;
use crate::work::batch::{Halt, Records};

/// Heat maps are of the pairs among this many parameters.
pub(super) const MOST_PAIRED: usize = 4;
const MOST_MAPS: usize = 6;
const MOST_PATCHES: usize = 10_000;
const MOST_SAMPLED: u64 = 2400;
/// Up to so many whole numbers get a bin each.
const MOST_WHOLE_BINS: u64 = 60;

pub(super) struct Survey {
    pub(super) is_grid: bool,
    /// How many parameters take more than one value.
    pub(super) varied: usize,
    /// The first of those.
    pub(super) dimensions: Vec<Dimension>,
    pub(super) effects: Vec<Effect>,
    pub(super) maps: Vec<Map>,
    /// The responses that figures and sentences tell of: an output with several times counts by its last.
    pub(super) featured: Vec<usize>,
    /// For each response.
    pub(super) totals: Vec<Bin>,
}

pub(super) struct Dimension {
    pub(super) parameter: usize,
    pub(super) strata: Strata,
    levels: Option<u64>,
    /// Where it is a choice, which is drawn by its place in the list.
    pub(super) choice: Option<Parameter>,
}

impl Dimension {
    pub(super) fn coordinate(&self, point: &[f64]) -> f64 {
        let value = point[self.parameter];
        self.choice.as_ref().map_or(value, |choice| choice.domain.place_of(&choice.variable, value) as f64)
    }
}

/// One response along one dimension.
pub(super) struct Effect {
    pub(super) response: usize,
    pub(super) dimension: usize,
    /// The positions in each bin, and the responses.
    pub(super) bins: Vec<[Bin; 2]>,
    /// Some of the points, unless they are on a grid.
    pub(super) sample: Vec<(f64, f64)>,
}

impl Effect {
    /// From the lowest mean of a bin to the highest.
    pub(super) fn reach(&self) -> f64 {
        let [low, high] = ends_of(self.bins.iter().map(|[_, values]| values.mean()));
        high - low
    }
}

/// One response over two dimensions.
pub(super) struct Map {
    pub(super) response: usize,
    pub(super) dimensions: [usize; 2],
    pub(super) sides: [usize; 2],
    /// The second dimension changes fastest.
    pub(super) bins: Vec<Bin>,
}

impl Survey {
    /// Of the points whose status is `ok`.
    pub(super) fn of(run: Run, records: &mut dyn Records) -> Result<Survey, Halt> {
        let mut survey = Survey::plan(run, records)?;
        let points = run.findings.evaluations;
        let most_sampled = if survey.is_grid { 0 } else { MOST_SAMPLED / survey.effects.len().max(1) as u64 };
        // A design's first points are spread over all of it, but a table may be sorted.
        let is_table = matches!(run.study.experiment_as::<Sweep>()?.layout, Layout::Table(_));
        let stride = if is_table { points.div_ceil(most_sampled.max(1)).max(1) } else { 1 };
        run.for_each_row(records, &mut |row| {
            if row.status == "ok" {
                survey.add(&row, row.index < most_sampled * stride && row.index % stride == 0);
            }
            Ok(())
        })?;
        Ok(survey)
    }

    fn plan(run: Run, records: &mut dyn Records) -> Result<Survey, Halt> {
        let design = match &run.study.experiment_as::<Sweep>()?.layout {
            Layout::Grid(design) | Layout::Drawn(design, _) => Some(design),
            Layout::Table(_) => None,
        };
        let levels = design.and_then(|design| design.grid_levels());
        let variables: Vec<_> = run.study.parameters.iter().map(|parameter| parameter.variable).collect();
        let mut ends: Vec<[f64; 2]> = variables.iter().map(|variable| [variable.min, variable.max]).collect();
        if design.is_none() || !variables.iter().all(|variable| variable.is_bounded()) {
            let mut seen = vec![Bin::EMPTY; ends.len()];
            run.for_each_row(records, &mut |row| {
                seen.iter_mut().zip(row.parameters).for_each(|(tally, &value)| tally.add(value));
                Ok(())
            })?;
            ends = seen.iter().map(Bin::ends).collect();
        }
        let mut dimensions: Vec<Dimension> = (0..ends.len())
            .map(|parameter| (parameter, levels.map(|levels| levels[parameter])))
            .filter(|&(parameter, levels)| ends[parameter][0] < ends[parameter][1] && levels != Some(1))
            .map(|(parameter, levels)| {
                let own = &run.study.parameters[parameter];
                let (is_choice, count) = (own.domain.is_choice(), own.domain.count(&own.variable));
                let [low, high] =
                    count.filter(|_| is_choice).map_or(ends[parameter], |count| [0.0, (count - 1) as f64]);
                let is_listed = is_choice
                    || (own.domain == Domain::Whole
                        && !own.variable.log
                        && high - low < MOST_WHOLE_BINS as f64);
                let levels = levels.or(is_listed.then_some((high - low) as u64 + 1));
                let strata = Strata::new([low, high], own.variable.log, levels);
                Dimension { parameter, strata, levels, choice: is_choice.then(|| own.clone()) }
            })
            .collect();
        let varied = dimensions.len();
        dimensions.truncate(MOST_PANELS);

        let (points, responses) =
            (run.findings.evaluations, run.findings.detail.responses(run.findings).len());
        let earlier_times = timed_outputs(&run.study.evaluator.response_times())
            .into_iter()
            .flat_map(|columns| columns.start..columns.end - 1);
        let earlier_times = BTreeSet::from_iter(earlier_times);
        let featured: Vec<usize> =
            (0..responses).filter(|response| !earlier_times.contains(response)).collect();
        let effect = |(response, dimension): (usize, usize)| {
            let most = if varied == 1 { 400 } else { 60 };
            let scattered = if varied == 1 { points } else { (points / 40).clamp(4, 30) };
            let bins = dimensions[dimension].levels.unwrap_or(scattered).min(most) as usize;
            Effect { response, dimension, bins: vec![[Bin::EMPTY; 2]; bins], sample: Vec::new() }
        };
        let effects =
            featured.iter().flat_map(|&response| (0..dimensions.len()).map(move |at| (response, at)));
        let effects = effects.take(MOST_PANELS).map(effect).collect();

        let paired = varied.min(MOST_PAIRED);
        let pairs = || (0..paired).flat_map(move |x| (x + 1..paired).map(move |y| [x, y]));
        let maps: Vec<_> = featured
            .iter()
            .flat_map(|&response| pairs().map(move |pair| (response, pair)))
            .take(MOST_MAPS)
            .collect();
        let longest = (MOST_PATCHES / maps.len().max(1)).isqrt() as u64;
        let scattered = (points / if varied == 2 { 4 } else { 16 }).isqrt().max(2);
        let map = |(response, pair): (usize, [usize; 2])| {
            let sides = pair.map(|at| dimensions[at].levels.unwrap_or(scattered).min(longest) as usize);
            Map { response, dimensions: pair, sides, bins: vec![Bin::EMPTY; sides[0] * sides[1]] }
        };
        let maps = maps.into_iter().map(map).collect();
        let totals = vec![Bin::EMPTY; responses];
        Ok(Survey { is_grid: levels.is_some(), varied, dimensions, effects, maps, featured, totals })
    }

    fn add(&mut self, row: &Row, is_sampled: bool) {
        let mut positions = [0.0; MOST_PANELS];
        for (position, dimension) in positions.iter_mut().zip(&self.dimensions) {
            *position = dimension.strata.position(dimension.coordinate(row.parameters));
        }
        self.totals.iter_mut().zip(row.responses).for_each(|(total, &value)| total.add(value));
        for effect in &mut self.effects {
            let (position, value) = (positions[effect.dimension], row.responses[effect.response]);
            let index = bin(position, effect.bins.len());
            effect.bins[index][0].add(position);
            effect.bins[index][1].add(value);
            if is_sampled {
                effect.sample.push((self.dimensions[effect.dimension].coordinate(row.parameters), value));
            }
        }
        for map in &mut self.maps {
            let along = |side: usize| bin(positions[map.dimensions[side]], map.sides[side]);
            map.bins[along(0) * map.sides[1] + along(1)].add(row.responses[map.response]);
        }
    }
}
