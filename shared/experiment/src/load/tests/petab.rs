//! A problem with one state, whose likelihood is known in closed form.

use std::f64::consts::{LN_10, TAU};

use libm::{exp, log, log10};
use sinodal_config::{Bundle, Diagnostic};
use sinodal_method::{Answer, View, Want};
use sinodal_model::Simd;

use crate::Study;

macro_rules! files {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../../../tests/petab/", $name)))),*]
    };
}
pub(super) const FILES: [(&str, &str); 6] = files!(
    "problem.yaml",
    "model.xml",
    "parameters.tsv",
    "conditions.tsv",
    "observables.tsv",
    "measurements.tsv"
);
const NOMINAL: [f64; 6] = [0.5, 0.7, 2.0, 3.0, 1.5, 0.3];

fn load_with(edit: impl Fn(&str, &str) -> String, overrides: &[&str]) -> Result<Study, String> {
    let bundle = Bundle {
        entry: FILES[0].0.into(),
        files: FILES
            .iter()
            .map(|(name, text)| (name.to_string(), edit(name, text).as_bytes().into()))
            .collect(),
        overrides: overrides.iter().map(|text| text.to_string()).collect(),
    };
    Study::from_bundle(&bundle, Simd::Auto).map_err(|problems| Diagnostic::list(&problems))
}

fn load(from: &str, to: &str, overrides: &[&str]) -> Result<Study, String> {
    assert!(FILES.iter().any(|(_, text)| text.contains(from)), "no file has {from:?}");
    load_with(|_, text| text.replacen(from, to, 1), overrides)
}

/// The negative logarithms of the likelihood and of the priors.
fn closed_form(point: &[f64]) -> [f64; 2] {
    let &[decay, lag, basal, first, gain, noise] = point else { panic!() };
    let x = |start: f64, dose: f64, time: f64| {
        let rise = |span: f64| (1.0 - exp(-decay * span.max(0.0))) / decay;
        start * exp(-decay * time) + rise(time) + dose * rise(time - lag)
    };
    let normal = |miss: f64, sigma: f64| 0.5 * log(TAU * sigma * sigma) + 0.5 * miss * miss / (sigma * sigma);
    let laplace = |miss: f64, scale: f64| log(2.0 * scale) + miss.abs() / scale;
    let level = |value: f64, observed: f64, floor: f64| normal(value - observed, floor + 0.1 * value);
    let assay = |value: f64, observed: f64| laplace(log10(value / observed), noise) + log(observed * LN_10);
    let rest = basal / decay;
    let data = level(gain * rest, 5.5, noise)
        + level(gain * x(rest, 2.0, 2.0), 7.4, noise)
        + level(2.0 * x(rest, 5.0, 2.0), 9.1, 0.5)
        + level(gain * 6.0 / decay, 17.0, noise)
        + level(gain * x(first, 2.0, 3.0), 8.0, noise)
        + assay(x(0.0, 2.0, 4.0) + 4.0, 7.0)
        + assay(x(first, 2.0, 0.5) + 0.5, 3.5);
    let of_basal = normal(log(basal) - 0.5, 1.5) + log(basal);
    [data, normal(log10(decay), 2.0) + laplace(lag - 1.0, 3.0) + of_basal + log(8.0)]
}

