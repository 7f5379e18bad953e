//! Bad studies and data exit 2 with the cause and its place, and write nothing.

use crate::support::{Finished, Sandbox};

const STUDY: &str = "[model]
kind = 'ode'
[model.states]
P = { initial = 1, rate = 'growth * P' }
[parameters]
growth = { min = 0, max = 1 }
[data]
file = 'data.csv'
[experiment]
kind = 'fit'
";
const DATA: &str = "t,P\n0,1\n1,1.6\n2,2.7\n";

fn refusal(study: impl AsRef<[u8]>, data: &str, flags: &str) -> Finished {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", study);
    sandbox.write("data.csv", data);
    let checked = sandbox.sinodal(&format!("check study.toml {flags}")).exits(2);
    let run = sandbox.sinodal(&format!("run study.toml --out out {flags}")).exits(2);
    assert_eq!((checked.stderr.as_str(), run.stdout.as_str()), (run.stderr.as_str(), ""));
    assert!(!sandbox.path("out").exists());
    run
}

#[test]
fn every_problem_is_reported_at_once_with_its_line_and_the_nearest_name() {
    let study = STUDY.replace("'growth * P'", "'grwth * P'").replace("max = 1", "max = 1, scael = 'log'")
        + "method = 'anneel'\n";
    refusal(study, DATA, "")
        .says("study.toml:4:28")
        .says("`growth`")
        .says("study.toml:6:30")
        .says("`scale`")
        .says("study.toml:11:")
        .says("`anneal`")
        .says("3 problems");
}

#[test]
fn bad_studies_are_refused() {
    refusal(STUDY.replace("[parameters]", "[parameters"), DATA, "").says("study.toml:5");
    refusal(STUDY.replace("growth * P", "growth * (P"), DATA, "").says("study.toml:4");
    refusal(STUDY.replace("min = 0", "min = 2"), DATA, "").says("growth");
    refusal(STUDY.replace("data.csv", "absent.csv"), DATA, "").says("absent.csv");
    refusal(format!("extends = 'study.toml'\n{STUDY}"), DATA, "").says("study.toml:1");
    refusal("", DATA, "").says("model");
    refusal([0xff, 0x00, 0x9f, 0x92], DATA, "").says("study.toml");
}

#[test]
fn bad_data_are_refused() {
    refusal(STUDY, "t,P\n0,1\n1,1.6abc\n", "").says("data.csv:3").says("1.6abc");
    refusal(STUDY, "t,P\n0,1\n,1.6\n", "").says("data.csv:3");
    refusal(STUDY, "t,P\n-1,1\n1,1.6\n", "").says("data.csv:2");
    refusal(STUDY, "t,P\n0,1\n1,1.6,7\n", "").says("data.csv:3");
    refusal(STUDY, "t,Q\n0,1\n", "").says("data.csv");
    refusal(STUDY, "t,P\n", "").says("data.csv");
    refusal(STUDY, "t,P\n0,0\n1,2\n", "--set objective.sigma=observed").says("sigma");
}

#[test]
fn bad_overrides_are_refused() {
    refusal(STUDY, DATA, "--set experiment.strats=4").says("--set").says("`starts`");
    refusal(STUDY, DATA, "--set experiment.starts=-1").says("starts");
    refusal(STUDY, DATA, "--set seed").says("KEY=VALUE");
}

#[test]
fn bad_usage_is_refused() {
    let sandbox = Sandbox::with_study(STUDY);
    sandbox.write("data.csv", DATA);
    sandbox.sinodal("run absent.toml --out out").exits(2).says("absent.toml");
    sandbox.sinodal("run study.toml --out out --threads 0").exits(2).says("--listen");
    sandbox.sinodal("run study.toml --out out --placement anywhere").exits(2).says("spread");
    sandbox.sinodal("run study.toml --out data.csv").exits(2).says("data.csv");
    sandbox.sinodal("submit study.toml --access absent.json").exits(2).says("absent.json");
    sandbox.sinodal("submit study.toml --access data.csv").exits(2).says("not an access file");
    sandbox.sinodal("report out").exits(2).says("no run");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_workbook_that_makes_its_library_panic_is_called_damaged() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/shared/experiment/src/load/tests/clock.xls");
    let mut workbook = std::fs::read(path).unwrap();
    // The table of shared strings then ends in the middle of one.
    workbook[1504] = 10;
    let sandbox = Sandbox::with_study(STUDY);
    sandbox.write("data.csv", workbook);
    let refusal = sandbox.sinodal("check study.toml").exits(2).says("as a workbook: it is damaged");
    assert!(!refusal.stderr.contains("panicked"), "{}", refusal.stderr);
}
