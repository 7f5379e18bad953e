//! Version 2 of PEtab, and SBML's events, against closed forms.

use std::f64::consts::TAU;

use crate::same_bytes::assert_same_in;
use crate::support::{Sandbox, assert_close, number};

const INDEX: &str = "format_version: 2.0.0\nmodel_files:\n  tank:\n    language: sbml\n    location: model.xml\n\
    parameter_files: [parameters.tsv]\ncondition_files: [conditions.tsv]\nexperiment_files: [experiments.tsv]\n\
    observable_files: [observables.tsv]\nmeasurement_files: [measurements.tsv]\nmapping_files: [mapping.tsv]\n";
const TIME: &str = "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/time'>t</csymbol>";
const PARAMETERS: &str =
    "parameterId lowerBound upperBound nominalValue estimate priorDistribution priorParameters\n";

/// The concentration S flows in at `supply` and out at `out.k`, which the tables call `loss`.
/// `[` and `]` stand for the tags of `math`, and `(` and `)` for those of `apply`.
fn model(events: &str) -> String {
    let text = format!(
        "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'><model>
        <listOfCompartments><compartment id='C' size='2'/></listOfCompartments>
        <listOfSpecies><species id='S' compartment='C' initialConcentration='1'/></listOfSpecies>
        <listOfParameters><parameter id='supply' value='0'/><parameter id='x' value='1'/></listOfParameters>
        <listOfReactions><reaction id='out'><listOfReactants><speciesReference species='S'/></listOfReactants>
        <kineticLaw>[(<times/><ci>C</ci>(<minus/>(<times/><ci>k</ci><ci>S</ci>)<ci>supply</ci>))]
        <listOfLocalParameters><localParameter id='k' value='9'/></listOfLocalParameters></kineticLaw>
        </reaction></listOfReactions><listOfEvents>{events}</listOfEvents></model></sbml>"
    );
    let math = text.replace('[', "<math xmlns='http://www.w3.org/1998/Math/MathML'>").replace(']', "</math>");
    math.replace('(', "<apply>").replace(')', "</apply>")
}

fn event(trigger: &str, parts: &str, target: &str, value: &str) -> String {
    format!(
        "<event><trigger initialValue='false'>[{trigger}]</trigger>{parts}<listOfEventAssignments>
        <eventAssignment variable='{target}'>[{value}]</eventAssignment></listOfEventAssignments></event>"
    )
}

/// `tables` have spaces for tabs, and replace those of a problem with no conditions.
fn problem(events: &str, tables: &[(&str, &str)], experiment: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(&format!(
        "[model]\nkind = 'petab'\nfile = 'problem.yaml'\n[experiment]\n{experiment}"
    ));
    sandbox.write("problem.yaml", INDEX);
    sandbox.write("model.xml", model(events));
    let parameters = format!("{PARAMETERS}loss 0.01 10 0.5 true");
    let plain = [
        ("parameters", parameters.as_str()),
        ("conditions", "conditionId targetId targetValue"),
        ("experiments", "experimentId time conditionId"),
        ("observables", "observableId observableFormula noiseFormula\nS_ S 0.1\nx_ x 0.1"),
        ("measurements", "observableId experimentId time measurement\nS_  1 0"),
        ("mapping", "petabEntityId modelEntityId\nloss out.k"),
    ];
    for (name, text) in plain.iter().chain(tables) {
        sandbox.write(&format!("{name}.tsv"), text.replace(' ', "\t"));
    }
    sandbox
}

/// Each of `expected` is an observable, an experiment, a time and the value there, in the order of the first three.
fn assert_simulates(events: &str, tables: &[(&str, &str)], expected: &[(&str, &str, f64, f64)]) {
    let rows = expected
        .iter()
        .map(|(observable, experiment, time, _)| format!("{observable} {experiment} {time} 0\n"));
    let measurements = format!("observableId experimentId time measurement\n{}", String::from_iter(rows));
    let sandbox =
        problem(events, &[tables, &[("measurements", &measurements)]].concat(), "kind = 'simulate'");
    sandbox.run("");
    let rows = sandbox.table("out/simulation.csv");
    assert_eq!(rows.len(), expected.len());
    for (row, (_, experiment, _, value)) in rows.iter().zip(expected) {
        assert_eq!(row.text("condition"), *experiment);
        assert_close(row.number("model"), *value, 1e-6);
    }
}

const CONDITIONS: (&str, &str) = (
    "conditions",
    "conditionId targetId targetValue\nfed supply 2\nstarved supply 0\nbolus S S+3\nwider C 2*C",
);

