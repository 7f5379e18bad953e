//! Aquifers against an independent NumPy model of the example, and against solutions by hand.

use crate::same_bytes::assert_same_everywhere;
use crate::support::{Cluster, Row, Sandbox, assert_close, number};

const NAMES: [&str; 6] = ["T1", "T2", "T3", "T4x", "T4y", "T5"];
const TRUTH: [f64; 6] = [0.1, 2.0, 3.0, 40.0, 10.0, 5.0];

fn starting_at(values: [f64; 6]) -> String {
    NAMES.iter().zip(values).map(|(name, value)| format!(" --set parameters.{name}.start={value}")).collect()
}

fn line<'a>(rows: &'a [Row], time: f64, kind: &'a str) -> impl Iterator<Item = &'a Row> {
    rows.iter().filter(move |row| row.number("time") == time && row.text("kind") == kind)
}

#[test]
fn the_example_has_the_reference_heads_and_balance_at_the_truth() {
    let sandbox = Sandbox::with_example("groundwater");
    let summary = sandbox.run(&format!("--set experiment.kind=\"simulate\" {}", starting_at(TRUTH)));
    assert_close(number(&summary, "objective"), 68.0452, 1e-6);
    let heads = sandbox.table("out/simulation.csv");
    for (time, expected) in [
        (
            0.0,
            [
                4.297462, 2.749637, 2.689525, 2.500275, 2.441575, 2.342958, 2.428816, 1.740918, 2.426713,
                2.778708,
            ],
        ),
        (
            4.0,
            [
                4.183141, 2.578771, 2.211606, 2.005661, 1.920167, 1.854415, 1.915077, 1.515200, 2.151433,
                2.609101,
            ],
        ),
    ] {
        let found = Vec::from_iter(heads.iter().filter(|row| row.number("time") == time));
        assert_eq!(found.len(), 10);
        assert!(found.iter().zip(expected).all(|(row, head)| (row.number("model") - head).abs() < 1e-6));
    }
    let nodes = sandbox.table("out/nodal-heads.csv");
    let node = nodes.iter().find(|row| [row.number("x"), row.number("y")] == [2.0, 12.0]).unwrap();
    assert_close(node.number("initial") - node.number("head"), 4.297462 - 4.183141, 1e-5);

    let balance = sandbox.table("out/water-balance.csv");
    let sum = |time, kind, column| line(&balance, time, kind).map(|row| row.number(column)).sum::<f64>();
    for (kind, expected) in
        [("inflow", 1.0), ("recharge", 1.328), ("head", 7.854782), ("leakage", -10.182782)]
    {
        assert_close(sum(0.0, kind, "inflow") - sum(0.0, kind, "outflow"), expected, 1e-7);
    }
    assert_close(sum(4.0, "well", "volume_out"), 22.0, 1e-12);
    assert_close(sum(4.0, "total", "volume_in"), sum(4.0, "total", "volume_out"), 1e-11);
    assert!(number(&summary, "details.balance_error") < 1e-11);
}

#[test]
fn the_example_reaches_the_reference_optimum_and_is_drawn() {
    let sandbox = Sandbox::with_example("groundwater");
    sandbox.sinodal("run study.toml --out out").exits(0).prints("balance_error");
    let summary = sandbox.json("out/summary.json");
    assert_close(number(&summary, "best.objective"), 64.5135, 1e-6);
    let estimates = [0.09973, 2.187, 3.116, 43.56, 10.28, 5.029];
    for ((name, estimate), decades) in
        NAMES.iter().zip(estimates).zip([0.005, 0.029, 0.049, 0.204, 0.121, 0.010])
    {
        assert_close(number(&summary, &format!("best.parameters.{name}")), estimate, 5e-4);
        let error = number(&summary, &format!("standard_errors.{name}")) / estimate / std::f64::consts::LN_10;
        assert!((error - decades).abs() < 6e-4, "{name}: {error}");
    }
    let maps = sandbox.read("out/figures/maps.svg");
    let site = sandbox.read("out/figures/site.svg");
    let has_text = |svg: &str, text: &str| svg.lines().any(|line| line == text);
    for name in ["hills", "lake", "drains", "well", "inflow", "fixed head", "leakage"] {
        assert!(has_text(&maps, name) && has_text(&site, name), "{name}");
    }
    assert!(["southwest", "north", "p10", "x (m)"].iter().all(|text| has_text(&site, text)));
    assert!(maps.find("Heads at t = 4").unwrap() < maps.find("Heads at t = 0").unwrap());
    assert_eq!(maps.lines().filter(|line| *line == "head (m)").count(), 1, "both share one bar");
    assert!(sandbox.read("out/report.html").contains("The water balance at the last time"));
}

