//! The error model, as `[objective]` writes it: how each measurement counts.

mod by_output;
mod faults;
mod lowering;

use std::sync::Arc;

use by_output::ByOutput;
pub(crate) use lowering::{NoiseNames, OutputNoise};
use sinodal_config::keys::Declaration;
use sinodal_config::keys::shape::{AnyShape, Choice, Expression, Named};
use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Field, Formula, Table, keys, later_of};
use sinodal_method::{Form, Kge, Likelihood};
use sinodal_stats::{Family, Noise, Scale};

keys! { pub(crate) KEYS:
    /// The error model whose negative log density is the objective: one name, or a table of them by output.
    LIKELIHOOD = "likelihood": Either(&[&LIKELIHOOD_NAME, &Named(&LIKELIHOOD_NAME)]);
    /// In place of a likelihood, an efficiency: the objective is one minus it.
    SCORE = "score": Choice<Score>(SCORES);
    /// What each residual is divided by, as one expression or a table by output. A likelihood estimates one that is left out.
    SIGMA = "sigma": Either(BY_OUTPUT) = 1;
    /// The degrees of freedom of a `student` likelihood.
    DEGREES = "degrees": Either(BY_OUTPUT);
    /// The k of a `negative-binomial` likelihood, whose variance is m + m^2 / k.
    DISPERSION = "dispersion": Either(BY_OUTPUT);
    /// How many trials each count of a `binomial` likelihood is out of.
    TRIALS = "trials": Either(BY_OUTPUT);
    /// Whether the sigmas are true standard deviations, so that standard errors are not scaled to the fit.
    SIGMA_KNOWN = "sigma_known": Boolean = false;
    /// What multiplies each measurement's term, as one expression or a table by output. 0 leaves it out.
    WEIGHTS = "weights": Either(BY_OUTPUT) = 1;
    /// The power of each residual's size.
    NORM = "norm": Number(at_least(1.0)) = 2;
}

const BY_OUTPUT: &[AnyShape] = &[&Expression, &Named(&Expression)];
const LIKELIHOOD_NAME: Choice<Noise> = Choice(LIKELIHOODS);
const NORMAL: Noise = linear(Family::Normal);
const LOG_NORMAL: Noise = Noise { family: Family::Normal, scale: Scale::Log };
const LIKELIHOODS: &[(&str, Noise)] = &[
    ("normal", NORMAL),
    ("laplace", linear(Family::Laplace)),
    ("log-normal", LOG_NORMAL),
    ("student", linear(Family::Student)),
    ("poisson", linear(Family::Poisson)),
    ("negative-binomial", linear(Family::NegativeBinomial)),
    ("binomial", linear(Family::Binomial)),
];
const SCORES: &[(&str, Score)] = &[("nse", Score::Nse), ("log-nse", Score::LogNse), ("kge", Score::Kge)];

