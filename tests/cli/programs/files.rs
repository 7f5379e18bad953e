//! The files that go to an evaluation, and those that come back.

use std::collections::BTreeSet;

use super::*;
use crate::support::Cluster;

#[test]
fn a_large_folder_is_copied_once_and_no_evaluation_sees_what_another_did_to_it() {
    let script = r#"read -r line; get a
        [ "$(find . | sort | tr '\n' ' ')" = ". ./grid ./grid/cells ./grid/wells ./model.sh ./static " ] || exit 3
        cmp grid/cells "$notes/grid/cells" && cmp grid/wells "$notes/grid/wells" && [ ! -x grid/wells ] || exit 4
        stat -c '%i %z' static >>"$notes/copies"; pwd >>"$notes/folders"
        case $a in
            1.0) cp -p grid/cells old; echo y | dd of=grid/cells conv=notrunc 2>/dev/null; touch -r old grid/cells ;;
            2.0) rm grid/wells; mkdir -p grid/wells/deep out; echo >out/litter ;;
            3.0) rm -r grid; ln -s "$notes/grid" grid ;;
            4.0) chmod +x grid/wells ;;
            5.0) setsid sh -c 'while :; do echo >>grid/cells; sleep 0.01; done' >/dev/null 2>&1 & sleep 0.03 ;;
            6.0) sleep 0.1; cmp grid/cells "$notes/grid/cells" || exit 5 ;;
        esac
        echo "{\"y\": $a}""#;
    for is_large in [true, false] {
        let sandbox = sweep(script, "");
        for (name, size) in
            [("static", if is_large { 2 << 20 } else { 1 }), ("grid/cells", 5000), ("grid/wells", 10)]
        {
            sandbox.write(name, vec![b'x'; size]);
        }
        sandbox.run("--threads 1 --set model.files=['model.sh','static','grid'] --set parameters.a.max=7 --set experiment.levels=7");
        assert_eq!(column(&sandbox, "status"), ["ok"; 7]);
        let distinct = |name| BTreeSet::from_iter(lines(&sandbox, name)).len();
        assert!(distinct("folders") == 7 && (distinct("copies") == 1 || !is_large));
        assert_eq!(sandbox.read("grid/wells"), "xxxxxxxxxx");
    }
}

fn files_under(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let listing = sandbox.program("find", &format!("{folder} -type f")).output().unwrap().stdout;
    let names = String::from_utf8(listing).unwrap();
    BTreeSet::from_iter(names.lines().map(|name| name[folder.len() + 1..].to_owned())).into_iter().collect()
}

#[test]
fn kept_files_come_back_by_row_from_a_worker_and_go_with_their_run() {
    let script = r#"while read -r line; do
            get a; mkdir -p out; echo $a >out/heads.txt; echo >out/scratch.tmp
            [ $a != 2.0 ] || head -c 2500000 /dev/zero >field.nc
            echo "{\"y\": $a}"
        done"#;
    for keys in ["", "persistent = true"] {
        let sandbox = sweep(script, &format!("keep = ['out/*.txt', '*.nc']\n{keys}"));
        let mut cluster = Cluster::start(&sandbox, "state", 0, "");
        cluster.add_worker("--threads 1 --allow-commands");
        cluster.client("submit study.toml --out out").exits(0);
        let expected =
            ["0/out/heads.txt", "1/field.nc", "1/out/heads.txt", "2/out/heads.txt", "3/out/heads.txt"];
        assert_eq!(files_under(&sandbox, "out/kept"), expected);
        assert_eq!(sandbox.read("out/kept/2/out/heads.txt"), "3.0\n");
        assert_eq!(sandbox.read("out/kept/1/field.nc").len(), 2_500_000);

        sandbox.write("out/kept/notes.txt", "mine");
        sandbox.run("--set model.keep=[]");
        assert_eq!(files_under(&sandbox, "out/kept"), ["notes.txt"]);
    }
}

#[test]
fn a_fit_keeps_the_files_of_its_best_point_for_each_condition() {
    let script = LINE.replace("get a;", "get a; echo $a >a.txt;");
    let sandbox = study(&script, &format!("keep = '*.txt'\n{FIT}[data]\nfile = 'data.csv'\nby = 'site'"));
    sandbox.write("data.csv", "site,t,y\nup/down,0,1\nup/down,1,3\nB,2,4\nB,3,8\n");
    let summary = sandbox.run("");
    assert_eq!(files_under(&sandbox, "out/kept"), ["best/B/a.txt", "best/up%2Fdown/a.txt"]);
    assert_eq!(
        sandbox.read("out/kept/best/B/a.txt").trim().parse::<f64>().unwrap(),
        summary["best"]["parameters"]["a"]
    );
}

#[test]
fn keep_is_refused_where_it_cannot_work() {
    let sandbox = sweep("", "keep = 'x'");
    for (flags, refusal) in [
        ("model.keep='../x'", "nothing inside"),
        ("model.keep='/tmp/x'", "nothing inside"),
        ("model.keep='a[b'", "is no pattern"),
        ("robustness.replicates=2", "does not work with [robustness]"),
    ] {
        sandbox.sinodal(&format!("run study.toml --set {flags}")).exits(2).says(refusal);
    }
    sandbox.write("out/kept/7/notes.txt", "mine");
    sandbox.sinodal("run study.toml --out out").exits(2).says("kept/7");
}

#[test]
fn an_empty_folder_is_there_and_a_template_may_read_any_name() {
    let sandbox = Sandbox::with_study(
        "[model]\nkind = 'command'\ncommand = ['cp', 'in', 'output/out']\nfiles = ['output']
        templates = { in = 'in.tpl' }\ninstructions = { 'output/out' = 'out.ins' }
        [parameters]\n'pname:hk_i:2' = { min = 1, max = 3 }
        [experiment]\nkind = 'sweep'\ndesign = 'grid'\nlevels = 3",
    );
    fs::create_dir(sandbox.path("output")).unwrap();
    sandbox.write("in.tpl", "ptf ~\n~ pname:hk_i:2 ~\n");
    sandbox.write("out.ins", "pif ~\nl1 !y!\n");
    sandbox.run("");
    assert_eq!(column(&sandbox, "y"), ["1.0", "2.0", "3.0"]);
    assert_eq!(column(&sandbox, "pname:hk_i:2"), ["1.0", "2.0", "3.0"]);
}
