//! The dengue model and its spraying plan.

use rustix::process::Signal;

use crate::support::{Cluster, Sandbox, assert_close, number, warning};

const SIMULATE: &str = "--set experiment.kind=simulate";
const PEOPLE: [&str; 5] = ["susceptible", "exposed", "infectious", "recovered", "dead"];

/// Three by two cells of one hectare, from CSV.
const HAMLET: &str = r#"
[model]
kind = "dengue"
map = "land.csv"
cell_size = 100
end = 30
[model.land.town]
code = [1, 2]
diffusion = 900
reproduction = 1
mosquitoes = 200
[model.land.water]
code = 3
diffusion = 0
spray = false
[model.mosquitoes]
mortality = 0.1
[model.people]
file = "people.csv"
[model.transmission]
to_mosquitoes = 0.7
to_people = 0.6
[[model.outbreaks]]
x = 50
y = 150
infectious = 1
[model.spraying]
kill = 0.5
[experiment]
kind = "simulate"
"#;

fn hamlet(study: &str) -> Sandbox {
    let sandbox = Sandbox::with_study(study);
    sandbox.write("land.csv", "1,2,3\n1,1,\n");
    sandbox.write("people.csv", "80,40,\n10,0,0\n");
    sandbox
}

#[test]
fn the_plan_spends_the_budget_beats_uniform_spraying_and_can_be_simulated() {
    let sandbox = Sandbox::with_example("dengue");
    sandbox.sinodal("run study.toml --out out").exits(0).prints("uniform").prints("infections");
    let summary = sandbox.json("out/summary.json");
    assert_eq!(summary["stop"], "converged");
    assert_eq!(summary["warnings"], serde_json::json!([]));
    let of = |plan: &str, output: &str| number(&summary, &format!("plans.{plan}.{output}"));
    for output in ["cost", "infections"] {
        assert!(
            of("optimized", output) < of("uniform", output) / 2.0
                && of("uniform", output) < of("none", output)
        );
    }
    for (plan, spent) in [("none", 0.0), ("uniform", 12.0), ("optimized", 12.0)] {
        assert_close(of(plan, "insecticide"), spent, 1e-12);
        // 37 cells of town, of 0.09 ha.
        assert_close(PEOPLE.iter().map(|group| of(plan, group)).sum(), 333.0, 1e-12);
    }
    let doses = sandbox.table("out/plan.csv");
    assert_close(doses.iter().map(|row| 0.09 * row.number("dose")).sum(), 12.0, 1e-12);
    assert!(doses.iter().all(|row| row.number("dose") <= 2.0));
    assert!(sandbox.table("out/simulation.csv").iter().all(|row| row.number("model") >= 0.0));
    let site = sandbox.table("out/site.csv");
    assert!(site.iter().all(|row| row.text("land") != "water" || row.number("insecticide") == 0.0));
    assert_eq!(sandbox.table("out/results.csv")[1].text("plan"), "uniform");
    let report = sandbox.read("out/report.html");
    assert!(report.contains("The epidemic") && report.contains("Spraying on day"));
    assert!(report.find("Spraying on day") < report.find("People infected"), "the plan comes first");
    // The colour bar comes last, and water is the last class.
    let land = sandbox.read("out/figures/site.svg");
    let water = crate::report::attributes(&land, "polygon", "fill").pop().unwrap();
    assert!(water[5..] > water[3..5] && water[3..5] > water[1..3], "{water} is not blue");

    let replay = format!("run study.toml --out again {SIMULATE} --set model.spraying.plan=out/plan.csv");
    sandbox.sinodal(&replay).exits(0);
    assert_eq!(sandbox.json("again/summary.json")["outputs"], summary["plans"]["optimized"]);
    assert_eq!(sandbox.read("again/plan.csv"), sandbox.read("out/plan.csv"));
    sandbox.sinodal(&format!("{replay} --overwrite --set model.scheme=crank-nicolson")).exits(0);
    assert_close(
        number(&sandbox.json("again/summary.json"), "outputs.infections"),
        of("optimized", "infections"),
        0.15,
    );
}