const fn linear(family: Family) -> Noise {
    Noise { family, scale: Scale::Linear }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Score {
    Nse,
    LogNse,
    Kge,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Criterion {
    Residuals { norm: f64 },
    Likelihood,
    Score(Score),
}

impl Criterion {
    /// Of the right kind and size for a method to object to, though it holds no data.
    pub(crate) fn form(self, observations: usize, priors: usize) -> Form {
        match self {
            Criterion::Residuals { norm } => Form::of_residuals(observations, priors, norm),
            Criterion::Score(Score::Nse | Score::LogNse) => Form::of_residuals(observations, priors, 2.0),
            Criterion::Score(Score::Kge) => Form::Kge(Arc::new(Kge::new(Vec::new()))),
            Criterion::Likelihood => Form::Likelihood(Arc::new(Likelihood::new(Vec::new(), 0, Vec::new()))),
        }
    }
}

/// An argument of a noise, by its place in [`ErrorModel::arguments`].
#[derive(Clone, Copy, PartialEq)]
enum Argument {
    Sigma,
    Degrees,
    Dispersion,
    Trials,
}

impl Argument {
    const ALL: [Argument; 4] = [Argument::Sigma, Argument::Degrees, Argument::Dispersion, Argument::Trials];

    fn key(self) -> Declaration {
        [*SIGMA, *DEGREES, *DISPERSION, *TRIALS][self as usize]
    }

    fn of(family: Family) -> [Option<Argument>; 2] {
        match family {
            Family::Normal | Family::Laplace => [Some(Argument::Sigma), None],
            Family::Student => [Some(Argument::Sigma), Some(Argument::Degrees)],
            Family::Poisson => [None, None],
            Family::NegativeBinomial => [Some(Argument::Dispersion), None],
            Family::Binomial => [Some(Argument::Trials), None],
        }
    }

    /// How a study might write it.
    fn example(self) -> &'static str {
        match self {
            Argument::Sigma => "write sigma = 0.5, or the name of a free parameter",
            Argument::Degrees => "write degrees = 4, or the name of a free parameter",
            Argument::Dispersion => {
                "write dispersion = \"k\", with k = { min = 0.1, max = 1000, scale = \"log\" } under [parameters]"
            }
            Argument::Trials => "write trials = 20, or the name of a column, as in trials = \"n\"",
        }
    }
}

pub(crate) struct ErrorModel<'a> {
    pub(crate) criterion: Criterion,
    /// The `likelihood` or `score` key.
    pub(crate) field: Option<Field<'a>>,
    pub(crate) sigma_known: bool,
    likelihoods: ByOutput<'a, Noise>,
    arguments: [ByOutput<'a, Formula<'a>>; 4],
    weights: ByOutput<'a, Formula<'a>>,
}

impl<'a> ErrorModel<'a> {
    pub(crate) fn has_weights(&self) -> bool {
        self.weights.field.is_some()
    }