#[test]
fn the_objective_and_its_gradient_are_those_of_the_closed_form() {
    let study = load("", "", &[]).unwrap();
    let (evaluator, problem) = (&study.evaluator, study.evaluator.minimization().unwrap());
    assert!(problem.exact_jacobian);
    assert_eq!(problem.variables[3].max, 8.0, "a uniform prior narrows the bounds");
    // The second settles slowly, and starts a state at zero.
    for point in [NOMINAL, [0.002, 0.3, 0.4, 0.0, 0.2, 2.0]] {
        let [data, priors] = closed_form(&point);
        let simulation = evaluator.simulate(&point).unwrap();
        assert!((simulation.log_likelihood.unwrap() + data).abs() < 1e-5);
        assert!((simulation.score.unwrap().objective - data - priors).abs() < 1e-5);

        let ask = |want| evaluator.answer(View::Whole, want, &[&point]).remove(0).unwrap();
        let (Answer::Terms(terms), Answer::Jacobian(jacobian)) = (ask(Want::Terms), ask(Want::Jacobian))
        else {
            panic!()
        };
        let slopes = problem.form.slopes(&terms);
        for (index, column) in jacobian.chunks(terms.len()).enumerate() {
            let found: f64 = column.iter().zip(&slopes).map(|(entry, slope)| entry * slope).sum();
            let step = 1e-5 * point[index].max(1e-3);
            let [below, above] = [-step, step].map(|step| {
                let mut moved = point;
                moved[index] += step;
                closed_form(&moved).iter().sum::<f64>()
            });
            let expected = (above - below) / (2.0 * step);
            assert!((found - expected).abs() < 1e-4 * expected.abs(), "{index}: {found} for {expected}");
        }
    }
}

#[test]
fn a_state_that_grows_without_end_has_no_steady_state_and_fails_alone() {
    let study = load("", "", &[]).unwrap();
    let endless = [0.0, 0.7, 2.0, 3.0, 1.5, 0.3];
    let ask = |points: &[&[f64]]| study.evaluator.answer(View::Whole, Want::Terms, points);
    let replies = ask(&[&endless, &NOMINAL]);
    assert_eq!(replies[0].as_ref().unwrap_err().0, "no-steady-state");
    assert_eq!(replies[1], ask(&[&NOMINAL])[0]);
}

#[test]
fn a_study_amends_the_parameter_table() {
    let overrides = ["parameters.gain=2", "parameters.decay.max=0.4", "parameters.cell={min=1,max=2}"];
    let study = load("", "", &overrides).unwrap();
    let names: Vec<&str> = study.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    assert_eq!(names, ["decay", "lag", "basal", "first", "noise", "cell"]);
    assert_eq!(study.parameters[0].variable.start, Some(0.4));
    assert_eq!(study.warnings[0].message, "no measurement or prior depends on `cell`");
}

#[test]
fn every_file_counts_in_the_fingerprint() {
    let original = load("", "", &[]).unwrap().fingerprint;
    for (from, to) in
        [("size=\"1", "size=\"2"), ("0;2", "0;3"), ("1\t5", "1\t6"), ("0.1 *", "0.2 *"), ("7.4", "7.5")]
    {
        assert_ne!(load(from, to, &[]).unwrap().fingerprint, original, "{from}");
    }
}

#[test]
fn faults_name_their_file_and_place() {
    for (from, to, expected) in [
        ("format_version: 1", "format_version: 3.0.0", "problem.yaml:1:17: PEtab version 3 is not supported"),
        ("problems:", "extensions: {sciml: {}}\nproblems:", "problem.yaml:3:14: the PEtab extension `sciml`"),
        ("[model.xml]", "[model.xml, more.xml]", "problem.yaml:4:29: more than one SBML model"),
        ("[model.xml]", "[model.xml", "this is not valid YAML"),
        ("[conditions.tsv]", "[absent.tsv]", "problem.yaml:5:23: cannot read `absent.tsv`"),
        (
            "  </model>",
            "<listOfEvents><evnt/></listOfEvents></model>",
            "model.xml:35:15: SBML core has no `evnt`",
        ),
        ("</listOfRules>", "</listOfRule>", "model.xml:34:5: this is not valid XML"),
        ("\testimate", "\testimat", "parameters.tsv:1:1: this table has no column `estimate`"),
        ("0.001\t10", "20\t10", "parameters.tsv:2:13: the `min` of `decay`, 20, is not below"),
        ("logNormal", "gamma", "parameters.tsv:4:22: `objectivePriorType` cannot be `gamma`"),
        ("1;3", "1;-3", "must be a location and a positive scale"),
        ("gain\tlog10", "lag\tlog10", "parameters.tsv:6:1: `lag` has two rows"),
        (
            "\tdose\t",
            "\tdoze\t",
            "conditions.tsv:1:20: neither the model nor an observable has `doze` (did you mean `dose`?)",
        ),
        ("\tdose\t", "\tlag\t", "`lag` is set by both a condition and the parameters"),
        ("rest\tbasal", "rest\tbasil", "conditions.tsv:2:6: unknown parameter `basil`"),
        ("x + time", "x + tim", "observables.tsv:3:11: `tim` is not defined"),
        ("5.5\tgain", "5.5\tgain;1", "measurements.tsv:2:22: `observableParameters` must be 1 value"),
        ("low\t4\t7", "low\t4\t0", "must be positive for an observable on a log scale"),
        ("low\t4\t7", "low\t-4\t7", "`time` must be 0 or more"),
        ("low\t4\t7", "lo\t4\t7", "unknown condition `lo`"),
        ("low\t4\t7", "\"low\t4\t7", "opens a quote"),
    ] {
        let problems = load(from, to, &[]).err().unwrap_or_default();
        assert!(problems.contains(expected), "{to}: {problems}");
    }
    for (key, expected) in [
        ("data.file=x.csv", "`data` does not apply to a PEtab problem"),
        ("parameters.decai=1", "did you mean `decay`?"),
        ("parameters.lag.prior={mean=1,sd=1}", "in the parameter table"),
    ] {
        let problems = load("", "", &[key]).err().unwrap_or_default();
        assert!(problems.contains(expected), "{key}: {problems}");
    }
}