#[test]
fn periods_follow_each_other_and_keep_what_earlier_ones_set() {
    let experiments = "experimentId time conditionId\nlate 6 bolus\nlate 4 \nlate 8 bolus\n\
        rested -inf fed\nrested 1 bolus\nrested 3 starved\nrested 3 wider\nswitched 0 \nswitched 50 fed";
    let e = (-1.0_f64).exp();
    let expected = [
        ("S_", "", 2.0, e),
        ("S_", "late", 4.0, 1.0),
        ("S_", "late", 8.0, (e + 3.0) * e + 3.0),
        ("S_", "rested", 1.0, 7.0),
        ("S_", "rested", 5.0, (4.0 + 3.0 * e) * e),
        ("S_", "switched", f64::INFINITY, 4.0),
    ];
    assert_simulates("", &[CONDITIONS, ("experiments", experiments)], &expected);
}

#[test]
fn an_event_keeps_amounts_and_follows_priorities_delays_and_persistence() {
    let from = |time: u32| format!("(<geq/>{TIME}<cn>{time}</cn>)");
    let [double, add] = ["(<times/><ci>x</ci><cn>2</cn>)", "(<plus/><ci>x</ci><cn>3</cn>)"];
    let late = |event: String| event.replace("<event>", "<event useValuesFromTriggerTime='false'>");
    let delay = "<delay>[<cn>2</cn>]</delay>";
    let briefly = format!("(<lt/><cn>4</cn>{TIME}<cn>5</cn>)");
    let events = [
        event(&from(0), "", "C", "<cn>8</cn>"),
        late(event(&from(1), "<priority>[<cn>1</cn>]</priority>", "x", double)),
        late(event(&from(1), "<priority>[<cn>2</cn>]</priority>", "x", add)),
        // It takes the 8 that it saw, though x is 0.5 by then.
        event(&from(2), delay, "x", add),
        event(&from(3), "", "x", "<cn>0.5</cn>"),
        event(&briefly, delay, "x", "<cn>99</cn>").replace("<trigger", "<trigger persistent='false'"),
        event(&from(0), "", "x", "<cn>99</cn>").replace("'false'", "'true'"),
    ];
    let expected = [
        ("S_", "", 0.0, 0.25),
        ("x_", "", 0.0, 1.0),
        ("x_", "", 1.0, 8.0),
        ("x_", "", 3.5, 0.5),
        ("x_", "", 9.0, 11.0),
    ];
    assert_simulates(&events.concat(), &[], &expected);
}

#[test]
fn an_event_of_the_pre_equilibration_is_not_repeated_after_it() {
    let counted = event("(<gt/><ci>S</ci><cn>3</cn>)", "", "x", "(<plus/><ci>x</ci><cn>1</cn>)");
    let tables = [CONDITIONS, ("experiments", "experimentId time conditionId\ne -inf fed")];
    assert_simulates(&counted, &tables, &[("x_", "e", 0.0, 2.0), ("x_", "e", f64::INFINITY, 2.0)]);
}

/// S falls from 1 to a half, and is then set to 1 again. A period adds 3 at t = 4.
fn refilled(loss: f64, time: f64) -> f64 {
    let sawtooth = |time: f64| (-loss * (time % (2.0_f64.ln() / loss))).exp();
    if time < 4.0 { sawtooth(time) } else { (sawtooth(4.0) + 3.0) * (-loss * (time - 4.0)).exp() }
}

#[test]
fn a_fit_through_events_and_periods_has_the_exact_error_and_the_same_bytes_everywhere() {
    let times = [1.0, 2.0, 3.0, 5.0];
    let rows = times.map(|time| format!("S_ e {time} {}\n", refilled(0.45, time))).concat();
    let measurements = format!("observableId experimentId time measurement\n{rows}");
    let tables = [
        CONDITIONS,
        ("experiments", "experimentId time conditionId\ne 0 \ne 4 bolus"),
        ("measurements", &measurements),
    ];
    let refill = event("(<lt/><ci>S</ci><cn>0.5</cn>)", "", "S", "<cn>1</cn>");
    let sandbox = problem(&refill, &tables, "kind = 'fit'\nstarts = 3\nmethod = 'lm'\ntimes = [4.5]");
    let summary = sandbox.run("");
    let slopes = times.map(|time| (refilled(0.45 + 1e-6, time) - refilled(0.45 - 1e-6, time)) / 2e-6);
    assert_close(number(&summary, "best.parameters.loss"), 0.45, 1e-5);
    assert_close(
        number(&summary, "standard_errors.loss"),
        0.1 / slopes.iter().map(|slope| slope * slope).sum::<f64>().sqrt(),
        1e-4,
    );
    assert_close(sandbox.table("out/prediction.csv")[0].number("model"), refilled(0.45, 4.5), 1e-5);
    assert_same_in(&sandbox);
}

