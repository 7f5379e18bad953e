//! Conditions and settings in an aquifer, and what programs are sent.

use serde_json::{Value, json};

use super::{PROGRAM, study};
use crate::support::{Sandbox, assert_close, assert_estimates, number, warning};

#[test]
fn an_aquifer_takes_a_setting_and_a_parameter_for_each_condition() {
    // Between a fixed head and an inflow, the head rises by inflow * x / T.
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'groundwater'\nmesh = { x = [0, 10], y = [0, 2], cells = [5, 1] }\ntransmissivity = 'T'\n\
         boundaries.lake = { side = 'left', head = 'level' }\nboundaries.hills = { side = 'right', inflow = 'q' }\n\
         points = { near = [2, 1], far = [10, 1] }\n\
         [parameters]\nT = { start = 1, scale = 'log' }\nlevel = { start = 1, per = 'season' }\n\
         [data]\nfile = 'heads.csv'\nby = 'season'\n[experiment]\nkind = 'fit'\nmethod = 'lm'",
    );
    sandbox.write("heads.csv", "season,q,near,far\nwet,2,8,12\ndry,0.4,5.2,6\n");
    let summary = sandbox.run("");
    for (name, expected) in [("T", 4.0), ("level[wet]", 7.0), ("level[dry]", 5.0)] {
        assert_close(number(&summary, &format!("best.parameters.{name}")), expected, 1e-8);
    }
    assert!(warning(&summary, "first-condition-only").contains("dry"));
}

#[test]
fn a_template_takes_a_setting_and_a_parameter_for_each_condition() {
    let sandbox = Sandbox::with_study(
        r#"
        [model]
        kind = "command"
        command = ["awk", '{ printf "%.17g\n", $1 * $2 > "out.dat" }', "in.dat"]
        templates = { "in.dat" = "in.tpl" }
        instructions = { "out.dat" = "out.ins" }
        [parameters]
        a = { start = 1, per = "soil" }
        [objective]
        weights = "w"
        [data]
        file = "data.csv"
        by = "site"
        where = "site < 6"
        holdout = "site == 5"
        [experiment]
        kind = "fit"
        method = "lm"
        "#,
    );
    sandbox.write("in.tpl", "ptf ~\n~a                      ~ ~dose      ~\n");
    sandbox.write("out.ins", "pif ~\nl1 !y!\n");
    let rows = "1,clay,1,3,1\n2,clay,2,4,1\n3,sand,4,2,1\n4,sand,1,99,0\n5,sand,8,7,1\n6,loam,?,?,?\n";
    sandbox.write("data.csv", format!("site,soil,dose,y,w\n{rows}"));
    let summary = sandbox.run("");
    assert_estimates(&summary, &[("a[clay]", 2.2, 0.4), ("a[sand]", 0.5, 0.05_f64.sqrt())]);
    assert_close(number(&summary, "statistics.holdout.y.rmse"), 3.0, 1e-6);
}

#[test]
fn a_program_is_sent_each_conditions_name_settings_inputs_and_seed() {
    let sandbox = study(PROGRAM, "kind = 'simulate'");
    let note = format!("\n{{ print >> {:?} }}", sandbox.path("requests"));
    sandbox.write("model.awk", sandbox.read("model.awk") + &note);
    sandbox.run("--threads 1");
    let requests: Vec<Value> =
        sandbox.read("requests").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let [first, last] = ["S1", "S10"].map(|site| requests.iter().find(|it| it["condition"] == site).unwrap());
    assert_eq!(["a", "k", "dose"].map(|name| number(&last["parameters"], name)), [2.5, 0.4, 4.0]);
    assert_eq!(last["times"], json!([0.0, 1.0, 2.0, 3.0]));
    assert_eq!(
        last["inputs"],
        json!({ "u": { "times": [0.0, 1.0, 2.0, 3.0], "values": [1.0, 1.0, 2.0, 2.0], "between": "linear" } })
    );
    assert_ne!(first["seed"], last["seed"]);
}