#[test]
fn no_shift_of_insecticide_improves_the_plan() {
    let sandbox = hamlet(HAMLET);
    let days = "--set model.spraying.days=[2,9]";
    let summary = sandbox.run(&format!("--set experiment.kind=spraying --set experiment.budget=6 {days}"));
    assert_eq!(summary["doses"], 8);
    let rows = sandbox.table("out/plan.csv");
    let largest = rows.iter().max_by(|a, b| a.number("dose").total_cmp(&b.number("dose"))).unwrap();
    let key = |row: &crate::support::Row| ["day", "x", "y"].map(|column| row.number(column));
    for target in
        [2.0, 9.0].into_iter().flat_map(|day| [[day, 50.0, 150.0], [day, 150.0, 150.0], [day, 50.0, 50.0]])
    {
        let mut doses: Vec<_> = rows.iter().map(|row| (key(row), row.number("dose"))).collect();
        doses.extend(doses.iter().all(|(place, _)| *place != target).then_some((target, 0.0)));
        let line = |(place, dose): &([f64; 3], f64)| {
            let shift = 0.2 * (f64::from(*place == target) - f64::from(*place == key(largest)));
            format!("{},{},{},{}\n", place[0], place[1], place[2], dose + shift)
        };
        sandbox.write("shifted.csv", format!("day,x,y,dose\n{}", doses.iter().map(line).collect::<String>()));
        let shifted = sandbox.run("--set model.spraying.plan=shifted.csv");
        assert!(number(&shifted, "outputs.cost") >= number(&summary, "plans.optimized.cost"), "{target:?}");
    }
}

#[test]
fn a_plan_has_the_same_bytes_on_workers_and_after_a_crash() {
    let sandbox = Sandbox::with_example("dengue");
    let flags =
        "--set methods.projected-gradient.iterations=35 --set methods.projected-gradient.tolerance=1e-12";
    let files = |folder: &str| (sandbox.answer(folder), sandbox.read(&format!("{folder}/plan.csv")));
    let cluster = Cluster::start(&sandbox, "state", 2, "");
    cluster.client(&format!("submit study.toml --wait --out cluster {flags}")).exits(0);
    let summary = sandbox.json("cluster/summary.json");
    assert_eq!(summary["iterations"], 35);
    warning(&summary, "not-converged");

    let line = format!("run study.toml --out out --threads 1 {flags}");
    let run = sandbox.start(&line);
    crate::support::wait_until("a round is stored", || {
        sandbox.stored("out", "SELECT count(*) FROM chunks") >= 3
    });
    run.signal(Signal::KILL);
    run.finish();
    assert!(!sandbox.path("out/summary.json").exists());
    sandbox.sinodal(&line).exits(0);
    assert_eq!(files("out"), files("cluster"));
}

#[test]
fn a_plan_without_an_epidemic_says_so() {
    let sandbox = hamlet(&HAMLET.replace("infectious = 1", "infectious = 0"));
    sandbox.write("people.csv", "80,40,\n10,0,5\n");
    let summary = sandbox.run("--set experiment.kind=spraying --set experiment.budget=1");
    warning(&summary, "no-epidemic");
    assert!(warning(&summary, "outside-site").contains("counts 5"));
}

#[test]
fn a_budget_that_fills_every_dose_is_spent() {
    let flags = "--set experiment.budget=939.6 --set model.spraying.kill=0 --set model.cost.dose=0";
    let summary = Sandbox::with_example("dengue").run(flags);
    assert_close(number(&summary, "plans.optimized.insecticide"), 939.6, 1e-12);
    assert!(warning(&summary, "not-converged").contains("No dose changes the cost"));
}

#[test]
fn a_fit_finds_a_chance_of_infection_and_a_delay() {
    let study = HAMLET.replace("to_people = 0.6", "to_people = 'chance'").replace(
        "[model.people]",
        "[parameters]\nchance = { min = 0.1, max = 1, start = 0.3 }\nwait = { min = 3, max = 9, start = 7 }\n\
         [data]\ntruth = { chance = 0.6, wait = 5.3 }\ntimes = { from = 0, to = 60, count = 31 }\n\
         outputs = ['infectious']\n[model.people]\nincubation_days = 'wait'",
    );
    let summary = hamlet(&study).run("--set experiment.kind=fit --set experiment.method=lm");
    assert_close(number(&summary, "best.parameters.chance"), 0.6, 1e-6);
    assert_close(number(&summary, "best.parameters.wait"), 5.3, 1e-6);
}

#[test]
fn a_sweep_marks_coefficients_out_of_range_and_unstable_steps() {
    let study = HAMLET
        .replace("diffusion = 900", "diffusion = 'D'")
        .replace("end = 30", "end = 30\nsteps_per_day = 2");
    let sandbox = hamlet(&format!("{study}[parameters]\nD = {{ min = -9000, max = 27000 }}"));
    sandbox.run("--set experiment.kind=sweep --set experiment.design=grid --set experiment.levels=5");
    let rows = sandbox.table("out/results.csv");
    let statuses: Vec<_> = rows.iter().map(|row| row.text("status")).collect();
    assert_eq!(statuses, ["bad-coefficient", "ok", "ok", "unstable-step", "unstable-step"]);
    // Mosquitoes that wander leave the people for the empty cell.
    assert!(rows[1].number("infections") > rows[2].number("infections"));
    let planning = "--set experiment.kind=spraying --set experiment.budget=1 --set parameters.D.start=20000";
    sandbox.sinodal(&format!("run study.toml --out plan {planning}")).exits(1).says("raise `steps_per_day`");
}