/// The log densities at 2, between bounds of 0.5 and 4, are SciPy's. Nothing but the prior decides the fit.
#[test]
fn each_prior_is_truncated_at_the_bounds_and_draws_a_fit_to_its_mode() {
    for (prior, log_density, mode) in [
        ("normal 1;2", -1.105784290382, 1.0),
        ("log-normal 1;0.5", -0.858490424010, 2.117),
        ("laplace 3;2", -1.294768804349, 3.0),
        ("log-laplace 0;0.5", -1.909542504884, 1.0),
        ("log-uniform 1;9", -1.019781440538, 1.0),
        ("cauchy 3;0.5", -1.824770833936, 3.0),
        ("gamma 4;0.5", -0.876397135989, 1.5),
        ("gamma 0.5;2", -1.430801052083, 0.5),
        ("exponential 3", -1.225512878740, 0.5),
        ("chisquare 5", -1.162983695974, 3.0),
        ("rayleigh 1.25", -0.946645128163, 1.25),
    ] {
        let parameters = format!("{PARAMETERS}loss   0.5 false\np 0.5 4 2 true {prior}");
        let sandbox = problem("", &[("parameters", &parameters)], "kind = 'simulate'");
        let summary = sandbox.run("");
        assert_close(-number(&summary, "objective") - number(&summary, "log_likelihood"), log_density, 1e-10);
        assert_close(number(&sandbox.run("--set experiment.kind=fit"), "best.parameters.p"), mode, 1e-3);
    }
}

#[test]
fn placeholders_are_filled_in_their_listed_order() {
    let observables = "observableId observableFormula noiseFormula noiseDistribution observablePlaceholders noisePlaceholders\n\
        y gain*x+base sd log-normal base;gain sd";
    let measurements = "modelId observableId experimentId time measurement observableParameters noiseParameters\ntank y  0 7 loss;6.5 0.2";
    let summary =
        problem("", &[("observables", observables), ("measurements", measurements)], "kind = 'simulate'")
            .run("");
    assert_close(number(&summary, "log_likelihood"), -(0.2 * 7.0 * TAU.sqrt()).ln(), 1e-12);
}

#[test]
fn a_faulty_table_is_refused_at_its_cell() {
    let timed = |rows: &str| format!("experimentId time conditionId\n{rows}");
    let measured = |row: &str| format!("modelId observableId experimentId time measurement\n{row}");
    for (table, text, expected) in [
        ("experiments", timed("e 0 fd"), "experiments.tsv:2:5"),
        ("experiments", timed("e inf fed"), "a finite number or `-inf`"),
        ("experiments", timed("e 0 fed\ne 0 starved"), "another condition sets at this time"),
        ("conditions", format!("{}\nfed supply 3", CONDITIONS.1), "sets `supply` twice"),
        ("conditions", format!("{}\nfed suply 3", CONDITIONS.1), "did you mean `supply`"),
        ("conditions", format!("{}\nfed loss 3", CONDITIONS.1), "both a condition and the parameters"),
        ("measurements", measured(" S_ e 1 0"), "start of 2"),
        ("measurements", measured(" S_ f 3 0"), "unknown experiment `f`"),
        ("measurements", measured("other S_ e 3 0"), "unknown model `other`"),
        ("mapping", "petabEntityId modelEntityId\nloss out.q".to_owned(), "unknown name `out.q`"),
        ("parameters", format!("{PARAMETERS}loss 0 1 0.5 1"), "`true` or `false`"),
        ("parameters", format!("{PARAMETERS}loss 0 1 0.5 true gamma 2"), "a positive shape and scale"),
        ("parameters", format!("{PARAMETERS}loss 0 1 0.5 true uniform 2;3"), "outside the bounds"),
        ("parameters", format!("{PARAMETERS}loss 0 1 0.5 true normal 0;1\nx 0 inf 1 true"), "needs its own"),
    ] {
        let tables = [CONDITIONS, ("experiments", &timed("e 2 fed")), (table, &text)];
        problem("", &tables, "kind = 'simulate'").sinodal("check study.toml").exits(2).says(expected);
    }
    let delayed = event("<true/>", "<delay>[<cn>1</cn>]</delay>", "x", "<cn>2</cn>");
    let sandbox = problem(&delayed, &[("measurements", &measured(" S_  inf 0"))], "kind = 'simulate'");
    sandbox.sinodal("check study.toml").exits(2).says("events have delays");
    sandbox.write("problem.yaml", INDEX.replace("sbml", "pysb"));
    sandbox.sinodal("check study.toml").exits(2).says("`pysb` is not supported");
}