    /// For a study with data. `outputs` are the names of the model's.
    pub(crate) fn read(table: &Table<'a>, outputs: Checked<&[&str]>) -> Checked<ErrorModel<'a>> {
        let remedy = "a score takes the place of a likelihood: keep one of them";
        let chosen =
            table.get(LIKELIHOOD).and_then(|likelihood| later_of(likelihood, table.get(SCORE)?, remedy));
        let (likelihood, score) = chosen.inspect_err(|_| table.pass_over(KEYS))?;
        let field = likelihood.or(score);
        let applies = |argument| score.is_none() && (likelihood.is_some() || argument == Argument::Sigma);
        let [sigma, degrees, dispersion, trials] = Argument::ALL.map(|argument| {
            let written = if applies(argument) { table.get(argument.key())? } else { None };
            ByOutput::read(written, outputs, Field::row_formula)
        });
        let weights =
            table.get(WEIGHTS).and_then(|weights| ByOutput::read(weights, outputs, Field::row_formula));
        let likelihoods = ByOutput::read(likelihood, outputs, |field| field.choice(LIKELIHOODS));
        let (criterion, sigma_known, reason) = match (likelihood, score) {
            (Some(_), _) => (Ok(Criterion::Likelihood), Ok(true), "to a likelihood"),
            (_, Some(score)) => (SCORE.read(score).map(Criterion::Score), Ok(false), "to a score"),
            _ => {
                let criterion = table.value(NORM).map(|norm| Criterion::Residuals { norm });
                for argument in &Argument::ALL[1..] {
                    if let Ok(Some(field)) = table.get(argument.key()) {
                        let message =
                            format!("{} belongs to a likelihood, and this study has none", field.name());
                        field.key_error(
                            message,
                            format!("add likelihood = {:?}, or remove it", likelihood_with(*argument)),
                        );
                    }
                }
                (criterion, table.value(SIGMA_KNOWN), "")
            }
        };
        table.set_aside(KEYS, field, reason);
        Ok(ErrorModel {
            criterion: criterion?,
            field,
            sigma_known: sigma_known?,
            likelihoods: likelihoods?,
            arguments: [sigma?, degrees?, dispersion?, trials?],
            weights: weights?,
        })
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &Formula<'a>> {
        let keys = self.arguments.iter().chain([&self.weights]);
        keys.flat_map(|key| &key.entries).map(|(_, formula)| formula)
    }

    /// An output that a table of likelihoods leaves out is normal.
    fn noise_of(&self, output: usize) -> Noise {
        match self.criterion {
            Criterion::Score(Score::LogNse) => LOG_NORMAL,
            _ => self.likelihoods.of(output).map_or(NORMAL, |(_, noise)| *noise),
        }
    }

    fn arguments_of(&self, output: usize) -> [Option<Argument>; 2] {
        match self.criterion {
            Criterion::Score(_) => [None, None],
            _ => Argument::of(self.noise_of(output).family),
        }
    }

    /// What a message calls an output's error model.
    fn name_of(&self, output: usize) -> String {
        match (self.criterion, self.field) {
            (Criterion::Score(_), Some(field)) => format!("the score {}", quoted(&field.as_written())),
            _ => format!("a `{}` likelihood", likelihood_named(|noise| noise == self.noise_of(output))),
        }
    }

    /// Each argument that is written must have a use, and each that has a use but no default must be written.
    pub(crate) fn check_keys(&self, measured: &[usize], names: &[&str]) -> Checked<()> {
        let mut outcome = Ok(());
        self.likelihoods.warn_of_unmeasured(measured);
        for argument in Argument::ALL {
            let (key, takes) = (&self.arguments[argument as usize], |output| {
                self.arguments_of(output).contains(&Some(argument))
            });
            key.warn_of_unmeasured(measured);
            let serves_some = !key.is_table() && measured.iter().any(|&output| takes(output));
            for &output in measured {
                match (key.of(output), self.field) {
                    (Some((field, _)), cause) if !takes(output) && !serves_some => {
                        field.set_aside(cause, &format!("to {}", self.name_of(output)))
                    }
                    (None, Some(cause)) if takes(output) && argument != Argument::Sigma => {
                        let (name, key) = (self.name_of(output), argument.key().name);
                        let message = format!("`{}` has {name}, which needs `{key}`", names[output]);
                        outcome = Err(cause.error(message, argument.example()));
                    }
                    _ => {}
                }
            }
        }
        self.weights.warn_of_unmeasured(measured);
        outcome
    }

    pub(crate) fn describe(&self, measured: &[usize], names: &[&str]) -> String {
        let default = |key: Declaration| key.default().map_or(String::new(), |default| default.to_string());
        let mut text = match self.criterion {
            Criterion::Residuals { norm: 2.0 } => "least squares".to_owned(),
            Criterion::Residuals { norm } => format!("norm {norm}"),
            Criterion::Likelihood => {
                format!("likelihood {}", self.likelihoods.as_written(measured, names, "normal"))
            }
            Criterion::Score(_) => format!("one minus {}", self.name_of(0)),
        };
        for argument in Argument::ALL {
            let takes = |output: &usize| self.arguments_of(*output).contains(&Some(argument));
            let outputs: Vec<usize> = measured.iter().copied().filter(takes).collect();
            if !outputs.is_empty() {
                let left_out = if self.criterion == Criterion::Likelihood {
                    "estimated".to_owned()
                } else {
                    default(argument.key())
                };
                let written = self.arguments[argument as usize].as_written(&outputs, names, &left_out);
                text += &format!(", {} = {written}", argument.key().name);
            }
        }
        if self.weights.field.is_some() {
            text += &format!(", weights = {}", self.weights.as_written(measured, names, &default(*WEIGHTS)));
        }
        text
    }
}

fn likelihood_named(is_wanted: impl Fn(Noise) -> bool) -> &'static str {
    LIKELIHOODS.iter().find(|(_, noise)| is_wanted(*noise)).map_or("", |(name, _)| name)
}

fn likelihood_with(argument: Argument) -> &'static str {
    likelihood_named(|noise| Argument::of(noise.family).contains(&Some(argument)))
}