#[test]
fn priors_give_the_reference_optimum_by_tangents_and_by_the_adjoint() {
    let sandbox = Sandbox::with_example("groundwater");
    let means = NAMES.iter().zip([0.002, 0.057, 0.61, 490.0, 0.367, 48.1]);
    let priors: String =
        means.map(|(name, mean)| format!(" --set parameters.{name}.prior={{mean={mean},sd=1}}")).collect();
    for method in ["lm", "bfgs"] {
        let summary =
            sandbox.run(&format!("--set experiment.method=\"{method}\" {priors} {}", starting_at(TRUTH)));
        assert_close(number(&summary, "best.objective"), 74.5174, 1e-6);
        assert_eq!(summary["failed"], 0);
    }
}

/// Sand and then clay between two fixed heads, with a source on a node that is group 6.
const STRIP: &str = r#"
[model]
kind = "groundwater"
mesh = { file = "site/strip.msh" }
zones.all = { group = "all", transmissivity = 2 }
zones.clay = { group = "silty clay", transmissivity = 0.5 }
boundaries.west = { group = "west", inflow = 0.25 }
boundaries.east = { group = "east", head = 1 }
boundaries.spring = { group = 6, inflow = 0 }
points = { a = [1, 0.7], b = [7.3, 2.9] }
[experiment]
kind = "simulate"
"#;

#[test]
fn both_gmsh_formats_give_the_heads_of_two_soils_in_series_also_on_a_cluster() {
    let sandbox = Sandbox::with_study(STRIP);
    for mesh in [
        include_str!("../meshes/strip-2.2.msh"),
        &include_str!("../meshes/strip-4.1.msh").replace('\n', "\r\n"),
    ] {
        sandbox.write("site/strip.msh", mesh);
        let summary = sandbox.run("");
        assert_close(number(&summary, "outputs.a"), 1.0 + 0.25 * (6.0 / 0.5 + 3.0 / 2.0), 1e-12);
        assert_close(number(&summary, "outputs.b"), 1.0 + 0.25 * 2.7 / 0.5, 1e-12);
    }
    let cluster = Cluster::start(&sandbox, "state", 1, "");
    cluster.client("submit study.toml --wait --out fetched").exits(0);
    for file in ["water-balance.csv", "nodal-heads.csv", "figures/maps.svg"] {
        assert_eq!(sandbox.read(&format!("fetched/{file}")), sandbox.read(&format!("out/{file}")));
    }
}

#[test]
fn a_closed_basin_holds_what_its_schedules_put_in() {
    let sandbox = Sandbox::with_study(
        r#"
[model]
kind = "groundwater"
mesh = { x = [0, 4], y = [0, 5], cells = [3, 3] }
start = 10
step = 0.3
initial = 7
transmissivity = 1e6
storage = 0.1
recharge = [[11, 0.02], [12.5, 0]]
wells.w = { at = [1.7, 2.2], pumping = [[9, 1], [10.4, -0.5], [11.05, 0]] }
points.h = [3, 3]
[experiment]
kind = "simulate"
times = [10.2, 14]
"#,
    );
    sandbox.run("");
    let rows = sandbox.table("out/simulation.csv");
    assert_close(rows[0].number("model"), 7.0 - 0.2 / 2.0, 1e-6);
    assert_close(rows[1].number("model"), 7.0 + (0.02 * 1.5 * 20.0 - 0.4 + 0.5 * 0.65) / 2.0, 1e-6);
    let balance = sandbox.table("out/water-balance.csv");
    assert_close(line(&balance, 10.2, "well").next().unwrap().number("volume_out"), 0.2, 1e-12);
}

