//! A model, an objective and a method of search, in the words of a thesis.

use std::collections::BTreeSet;

use sinodal_model::Solver;
use sinodal_problem::{Data, Disturbance, DisturbanceKind, Evaluator, Loss, Objective, Problem, SystemKind};
use sinodal_stats::{Family, Noise, Scale};

use crate::listed;
use crate::wording::{count, counted, significant};

/// `None` where there is no model.
pub fn model(problem: &Problem) -> Option<String> {
    let equations = |number: usize, kind: &str| match number {
        1 => format!("one {kind} equation"),
        _ => format!("a system of {} {kind} equations", count(number as u64)),
    };
    let (what, options) = match &problem.system.kind {
        SystemKind::Formula if problem.system.outputs.is_empty() => return None,
        SystemKind::Formula => ("given by explicit formulas".to_owned(), None),
        SystemKind::Map(map) => (equations(map.update.len(), "difference"), None),
        SystemKind::Ode(ode, options) => (equations(ode.update.len(), "ordinary differential"), Some(options)),
        SystemKind::Network(_, options) => (
            "a reaction network in SBML (Hucka et al. 2003), posed as a PEtab problem (Schmiester et al. 2021)".to_owned(),
            Some(options),
        ),
        SystemKind::Simulated { simulator, .. } => (simulator.in_words().to_owned(), None),
    };
    let conditions = match problem.conditions.len() as u64 {
        1 => String::new(),
        several => format!(" It was run under {}.", counted(several, "condition")),
    };
    const EXPLICIT: &str = "an explicit Runge-Kutta method of order 5(4) (Tsitouras 2011)";
    const STIFF: &str = "the Rosenbrock method Rodas5P (Steinebach 2023)";
    let solution = options.map_or(String::new(), |options| {
        let solver = match options.solver {
            Solver::Explicit => EXPLICIT.to_owned(),
            Solver::Stiff => STIFF.to_owned(),
            Solver::Auto => format!("{EXPLICIT}, or with {STIFF} if it proved stiff"),
        };
        format!(
            " It was integrated with {solver}, at a relative tolerance of {}.",
            significant(options.rtol, 3)
        )
    });
    Some(format!("The model was {what}.{solution}{conditions}"))
}

/// `None` where there are none.
pub fn data(problem: &Problem) -> Option<String> {
    let Objective::Data { data, .. } = &problem.objective else { return None };
    let mut outputs: Vec<usize> =
        problem.observations.iter().map(|each| problem.observable_of(each).output).collect();
    outputs.dedup();
    let outputs = listed(outputs.into_iter().map(|output| problem.system.outputs[output].name.clone()));
    let all = problem.observations.len() as u64;
    let mut text = match data {
        Data::Measured(_) => format!("The data were {} of {outputs}", counted(all, "measurement")),
        Data::Synthetic(synthetic) => {
            let noise = match synthetic.disturbance {
                Some(disturbance) => format!("with {}", noise(disturbance)),
                None if problem.loss() == Some(&Loss::Likelihood) => {
                    "with noise from the error model".to_owned()
                }
                None => "without noise".to_owned(),
            };
            format!(
                "The data were {} of {outputs}, made by the model at known parameters, {noise}",
                counted(all, "synthetic value")
            )
        }
    };
    if let Data::Measured(measurements) = data
        && let censored @ 1.. = measurements.iter().filter(|each| each.is_censored()).count()
    {
        text += &format!(", {} of them censored", count(censored as u64));
    }
    if let held_out @ 1.. = problem.observations.iter().filter(|each| each.is_held_out).count() {
        text += &format!(", with {} held out of the objective", count(held_out as u64));
    }
    Some(text + ".")
}

/// As "normal noise of 5%".
pub fn noise(Disturbance { kind, level, .. }: Disturbance) -> String {
    let percent = significant(100.0 * level, 6);
    match kind {
        DisturbanceKind::Normal => format!("normal noise of standard deviation {level}"),
        DisturbanceKind::RelativeNormal => format!("normal noise of {percent}%"),
        DisturbanceKind::RelativeUniform => format!("uniform noise of up to {percent}%"),
    }
}