#[test]
fn no_damage_to_a_file_causes_a_panic() {
    const INSERTS: [&str; 9] = ["", "\t", "\n", "\"", "é", ";", "-", "[", "inf"];
    for (damaged, text) in FILES {
        for (count, at) in (0..text.len()).step_by(text.len().div_ceil(100)).enumerate() {
            let edit = |name: &str, text: &str| match name == damaged {
                true => format!("{}{}{}", &text[..at], INSERTS[count % INSERTS.len()], &text[at + 1..]),
                false => text.to_owned(),
            };
            match load_with(edit, &[]) {
                Ok(study) => drop(crate::trial(&study)),
                Err(problems) => assert!(!problems.is_empty()),
            }
        }
    }
}

#[test]
fn what_has_no_bearing_on_the_mathematics_is_let_through() {
    let objective = |study: Study| study.evaluator.simulate(&NOMINAL).unwrap().score.unwrap().objective;
    let package = "xmlns:p='http://www.sbml.org/sbml/level3/version1";
    let sink = "<species id='sink' compartment='cell' boundaryCondition='true'/></listOfSpecies>";
    for (from, to) in [
        ("problems:", "description: a trial\nproblems:"),
        ("<sbml ", &format!("<sbml {package}/comp/version1' p:required='true' ")),
        ("<species ", &format!("<species {package}/fbc/version2' p:charge='1' ")),
        ("</listOfSpecies>", sink),
        ("x\nrest\tbasal\t0\t", "x\tconditionName\nrest\tbasal\t0\t\t\"two\nlines\""),
    ] {
        let found = objective(load(from, to, &[]).unwrap());
        assert!((found - closed_form(&NOMINAL).iter().sum::<f64>()).abs() < 1e-5, "{to}");
    }
    let read = |_: &str, text: &str| text.replace("</listOfSpecies>", sink).replace("x + time", "x + sink");
    assert!(load_with(read, &[]).err().unwrap().contains("`sink` has no value"));
    let misspelt = load("boundaryCondition", "boundarycondition", &[]).unwrap();
    assert!(misspelt.warnings[0].message.contains("no attribute `boundarycondition`"));
}

#[test]
fn a_state_that_the_parameters_start_carries_on_after_a_pre_equilibration() {
    let in_table = |name: &str, text: &str| match name {
        "conditions.tsv" => text.replace("\tx\n", "\tconditionName\n"),
        _ => text.to_owned(),
    };
    let study = load_with(in_table, &["parameters.x=0"]).unwrap();
    let rows = study.evaluator.simulate(&NOMINAL).unwrap().rows;
    let first = rows.iter().find(|row| row.observed == Some(5.5)).unwrap();
    // gain * basal / decay
    assert!((first.model - 6.0).abs() < 1e-5 && study.is_read_anew, "{}", first.model);
}
