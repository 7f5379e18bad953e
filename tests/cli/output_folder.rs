//! What a results folder holds, and that nothing in it is lost by accident.

use crate::support::Sandbox;

fn mexico() -> Sandbox {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.run("");
    sandbox
}

#[test]
fn json_prints_the_summary_and_nothing_else() {
    let sandbox = mexico();
    let printed = sandbox.sinodal("run study.toml --out again --json").exits(0).stdout;
    assert_eq!(printed, sandbox.read("out/summary.json"));
    assert_eq!(sandbox.json("out/summary.json")["format"], 1);
}

#[test]
fn a_finished_run_is_not_done_again() {
    let sandbox = mexico();
    let (answer, provenance) = (sandbox.answer("out"), sandbox.read("out/run.json"));
    sandbox.write("study.toml", format!("# Only a comment is new.\n{}", sandbox.read("study.toml")));
    std::fs::remove_file(sandbox.path("out/results.csv")).unwrap();
    sandbox.sinodal("run study.toml --out out").exits(0).says("finished before").says("out/report.html");
    assert_eq!(sandbox.answer("out"), answer);
    assert_eq!(
        sandbox.json("out/run.json")["sittings"],
        serde_json::from_str::<serde_json::Value>(&provenance).unwrap()["sittings"]
    );
}

#[test]
fn a_changed_study_is_refused_unless_overwrite() {
    let sandbox = mexico();
    let answer = sandbox.answer("out");
    sandbox.write("out/notes.txt", "mine");
    sandbox.sinodal("run study.toml --out out --set seed=2").exits(2).says("--overwrite");
    sandbox.write("mexico.csv", sandbox.read("mexico.csv").replace("1.65", "1.66"));
    sandbox.sinodal("run study.toml --out out").exits(2).says("the change is in mexico.csv\n");
    sandbox.sinodal("run study.toml --out out --overwrite --set seed=oops").exits(2);
    assert_eq!(sandbox.answer("out"), answer);

    sandbox.run("");
    assert_ne!(sandbox.answer("out"), answer);
    assert_eq!(sandbox.read("out/notes.txt"), "mine");
}

#[test]
fn the_refusal_says_what_changed_and_names_a_free_folder() {
    let sandbox = mexico();
    sandbox.write("out-2/notes.txt", "mine");
    let changes = "--set experiment.uncertainty=profile --set parameters.K.max=30 --set model.start=1930.0";
    let refusal = sandbox.sinodal(&format!("run study.toml --out out/ {changes}")).exits(2).stderr;
    assert_eq!(
        refusal.lines().map(str::trim).collect::<Vec<_>>(),
        [
            "error: out/ holds a run of a different study",
            "parameters.K.max was 20, and is now 30",
            "experiment.uncertainty was not set, and is now \"profile\"",
            "To keep that run, use --out out-3. To replace it, add --overwrite."
        ]
    );
    let fresh = sandbox.sinodal(&format!("run study.toml --out out-3 {changes}")).exits(0).stderr;
    assert!(!fresh.contains("Resuming") && !fresh.contains("finished before"), "{fresh}");
}

#[test]
fn a_users_own_results_file_is_not_replaced() {
    let sandbox = mexico();
    sandbox.write("results.csv", "mine");
    sandbox.sinodal("run study.toml --out .").exits(2).says("results.csv");
    assert_eq!(sandbox.read("results.csv"), "mine");
}

#[test]
fn report_writes_the_outputs_again_from_the_store_alone() {
    let sandbox = mexico();
    sandbox.write("copy/run.db", std::fs::read(sandbox.path("out/run.db")).unwrap());
    std::fs::remove_file(sandbox.path("mexico.csv")).unwrap();
    sandbox.sinodal("report study.toml").exits(2).says("name a folder of results");
    sandbox.sinodal("report copy").exits(0).prints("0.091280509");
    for name in ["summary.json", "results.csv", "simulation.csv", "run.json"] {
        assert_eq!(sandbox.read(&format!("copy/{name}")), sandbox.read(&format!("out/{name}")), "{name}");
    }
}

#[test]
fn the_summary_does_not_depend_on_where_the_study_is() {
    let sandbox = mexico();
    sandbox.sinodal("init mexico elsewhere").exits(0);
    sandbox.sinodal("run elsewhere").exits(0);
    assert_eq!(sandbox.answer("elsewhere-out"), sandbox.answer("out"));
}

#[test]
fn parquet_holds_the_rows_of_the_csv_file() {
    use parquet::file::reader::SerializedFileReader;
    use parquet::record::Field;

    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'formula'\n[model.outputs]\ny = 'sqrt(a)'\n[parameters]\na = { min = -1, max = 2 }\n\
         [experiment]\nkind = 'sweep'\ndesign = 'random'\nsamples = 50",
    );
    sandbox.run("--format parquet");
    assert!(!sandbox.path("out/results.csv").exists());
    let file = std::fs::File::open(sandbox.path("out/results.parquet")).unwrap();
    let rows: Vec<_> = SerializedFileReader::new(file).unwrap().into_iter().map(Result::unwrap).collect();

    sandbox.sinodal("report out --format csv").exits(0);
    assert!(!sandbox.path("out/results.parquet").exists());
    let lines = sandbox.table("out/results.csv");
    assert!(rows.len() == 50 && lines.iter().any(|line| line.text("y").is_empty()));
    for (row, line) in rows.iter().zip(&lines) {
        assert_eq!(row.len(), 4);
        for (name, field) in row.get_column_iter() {
            match field {
                Field::Double(value) => assert_eq!(*value, line.number(name)),
                Field::Long(count) => assert_eq!(count.to_string(), line.text(name)),
                Field::Str(text) => assert_eq!(text, line.text(name)),
                other => assert!(*other == Field::Null && line.text(name).is_empty()),
            }
        }
    }

    let cluster = crate::support::Cluster::start(&sandbox, "state", 1, "");
    let run = cluster.client("submit study.toml --out first --format parquet").exits(0).stdout;
    assert!(sandbox.path("first/results.parquet").exists());
    cluster.client(&format!("fetch {} --out second --format csv", run.lines().next().unwrap())).exits(0);
    assert_eq!(sandbox.answer("second"), sandbox.answer("out"));
}

#[test]
fn the_refusal_of_a_changed_study_names_the_file_and_offers_only_what_works() {
    let sandbox = Sandbox::with_study(
        "model = { kind = 'command', command = ['sh', 'model.sh'], files = ['model.sh', 'site.toml'], outputs = ['y'] }
        parameters.a = { min = 0, max = 1 }
        experiment = { kind = 'sweep', design = 'sobol', samples = 4 }",
    );
    sandbox.write("model.sh", "echo '{\"y\": 1}'");
    sandbox.write("site.toml", "depth = 1");
    sandbox.run("");
    for (samples, can_extend) in [(8, true), (2, false)] {
        let refusal =
            sandbox.sinodal(&format!("run study.toml --out out --set experiment.samples={samples}")).exits(2);
        assert_eq!(refusal.stderr.contains("--extend"), can_extend, "{}", refusal.stderr);
    }
    sandbox.write("site.toml", "depth = 2");
    sandbox.sinodal("run study.toml --out out").exits(2).says("the change is in site.toml\n");
}
