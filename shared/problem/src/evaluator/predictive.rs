//! What the draws of a posterior predict: the model's values, new measurements, and the bands that hold them.

use sinodal_method::{Answer, Failure, UNDEFINED, Want};
use sinodal_stats::{Family, Measurement, Stream};

use super::Evaluator;
use super::arguments::Source;
use super::bands::{Band, Forecast, nearest};
use super::course::Course;
use super::gauge::{Gauge, Spot};
use super::machinery::Machinery;
use crate::description::Reading;

/// Where to predict.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Places {
    /// At each observation, held out or not.
    Data,
    /// At each time of each series of the forecast.
    Forecast,
}

impl Machinery {
    fn at_data(&self) -> &(Gauge, Vec<Spot>) {
        self.at_data.get_or_init(|| {
            let (mut readings, mut spots) = (Vec::new(), Vec::new());
            for (index, observation) in self.problem.observations.iter().enumerate() {
                let mut read = |node| {
                    readings.push(Reading { node, condition: observation.condition, at: observation.at });
                    readings.len() - 1
                };
                let reading = read(self.problem.observable_of(observation).value);
                let solved = self.sources[observation.observable].each_ref().map(|source| match source {
                    &Source::Solved(node) => Some(read(node)),
                    _ => None,
                });
                spots.push(Spot { reading, like: Some((index, observation.condition)), solved });
            }
            (Gauge::new(&self.problem, readings, self.simd), spots)
        })
    }
}

impl Evaluator {
    pub fn place_count(&self, places: Places) -> usize {
        match places {
            Places::Data => self.description().observations.len(),
            Places::Forecast => {
                self.machinery.forecast.as_ref().map_or(0, |own| own.series.len() * own.along.len())
            }
        }
    }

    /// For each draw, the model's value at every place, and then a new measurement at each. `stream` gives each draw's
    /// randomness, by its index.
    pub fn predict_draws(
        &self,
        places: Places,
        draws: &[&[f64]],
        stream: &dyn Fn(usize) -> Stream,
    ) -> Vec<Result<Vec<f64>, Failure>> {
        match (places, &self.machinery.forecast) {
            (Places::Data, _) => {
                let (gauge, spots) = self.machinery.at_data();
                self.predict_at((gauge, spots), draws, stream)
            }
            (Places::Forecast, Some(course)) => {
                self.predict_at((&course.gauge, &self.spots_of(course)), draws, stream)
            }
            (Places::Forecast, None) => vec![Ok(Vec::new()); draws.len()],
        }
    }

    /// `bands` are those of [`Places::Forecast`].
    pub fn forecast_of(&self, bands: &[Band]) -> Option<Forecast> {
        let course = self.machinery.forecast.as_ref()?;
        Some(self.named(course, bands.chunks(course.along.len()).map(<[Band]>::to_vec).collect()))
    }

    /// Of the exact measurements that are held out, or else of the others: how many lie within these bands of
    /// [`Places::Data`], and how many have one.
    pub fn count_within(&self, bands: &[Band], is_held_out: bool) -> [u64; 2] {
        let (problem, values, mut counts) = (self.description(), &self.data.values, [0; 2]);
        for (index, (observation, band)) in problem.observations.iter().zip(bands).enumerate() {
            let Measurement::Exact(observed) = values.measurements[index] else { continue };
            let is_share = problem.observable_of(observation).noise.family == Family::Binomial;
            let (value, [low, high]) =
                (if is_share { observed / values.fixed[index][0] } else { observed }, band.measurement);
            if observation.is_held_out == is_held_out && value.is_finite() && low <= high {
                counts = [counts[0] + u64::from((low..=high).contains(&value)), counts[1] + 1];
            }
        }
        counts
    }

