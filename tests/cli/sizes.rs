//! Large studies: what they cost, and which are refused.

use crate::support::{Sandbox, assert_close, number};

#[test]
fn a_formula_has_the_same_simulation_from_long_data_as_from_wide() {
    let study = "model.kind = 'formula'\nmodel.outputs = { y = 'a*x', z = 'a+x' }\nparameters.a.start = 1\n\
        data.file = 'd.csv'\nexperiment = { kind = 'fit', method = 'lm' }";
    let wide = "x,y,z\n1,2.1,3\n2,3.9,4.2\n2,4.1,\n3,,5.1\n";
    let long = "x,name,value\n1,y,2.1\n2,y,3.9\n2,y,4.1\n1,z,3\n2,z,4.2\n3,z,5.1\n";
    let [wide, long] = [wide, long].map(|data| {
        let sandbox = Sandbox::with_study(study);
        sandbox.write("d.csv", data);
        sandbox.run("");
        sandbox.read("out/simulation.csv")
    });
    assert_eq!(wide.lines().count(), 1 + 2 * 4);
    assert_eq!(long, wide);
}

#[test]
fn what_would_not_fit_in_memory_is_refused_by_check() {
    let states: String =
        (0..11).map(|at| format!("model.states.x{at} = {{ initial = 1, next = 'x{at}' }}\n")).collect();
    let map = Sandbox::with_study(&format!(
        "model.kind = 'map'\nmodel.end = 999999\n{states}experiment.kind = 'simulate'"
    ));
    map.sinodal("check study.toml").exits(2).says("this simulates 11,000,000 values");

    let fit = |parameters: usize, rows: usize| {
        let free: String =
            (0..parameters).map(|at| format!("parameters.p{at} = {{ min = 0, max = 2 }}\n")).collect();
        let study = format!(
            "model = {{ kind = 'formula', outputs.y = 'p0' }}\n{free}data.file = 'd.csv'\nexperiment.kind = 'fit'"
        );
        let sandbox = Sandbox::with_study(&study);
        sandbox.write("d.csv", format!("y\n{}", "1\n".repeat(rows)));
        sandbox
    };
    fit(3001, 2).sinodal("check study.toml").exits(2).says("this fits 3,001 parameters to data");
    fit(1000, 50_001).sinodal("check study.toml").exits(2).says("needs 50,001,000 derivatives");
    fit(1, 2).sinodal("check study.toml --set experiment.starts=1000001").exits(2).says("1,000,001 starts");
    fit(100, 2)
        .sinodal("check study.toml --set experiment.starts=600000")
        .exits(2)
        .says("60,000,000 estimates");
}

#[test]
fn a_solver_failure_and_the_record_of_the_run_say_how_far_it_got() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'ode', solver = 'stiff', end = 3, states.x = { initial = 0.5, rate = 'x^2' } }\n\
         experiment.kind = 'simulate'",
    );
    sandbox
        .sinodal("run study.toml --out out")
        .exits(1)
        .says("The solver reached t = ")
        .says("factorisations");
    let record = sandbox.json("out/run.json");
    assert_close(number(&record, "solver.earliest_failure.time"), 2.0, 1e-4);
    assert_eq!(record["solver"]["steps"], record["solver"]["earliest_failure"]["steps"]);

    // The longest step sets the count: 100 for each point.
    let sweep = "--set model.end=1 --set model.max_step=0.01 --set experiment.kind=sweep --set experiment.design=grid \
        --set experiment.levels=7 --set parameters.k={min=0,max=1} --set model.states.x.rate=k";
    sandbox.sinodal(&format!("run study.toml --out swept --task-size 2 {sweep}")).exits(0);
    let solver = &sandbox.json("swept/run.json")["solver"];
    assert!(
        (700.0..760.0).contains(&number(solver, "steps")) && solver["earliest_failure"].is_null(),
        "{solver}"
    );
    assert_eq!(solver["factorisations"], solver["steps"]);
}
