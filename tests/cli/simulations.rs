//! Each kind of model, against closed forms and published values.

use crate::support::{Sandbox, assert_close, number};

#[test]
fn robertson_needs_no_help() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'ode'\nend = 4e10\natol = 1e-14\n[model.states]\n\
         x = { initial = 1, rate = '-0.04 * x + 1e4 * y * z' }\n\
         y = { initial = 0, rate = '0.04 * x - 1e4 * y * z - 3e7 * y^2' }\n\
         z = { initial = 0, rate = '3e7 * y^2' }\n[experiment]\nkind = 'simulate'\ntimes = [40]",
    );
    // SciPy's Radau at a tolerance of 1e-12.
    assert_close(number(&sandbox.run(""), "outputs.x"), 5.208345e-8, 1e-4);
    let rows = sandbox.table("out/simulation.csv");
    for (output, expected) in [("x", 0.7158270687), ("y", 9.185534765e-6), ("z", 0.2841637457)] {
        let row = rows.iter().find(|row| row.text("output") == output && row.number("time") == 40.0).unwrap();
        assert_close(row.number("model"), expected, 1e-5);
    }
}

#[test]
fn a_map_moves_every_state_from_the_old_values() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'map'\nend = 50\n[model.states]\n\
         u = { initial = 4, next = 'u + u * (0.1 - 0.0007 * u - 0.001 * v)' }\n\
         v = { initial = 10, next = 'v + v * (0.075 - 0.0007 * v - 0.0007 * u)' }\n[experiment]\nkind = 'simulate'",
    );
    // Guerra's first system (1982), recomputed with NumPy.
    let summary = sandbox.run("");
    assert_close(number(&summary, "outputs.u"), 44.889239, 2e-8);
    assert_close(number(&summary, "outputs.v"), 55.644162, 2e-8);
}

#[test]
fn a_map_is_fitted_with_its_initial_value() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'map'\n[model.states]\nn = { initial = 'n0', next = 'r * n' }\n\
         [parameters]\nn0 = { start = 1 }\nr = { start = 1 }\n[data]\nfile = 'data.csv'\n[experiment]\nkind = 'fit'",
    );
    sandbox.write("data.csv", "t,n\n1,6\n2,12\n5,96\n");
    let summary = sandbox.run("");
    assert_close(number(&summary, "best.parameters.n0"), 3.0, 1e-9);
    assert_close(number(&summary, "best.parameters.r"), 2.0, 1e-9);
}

#[test]
fn a_formula_is_simulated_beside_its_data() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\n[model.outputs]\ny = 'a * x'\ntwice = '2 * a'\n[parameters]\na = { start = 3 }\n\
         [data]\nfile = 'data.csv'\n[objective]\nsigma = 2\n[experiment]\nkind = 'simulate'",
    );
    sandbox.write("data.csv", "x,y\n1,2\n2,9\n");
    let summary = sandbox.run("");
    assert_eq!((number(&summary, "objective"), number(&summary, "outputs.twice")), (2.5, 6.0));
    assert!(
        sandbox
            .read("out/simulation.csv")
            .starts_with("x,output,observed,model,residual\n1.0,y,2.0,3.0,0.5\n2.0,y,9.0,6.0,-1.5\n")
    );
}

#[test]
fn a_failed_simulation_exits_1() {
    let study = "[model]\nkind = 'ode'\nend = 2\n[model.states]\nx = { initial = 1, rate = 'x^2' }\n[experiment]\nkind = 'simulate'";
    let sandbox = Sandbox::with_study(study);
    sandbox.sinodal("run study.toml --out out").exits(1).says("the simulation failed");
    assert_eq!(sandbox.json("out/summary.json")["failed"], 1);
}

#[test]
fn a_study_extends_another_in_a_different_folder() {
    let sandbox = Sandbox::with_study("extends = 'base/base.toml'\n[parameters]\na = { start = 5 }");
    sandbox.write(
        "base/base.toml",
        "[model]\nkind = 'formula'\n[model.outputs]\ny = 'a * x + c'\n[parameters]\na = { start = 1 }\nc = 0\n\
         [data]\nfile = '../data/line.csv'\n[experiment]\nkind = 'simulate'",
    );
    sandbox.write("data/line.csv", "x,y\n1,0\n");
    assert_eq!(number(&sandbox.run("--set parameters.c=2"), "objective"), 49.0);
}