    /// For each series of a course. `None` if the model fails at most of the draws.
    pub(super) fn drawn_bands(&self, course: &Course, draws: &[&[f64]]) -> Option<Vec<Vec<Band>>> {
        let stream = |index: usize| Stream::new(self.description().seed, "drawn curves", index as u64);
        let predicted = self.predict_at((&course.gauge, &self.spots_of(course)), draws, &stream);
        let rows: Vec<&[f64]> = predicted.iter().flatten().map(Vec::as_slice).collect();
        let by_series = || bands_of_draws(&rows).chunks(course.along.len()).map(<[Band]>::to_vec).collect();
        (2 * rows.len() > draws.len()).then(by_series)
    }

    fn spots_of(&self, course: &Course) -> Vec<Spot> {
        let (measured, mut spots) = (self.measurements_of(course), Vec::new());
        for series in &course.series {
            let own =
                [Some(series.condition), None].iter().find_map(|&own| measured.get(&(series.output, own)));
            spots.extend(course.along.iter().enumerate().map(|(row, &place)| Spot {
                reading: series.first + row,
                like: own.map(|own| (nearest(own, place), series.condition)),
                solved: series.first_of_arguments.map(|first| first.map(|first| first + row)),
            }));
        }
        spots
    }

    fn predict_at(
        &self,
        (gauge, spots): (&Gauge, &[Spot]),
        draws: &[&[f64]],
        stream: &dyn Fn(usize) -> Stream,
    ) -> Vec<Result<Vec<f64>, Failure>> {
        let points: Vec<&[f64]> =
            draws.iter().map(|draw| &draw[..self.description().parameters.len()]).collect();
        let mut scratch = Vec::new();
        let predict = |(index, reply): (usize, Result<Answer, Failure>)| {
            let Answer::Terms(mut read) = reply? else { unreachable!("a gauge gives what it is asked for") };
            read.iter_mut().filter(|value| **value == UNDEFINED).for_each(|value| *value = f64::NAN);
            // Every place has the same random numbers, which keeps a band smooth. The first call makes a block of them.
            let (draw, mut common) = (draws[index], stream(index));
            common.bits();
            let mut measure = |spot: &Spot| {
                let Some((like, condition)) = spot.like else { return f64::NAN };
                let (model, solved) =
                    (read[spot.reading], spot.solved.map(|at| at.map_or(f64::NAN, |at| read[at])));
                let sigma = |output| self.drawn_sigma(draw, output);
                let (noise, [first, second]) =
                    self.noise_like(like, (condition, model), solved, (draw, &sigma), &mut scratch);
                let new = noise.draw(model, [first * self.sigma_factor(draw), second], &mut common.clone());
                let new = if noise.family == Family::Binomial { new / first } else { new };
                super::simulating::portable(new)
            };
            Ok(spots.iter().map(|spot| read[spot.reading]).chain(spots.iter().map(&mut measure)).collect())
        };
        gauge.answer(Want::Terms, &points).into_iter().enumerate().map(predict).collect()
    }
}

/// The median and the central 95% at each place, from what [`Evaluator::predict_draws`] gives. A band is withheld
/// where more than its own tail of the draws have no value.
pub fn bands_of_draws(rows: &[&[f64]]) -> Vec<Band> {
    const TAIL: f64 = 0.025;
    let (places, mut values) = (rows.first().map_or(0, |row| row.len() / 2), Vec::new());
    let mut ends_and_median = |column: usize| {
        values.clear();
        values.extend(rows.iter().map(|row| row[column]).filter(|value| !value.is_nan()));
        if (values.len() as f64) < (1.0 - TAIL) * rows.len() as f64 {
            return [f64::NAN; 3];
        }
        // Values that were drawn, so that the ends for a count are whole.
        let (outer, last) = ((TAIL * (values.len() - 1) as f64) as usize, values.len() - 1);
        [outer, last - outer, last / 2].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1)
    };
    let band = |place: usize| {
        let ([low, high, model], [new_low, new_high, _]) =
            (ends_and_median(place), ends_and_median(places + place));
        Band { model, curve: [low, high], measurement: [new_low, new_high] }
    };
    (0..places).map(band).collect()
}
