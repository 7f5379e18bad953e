//! Every block of TOML is run: alone if it is a whole study, and else over a base.
//!
//! The base is the example that `<!-- example: NAME -->` before the block names, or else one that suits its words.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use super::{Block, Page, assert_none, workplace};
use crate::support::Sandbox;

const EPIDEMIC: &str = r#"
model.kind = "ode"
model.states.S = { initial = 500, rate = "-beta * S * I" }
model.states.I = { initial = 5, rate = "beta * S * I - gamma * I" }
model.states.R = { initial = 0, rate = "gamma * I" }
parameters = { beta = { start = 0.001 }, gamma = { start = 0.1 } }
experiment.kind = "fit"
"#;
const MAP: &str = r#"
parameters = { r = 0.5, K = 100 }
experiment = { kind = "simulate", times = [1, 2] }
"#;
const AQUIFER: &str = r#"
parameters = { T = 100, S = 0.01, c = 1 }
experiment = { kind = "simulate", times = [1, 2] }
"#;
const PROGRAM: &str = r#"
parameters.a = 1
experiment.kind = "simulate"
"#;
const SITE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
    $PhysicalNames\n2\n1 1 \"shore\"\n2 2 \"gravel\"\n$EndPhysicalNames\n\
    $Nodes\n5\n1 0 0 0\n2 600 0 0\n3 1000 0 0\n4 1000 400 0\n5 0 400 0\n$EndNodes\n\
    $Elements\n4\n1 1 2 1 1 3 4\n2 2 2 2 1 1 2 5\n3 2 2 2 1 2 4 5\n4 2 2 2 1 2 3 4\n$EndElements\n";

/// A folder with the files that the block names, and with a study for it to extend as study.toml.
fn setting(page: &Page, block: &Block) -> Sandbox {
    let has = |words: &str| block.text.contains(words);
    let named = block.lead.split_once("<!-- example: ").and_then(|(_, rest)| rest.split(' ').next());
    let sandbox = match () {
        _ if let Some(example) = named => Sandbox::with_example(example),
        _ if has("\"spraying\"") => Sandbox::with_example("dengue"),
        _ if has("linear-ls") => Sandbox::with_example("noise-study"),
        _ if has("stochastic") => Sandbox::with_example("wildfire"),
        _ if has("kind = \"sample\"") || has("prior = { distribution") => Sandbox::with_example("posterior"),
        _ if has("EVID") => Sandbox::with_example("dosing"),
        _ if has("subject") => Sandbox::with_example("subjects"),
        _ if has("[model.inputs]") || has("score =") => Sandbox::with_example("heating"),
        _ if has("gamma") => Sandbox::with_study(EPIDEMIC),
        _ if has("kind = \"map\"") => Sandbox::with_study(MAP),
        _ if has("kind = \"groundwater\"") => Sandbox::with_study(AQUIFER),
        _ if has("kind = \"command\"") => Sandbox::with_study(PROGRAM),
        _ => workplace(),
    };
    if has("site.msh") {
        sandbox.write("site.msh", SITE);
    }
    if has("population.csv") {
        sandbox.write("population.csv", "country,1960,1970,1980,1990\nPeru,10,13,17,22\nChile,8,10,11,13\n");
    }
    if has("runs.csv") {
        let row = |index: u32| {
            format!("{},{},{}\n", 0.1 + f64::from(index) / 100.0, index * 7 % 10, index * index % 23)
        };
        sandbox.write("runs.csv", format!("rate,delay,peak\n{}", String::from_iter((0..40).map(row))));
    }
    if has("k_phos") {
        add_petab_parameters(&sandbox);
    }
    for name in ["model.py", "aquifer", "grid.dat"].into_iter().filter(|name| has(&format!("\"{name}\""))) {
        sandbox.write(name, "#!/bin/sh\n");
        fs::set_permissions(sandbox.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }
    if has("in.tpl") {
        write_side_by_side(
            &sandbox,
            &page.blocks_in("text").find(|it| it.text.starts_with("in.tpl")).unwrap().text,
        );
    }
    sandbox
}

/// A long study is cut short. One whose program the manual does not show can only be checked.
fn command_for(text: &str) -> &'static str {
    let has = |words: &str| text.contains(words);
    match () {
        _ if has("kind = \"command\"") || has("stochastic") => "check study.toml",
        _ if has("linear-ls") => "run study.toml --set robustness.replicates=1",
        _ if has("\"spraying\"") => "run study.toml --set methods.projected-gradient.iterations=1",
        _ if has("kind = \"petab\"") => "run study.toml --set experiment.starts=2",
        _ => "run study.toml",
    }
}

fn add_petab_parameters(sandbox: &Sandbox) {
    let names = ["k_phos", "k_exp_hetero", "ratio"];
    let declared = names.map(|name| format!("<parameter id=\"{name}\" value=\"1\" constant=\"true\"/>"));
    let end = "</listOfParameters>";
    sandbox.write("model.xml", sandbox.read("model.xml").replace(end, &(declared.concat() + end)));
    let rows = ["k_phos", "k_exp_hetero"].map(|name| format!("{name}\tlog10\t1e-5\t1e5\t1000\t1\t\t\n"));
    sandbox.write("parameters.tsv", sandbox.read("parameters.tsv") + &rows.concat());
}

/// Files that a page shows in columns, each under its name.
fn write_side_by_side(sandbox: &Sandbox, text: &str) {
    let (names, body) = text.split_once('\n').unwrap();
    let mut end = usize::MAX;
    for name in names.split_whitespace().rev() {
        let begin = names.find(name).unwrap();
        let cells = body.lines().map(|line| line.get(begin..end.min(line.len())).unwrap_or("").trim_end());
        sandbox.write(name, cells.collect::<Vec<_>>().join("\n").trim_end().to_owned() + "\n");
        end = begin;
    }
}

#[test]
fn every_study_runs() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for page in Page::all().iter().filter(|page| !page.is_walkthrough()) {
        for block in page.blocks_in("toml") {
            let (sandbox, text) = (setting(page, block), &block.text);
            fs::rename(sandbox.path("study.toml"), sandbox.path("fit.toml")).unwrap();
            let is_whole = text.contains("extends =")
                || text.contains("runs.csv")
                || text.contains("[model]\nkind") && text.contains("[experiment]");
            sandbox.write(
                "study.toml",
                if is_whole { text.clone() } else { format!("extends = \"fit.toml\"\n{text}") },
            );
            let finished = sandbox.sinodal(command_for(text));
            if finished.code != Some(0) {
                faults.push(format!("{}:\n{}", page.name, finished.stderr));
            }
            count += 1;
        }
    }
    assert!(count > 15, "only {count} studies were found");
    assert_none(&faults);
}

#[test]
fn the_readme_shows_what_its_study_prints() {
    let (page, sandbox) = (Page::read("README.md"), workplace());
    sandbox.write("study.toml", &page.blocks_in("toml").next().unwrap().text);
    sandbox.sinodal("run study.toml").exits(0).prints(&page.blocks_in("text").next().unwrap().text);
}
