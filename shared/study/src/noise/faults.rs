//! Measurements that an error model cannot take, in words.

use sinodal_config::wording::number;
use sinodal_config::{Checked, Field, Reported};
use sinodal_expr::{Excerpt, Graph, Input};
use sinodal_formats::sheet::Limit;
use sinodal_problem::Disturbance;
use sinodal_stats::{Family, Measurement, Scale};

use super::{Argument, Criterion, ErrorModel, OutputNoise, Score};

/// What is wrong with a value, as the end of a sentence, and the mend.
pub(crate) type Objection = (String, &'static str);

impl<'a> ErrorModel<'a> {
    /// A cell's measurement, where the error model of `output` can give it.
    pub(crate) fn admit(
        &self,
        output: usize,
        value: f64,
        limit: Option<Limit>,
    ) -> Result<Measurement, Objection> {
        let noise = self.noise_of(output);
        let refuse = |needs: &str, help| Err((format!("{} needs {needs}", self.name_of(output)), help));
        if limit.is_some() && self.criterion != Criterion::Likelihood {
            let help =
                "under [objective], write likelihood = \"normal\" or \"log-normal\"; or blank the cell";
            return Err(("a censored value counts only under a likelihood".to_owned(), help));
        }
        if noise.scale != Scale::Linear && value <= 0.0 {
            let help = match self.criterion {
                Criterion::Score(Score::LogNse) => "leave such rows out with weights = \"observed > 0\"",
                _ => {
                    "write a value under the limit of detection as `<0.5`, or leave such rows out with weights = \"observed > 0\""
                }
            };
            return refuse("positive values", help);
        }
        if noise.family.is_count() && (value < 0.0 || value.fract() != 0.0) {
            return refuse(
                "counts, which are whole and not negative",
                "give the raw counts, and put any scale into the model; or use another likelihood",
            );
        }
        let Some(Limit { is_below, is_inclusive }) = limit else { return Ok(Measurement::Exact(value)) };
        // A count that is at most 5 is below 6.
        let widening = f64::from(is_inclusive && noise.family.is_count());
        match is_below {
            true if noise.family.is_count() && value + widening == 0.0 => {
                refuse("counts, and none is below 0", "write 0")
            }
            true => Ok(Measurement::Below(value + widening)),
            false if value - widening < 0.0 && noise.family.is_count() => {
                refuse("counts, and every one is 0 or more", "blank the cell")
            }
            false => Ok(Measurement::Above(value - widening)),
        }
    }

    /// Why a count cannot be out of so many `trials`, if it cannot.
    pub(crate) fn object_to_trials(
        &self,
        output: usize,
        measurement: Measurement,
        trials: f64,
    ) -> Option<Objection> {
        let least = match measurement {
            Measurement::Exact(count) => count,
            Measurement::Above(limit) => limit + 1.0,
            Measurement::Below(_) => 0.0,
        };
        let is_impossible =
            self.noise_of(output).family == Family::Binomial && (least > trials || trials.fract() != 0.0);
        let help = "give the number of successes here, and the whole number of trials as `trials`";
        is_impossible.then(|| (format!("it cannot be a count out of {} trials", number(trials)), help))
    }

    /// The key that gives an output's argument in `slot`, and the mend where its value is not positive.
    pub(crate) fn argument_key(&self, output: usize, slot: usize) -> (&'static str, &'static str) {
        let argument = self.arguments_of(output)[slot].unwrap_or(Argument::Sigma);
        let help = match argument {
            Argument::Sigma if self.criterion == Criterion::Likelihood => {
                "a sigma must be positive for every measurement; add a constant part, as in \"a + b * predicted\", or give such rows a weight of 0"
            }
            Argument::Sigma => {
                "sigmas and weights must be positive for every measurement; a floor helps, as in \"max(0.1 * abs(observed), 0.01)\""
            }
            _ => "it must be positive for every measurement; mend it, or give such rows a weight of 0",
        };
        (argument.key().name, help)
    }

    /// Where an output's argument in `slot` is written, or else its weight.
    pub(crate) fn argument_field(&self, output: usize, slot: usize) -> Option<Field<'a>> {
        let written =
            self.arguments_of(output)[slot].and_then(|argument| self.arguments[argument as usize].of(output));
        written.map(|(field, _)| *field).or(self.weight_field(output))
    }

    /// For a study whose weights leave out all that it has of `output` and of every other.
    pub(crate) fn report_no_weight(&self, output: usize) -> Reported {
        let weights = self.weight_field(output).expect("only a weight that is written can be 0");
        weights.error("every measurement has a weight of 0", "give at least one a positive weight")
    }

    /// The weight of a synthetic measurement at each of `times`.
    pub(crate) fn weights_at(&self, noise: &OutputNoise, times: &[f64], graph: &Graph) -> Checked<Vec<f64>> {
        let Some(field) = self.weight_field(noise.output) else { return Ok(vec![1.0; times.len()]) };
        if graph.inputs_of(&[noise.weight]).contains(&Input::Observed) {
            // A sum of squares has its weights in its sigmas, which each replicate computes anew.
            let message =
                format!("here {} cannot read `observed`, since the data are yet to be made", field.name());
            return match self.criterion {
                Criterion::Residuals { .. } => Ok(vec![1.0; times.len()]),
                _ => Err(field.error(message, "write it with `t` and constants")),
            };
        }
        let (formula, mut scratch) = (Excerpt::new(graph, &[noise.weight]), Vec::new());
        let weight_at = |&time: &f64| match formula
            .evaluate(&|_| time, &mut scratch)
            .next()
            .unwrap_or(f64::NAN)
        {
            weight if weight >= 0.0 && weight.is_finite() => Ok(weight),
            weight => {
                let message =
                    format!("{} is {} at t = {}, not 0 or more", field.name(), number(weight), number(time));
                Err(field.error(message, "keep it finite and not negative at every time"))
            }
        };
        times.iter().map(weight_at).collect()
    }

    /// A likelihood draws synthetic data from its own noise, or else takes a `disturbance`, written at `place`.
    pub(crate) fn check_synthetic(
        &self,
        noises: &[OutputNoise],
        disturbance: Option<Disturbance>,
        place: Option<Field>,
        names: &[&str],
    ) -> Checked<()> {
        let Some(likelihood) = self.field.filter(|_| self.criterion == Criterion::Likelihood) else {
            return Ok(());
        };
        for &OutputNoise { output, noise, arguments, .. } in noises {
            let (place, name) = (place.unwrap_or(likelihood), names[output]);
            match disturbance {
                Some(disturbance) if noise.family.is_count() && disturbance.level > 0.0 => {
                    let message = format!(
                        "`{name}` has {}, and with this noise its values would be no counts",
                        self.name_of(output)
                    );
                    return Err(
                        place.key_error(message, "remove `noise`, and the likelihood draws the counts")
                    );
                }
                None if arguments[0].is_none() && !noise.family.is_count() => {
                    let message = format!(
                        "the sigma of `{name}` is left to be estimated, so no data can be drawn with it"
                    );
                    let help = "give `sigma` under [objective], as a number or a free parameter with a truth; or add `noise` under [data]";
                    return Err(place.key_error(message, help));
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn weight_field(&self, output: usize) -> Option<Field<'a>> {
        self.weights.of(output).map(|(field, _)| *field)
    }
}