/// One row of cells between a fixed head and a wall, in which the head at the wall is -Σ q x.
const WELL_FIELD: &str = r#"
[model]
kind = "groundwater"
mesh = { x = [0, 5], y = [0, 1], cells = [5, 1] }
transmissivity = 1
boundaries.river = { side = "left", head = 0 }
boundaries.a = { line = [[1, 0], [1, 1]], inflow = "-q1" }
boundaries.b = { line = [[2, 0], [2, 1]], inflow = "-q2" }
boundaries.c = { line = [[3, 0], [3, 1]], inflow = "-q3" }
boundaries.d = { line = [[4, 0], [4, 1]], inflow = "-q4" }
points.wall = [5, 0.5]
[parameters]
q1 = { start = 1 }
q2 = { start = 1 }
q3 = { start = 1 }
q4 = { start = 1 }
[objective]
minimize = "(wall + 31)^2 + q1^2 + q2^2 + q3^2 + q4^2"
[experiment]
kind = "fit"
"#;

#[test]
fn the_adjoint_leads_to_the_best_pumping_rates_as_a_gradient_and_as_a_jacobian() {
    let sandbox = Sandbox::with_study(WELL_FIELD);
    for method in ["bfgs", "augmented-lagrangian"] {
        let summary = sandbox.run(&format!("--set experiment.method=\"{method}\""));
        for well in 1..=4 {
            assert_close(number(&summary, &format!("best.parameters.q{well}")), f64::from(well), 1e-5);
        }
    }
}

#[test]
fn an_aquifer_gives_the_same_bytes_everywhere() {
    assert_same_everywhere(
        r#"
[model]
kind = "groundwater"
mesh = { x = [0, 8], y = [0, 4], cells = [8, 4] }
step = 0.25
theta = 0.6
transmissivity = "T"
storage = "S"
zones.lens = { polygon = [[2, 0], [7, 1], [4, 4]], transmissivity = "T * ratio" }
boundaries.river = { line = [[0.2, 0], [1.5, 4]], head = 1, conductance = "c" }
wells.w = { at = [6.5, 2.2], pumping = [[0, 1]] }
points = { a = [2, 2], b = [4.5, 1], d = [7, 3] }
[parameters]
T = { min = 0.3, max = 3, scale = "log" }
ratio = { min = 0.1, max = 1, scale = "log" }
S = { min = 0.01, max = 0.1, scale = "log" }
c = { min = 0.3, max = 3 }
[data]
truth = { T = 1, ratio = 0.3, S = 0.05, c = 1 }
times = [0.3, 1, 2]
noise = { kind = "normal", level = 0.01 }
[experiment]
kind = "fit"
method = ["bfgs", "lm"]
starts = 6
[methods]
bfgs.iterations = 3
lm.iterations = 3
"#,
    );
}

#[test]
fn both_studies_of_the_hybrid_run() {
    let sandbox = Sandbox::with_example("aquifer-study");
    for (study, cells) in [("study", 12), ("annealing", 8)] {
        let brief = "--set robustness.replicates=1 --set experiment.max_evaluations=10";
        sandbox.sinodal(&format!("run {study}.toml --out {study} {brief}")).exits(0);
        assert_eq!(sandbox.table(&format!("{study}/results.csv")).len(), cells);
    }
}