#[test]
fn a_robustness_study_compares_budgets() {
    let study = HAMLET.replace("\"simulate\"", "'spraying'\nbudget = 1");
    let sandbox = hamlet(&format!("{study}[robustness.vary]\n'experiment.budget' = [1, 8]"));
    sandbox.run("");
    let rows = sandbox.table("out/results.csv");
    assert_close(rows[1].number("insecticide"), 8.0, 1e-12);
    assert!(rows[1].number("infections") < rows[0].number("infections"));
}

#[test]
fn a_bad_raster_or_plan_is_refused_with_the_cause() {
    let esri =
        |size: &str| format!("ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize {size}\n1 1 1\n1 1 1\n");
    for (file, content, cause) in [
        ("land.csv", "1,2,3\n1,1\n", "this row is 2 wide, and the first is 3"),
        ("land.csv", "1,2,3\n1,7,1\n", "no class of land has the code 7"),
        ("land.csv", "1,2,3\n1,town,1\n", "land.csv:2:3"),
        ("land.csv", ",,\n,,\n", "no data in any cell"),
        ("land.csv", ",1,1\n1,1,1\n", "(50, 150) is where the map has no data"),
        ("land.csv", "II*\0", "TIFF"),
        ("land.csv", &esri("0.00027"), "cannot be metres"),
        (
            "people.csv",
            "1,2\n3,4\n5,6\n",
            "has 2 columns and 3 rows, and the land map has 3 columns and 2 rows",
        ),
        ("people.csv", "1,2,3\n4,-5,0\n", "a count cannot be -5"),
        ("plan.csv", "day,x,y\n0,1,1\n", "no column `dose`"),
        ("plan.csv", "day,x,y,dose\n0,301,1,1\n", "x from 0 to 300 and y from 0 to 200"),
        ("plan.csv", "day,x,y,dose\n0.5,1,1,1\n", "not the number of a day"),
        ("plan.csv", "day,x,y,dose\n0,1,1,-1\n", "cannot be negative"),
        ("plan.csv", "day,x,y,dose\n3,1,1,1\n3,2,2,1\n", "already has a dose on day 3"),
    ] {
        let sandbox = hamlet(HAMLET);
        sandbox.write("plan.csv", "day,x,y,dose\n0,1,1,1\n");
        sandbox.write(file, content);
        sandbox.sinodal("check study.toml --set model.spraying.plan=plan.csv").exits(2).says(cause);
    }
    let sandbox = hamlet(&HAMLET.replace("cell_size = 100", ""));
    sandbox.sinodal("check study.toml").exits(2).says("`model.cell_size` is missing");
    sandbox.write("land.csv", esri("100"));
    sandbox.write("people.csv", esri("90"));
    sandbox.sinodal("check study.toml").exits(2).says("covers x from 0 to 270");
}

#[test]
fn a_bad_setting_is_refused_with_the_mend() {
    let sandbox = hamlet(HAMLET);
    let plan = "experiment.kind=spraying experiment.budget=10";
    for (settings, cause) in [
        ("model.transmission.to_people=1.2", "must be from 0 to 1, not 1.2"),
        ("model.land.town.diffusion=9000 model.steps_per_day=1", "write 2 or more"),
        ("model.mosquitoes.wind_east=8e6", "tens of metres a day"),
        ("model.land.water.code=2", "2 is already the code of `town`"),
        ("model.mosquitoes.mortality=t", "cannot read `t`"),
        ("model.spraying.days=[1.5]", "whole number"),
        (&format!("{plan} experiment.max_dose=0.05"), "uses 6"),
        (&format!("{plan} model.scheme=crank-nicolson"), "only the explicit scheme"),
        (&format!("{plan} model.spraying.days=[30]"), "no day or no cell"),
    ] {
        let flags: String = settings.split(' ').map(|setting| format!(" --set {setting}")).collect();
        sandbox.sinodal(&format!("check study.toml{flags}")).exits(2).says(cause);
    }
    let line = "check study.toml --set experiment.kind=spraying --set experiment.budget=1";
    Sandbox::with_example("mexico").sinodal(line).exits(2).says("only a model of kind `dengue`");
}

#[test]
fn a_coefficient_may_follow_a_choice() {
    let sandbox = Sandbox::with_example("dengue");
    let [plain, chosen] = ["0.7", "if(season == 'wet', 0.7, 0.2)"].map(|bites| {
        let study = format!(
            "extends = 'study.toml'\nmodel.end = 10\nmodel.transmission.bites = \"{bites}\"\nexperiment.kind = 'simulate'\n\
             parameters.season = {{ choices = ['dry', 'wet'], start = 'wet' }}"
        );
        sandbox.write("season.toml", study);
        sandbox.sinodal("run season.toml --out out --overwrite").exits(0);
        sandbox.read("out/simulation.csv")
    });
    assert_eq!(plain, chosen);
}