/// To follow "The objective is". `written` gives the text of a key of `[objective]`. `None` without an objective.
pub fn objective(evaluator: &Evaluator, written: &dyn Fn(&str) -> Option<String>) -> Option<String> {
    let problem = evaluator.description();
    let loss = match &problem.objective {
        Objective::None => return None,
        Objective::Scalar { maximize, constraints, .. } => {
            let (key, better) = if *maximize { ("maximize", "higher") } else { ("minimize", "lower") };
            let what =
                written(key).map_or("the study's own expression".to_owned(), |text| format!("`{text}`"));
            let under = match constraints.len() as u64 {
                0 => String::new(),
                number => format!(", under {}", counted(number, "constraint")),
            };
            return Some(format!("{what}{under}, where {better} is better"));
        }
        Objective::Data { loss, .. } => loss,
    };
    let weighting = match (evaluator.is_weighted(), written("sigma").filter(|_| written("weights").is_none()))
    {
        (false, _) => String::new(),
        (true, Some(sigma)) => format!(", each first divided by a sigma of `{sigma}`"),
        (true, None) => ", each first divided by its sigma".to_owned(),
    };
    let misfit = match loss {
        Loss::Residuals { norm: 2.0 } => {
            format!("the sum of the squared differences between model and data{weighting}")
        }
        Loss::Residuals { norm: 1.0 } => {
            format!("the sum of the absolute differences between model and data{weighting}")
        }
        Loss::Residuals { norm } => {
            format!(
                "the sum of the absolute differences between model and data to the power {norm}{weighting}"
            )
        }
        Loss::Likelihood => format!("the negative log-likelihood of the data, under {}", errors(problem)),
        Loss::Nse => "one minus the Nash-Sutcliffe efficiency (Nash and Sutcliffe 1970)".to_owned(),
        Loss::LogNse(_) => {
            "one minus the Nash-Sutcliffe efficiency of the logarithms (Nash and Sutcliffe 1970)".to_owned()
        }
        Loss::Kge => "one minus the Kling-Gupta efficiency (Gupta et al. 2009)".to_owned(),
    };
    let is_score = matches!(loss, Loss::Nse | Loss::LogNse(_) | Loss::Kge);
    let misfit = misfit
        + if is_score && problem.system.observables.len() > 1 { ", averaged over the outputs" } else { "" };
    Some(match problem.parameters.iter().filter(|parameter| parameter.prior.is_some()).count() as u64 {
        0 => misfit,
        priors => format!("{misfit}, plus a penalty from {}", counted(priors, "prior")),
    })
}

/// What a problem with data assumes of them, as "independent normal errors".
pub fn errors(problem: &Problem) -> String {
    let mut seen = BTreeSet::new();
    let families = problem.system.observables.iter().map(|each| family(each.noise));
    format!("independent {} errors", listed(families.filter(|each| seen.insert(each.clone()))))
}

fn family(noise: Noise) -> String {
    let family = match noise.family {
        Family::Normal => "normal",
        Family::Laplace => "Laplace",
        Family::Student => "Student's t",
        Family::Poisson => "Poisson",
        Family::NegativeBinomial => "negative binomial",
        Family::Binomial => "binomial",
    };
    if noise.scale == Scale::Linear { family.to_owned() } else { format!("log-{family}") }
}

/// A method, or a step of `auto`, by its name in a summary.
pub fn search(name: &str) -> String {
    let words = match name {
        "auto" => "Sinodal's automatic choice of method",
        "lm" => "the Levenberg-Marquardt method (Levenberg 1944; Marquardt 1963; Moré 1978)",
        "gauss-newton" => "the Gauss-Newton method (Nocedal and Wright 2006)",
        "newton" => "Newton's method (Nocedal and Wright 2006)",
        "bfgs" => "the BFGS method (Nocedal and Wright 2006)",
        "gradient" => "steepest descent (Armijo 1966)",
        "cma-es" => "the evolution strategy CMA-ES (Hansen 2016)",
        "bremermann" => "a search along random directions (Bremermann 1970)",
        "ga" => "a genetic algorithm (Goldberg 1989)",
        "es" => "an evolution strategy (Beyer and Schwefel 2002)",
        "anneal" => "simulated annealing (Kirkpatrick et al. 1983)",
        "anneal-lm" => "a hybrid of simulated annealing and the Levenberg-Marquardt method (Alcolea 1999)",
        "linear-ls" => "linear least squares",
        "differentiate-data" => "a first estimate from the slopes of the data",
        "integrate-data" => "a first estimate from the integrals of the data",
        "one-step" => "a first estimate from predictions one step ahead",
        "multistart" => "short local searches from random points",
        "growing-spans" => "fits to growing spans of the data",
        "wide-search" => "a search over many orders of magnitude",
        "augmented-lagrangian" => "the augmented Lagrangian method (Hestenes 1969)",
        "projected-gradient" => "the projected gradient method (Bertsekas 1976)",
        "proximal" => "the proximal point method (Rockafellar 1976)",
        _ => return format!("the step `{name}`"),
    };
    words.to_owned()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_method_has_its_words() {
        for name in sinodal_method::METHOD_NAMES {
            assert!(!super::search(name).contains('`'), "{name}");
        }
    }
}
