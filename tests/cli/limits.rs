//! Past a stated limit comes a refusal, from a process that has little memory and time to spend.

use std::fmt::Write;

use crate::support::{Process, Sandbox};

const FORMULA: &str = "[experiment]\nkind = 'simulate'\n[model]\nkind = 'formula'\n";
const SWEEP: &str = "[model]\nkind = 'formula'\noutputs.y = 'a + b'\n[parameters]\na = { min = 0, max = 1 }\n\
    b = { min = 0, max = 1 }\n[experiment]\nkind = 'sweep'\ndesign = 'grid'\n";
const MANY_TIMES: &str = "times = { from = 0, to = 1, count = 1e6 }";

fn check_under_caps(sandbox: &Sandbox) -> crate::support::Finished {
    let mut command = sandbox.program("sh", "-c");
    command.args([
        "ulimit -d 900000 && ulimit -t 60 && exec \"$0\" check study.toml",
        env!("CARGO_BIN_EXE_sinodal"),
    ]);
    Process::start(&mut command).finish()
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn a_study_past_a_limit_is_refused() {
    let states = lines(10_001, |index| format!("x{index} = {{ initial = 1, rate = 0 }}\n"));
    let outputs = lines(1000, |index| format!("y{index} = 't'\n"));
    for (study, limit) in [
        (format!("{FORMULA}outputs.y = '{}1{}'", "(".repeat(100_000), ")".repeat(100_000)), "256"),
        (format!("{FORMULA}outputs.y = {}", "[".repeat(100_000)), "not valid TOML"),
        (
            format!(
                "[experiment]\nkind = 'simulate'\n[model]\nkind = 'ode'\nend = 1\n[model.states]\n{states}"
            ),
            "10000 states",
        ),
        (
            format!(
                "{FORMULA}outputs.y = 1\n[parameters]\n{}",
                lines(100_001, |index| format!("p{index} = {{}}\n"))
            ),
            "100000 free",
        ),
        (format!("{SWEEP}levels = 1000001"), "1000000000000 points"),
        (format!("{SWEEP}levels = 2\n[robustness]\nreplicates = 1e9"), "1000000"),
        (
            format!(
                "{SWEEP}[robustness.vary]\nseed = {0:?}\n'experiment.levels' = {0:?}",
                Vec::from_iter(2..200)
            ),
            "10000 cells",
        ),
        (
            format!("{SWEEP}levels = 2\n[robustness.vary]\nseed = {:?}", Vec::from_iter(0..200_000)),
            "10000 cells",
        ),
        (
            format!("{SWEEP}levels = 2\n{MANY_TIMES}\n[model.outputs]\n{outputs}")
                .replace("outputs.y = 'a + b'", ""),
            "10000,",
        ),
        (
            format!(
                "[model]\nkind = 'formula'\n[model.outputs]\n{outputs}[experiment]\nkind = 'simulate'\n{MANY_TIMES}"
            ),
            "10,000,000,",
        ),
    ] {
        check_under_caps(&Sandbox::with_study(&study)).exits(2).says(limit);
    }
}

#[test]
fn a_vast_file_is_refused_unread() {
    for (file, size, limit) in [("mexico.csv", 1 << 31, "1024 MiB"), ("study.toml", 1 << 29, "16 MiB")] {
        let sandbox = Sandbox::with_example("mexico");
        std::fs::File::create(sandbox.path(file)).unwrap().set_len(size).unwrap();
        check_under_caps(&sandbox).exits(2).says(limit);
    }
}

#[test]
fn a_flood_of_problems_is_cut_short() {
    let lets = lines(20_000, |index| format!("a{index} = 'b{index}'\n"));
    check_under_caps(&Sandbox::with_study(&lets)).exits(2).says("19999 more like it").says("3 problems");
    let study = format!("{FORMULA}outputs.y = 1\n[model.let]\n{lets}");
    check_under_caps(&Sandbox::with_study(&study)).exits(2).says("not shown");
}

#[test]
fn many_names_load_under_the_same_caps() {
    let count = 30_000;
    let sum = lines(count, |index| format!("k{index} + "));
    let chain = lines(count, |index| format!("k{} = 'abs(k{index})'\n", index + 1));
    let tables = "[parameters]\np = { start = 1 }\n[data]\nfile = 'data.csv'\n[model.let]\nk0 = 'p'";
    let sandbox = Sandbox::with_study(&format!("{FORMULA}outputs.a = '{sum}0'\n{tables}\n{chain}"));
    sandbox.write("data.csv", format!("a\n{}\n", count - 7));
    check_under_caps(&sandbox).exits(0).prints("objective 49");
}

#[test]
fn a_long_table_loads_under_the_same_caps() {
    let sandbox = Sandbox::with_study(&format!("{FORMULA}outputs.y = '2 * x'\n[data]\nfile = 'data.csv'"));
    let mut table = "x;y\n".to_owned();
    (0..100_000).for_each(|row| writeln!(table, "{row};{},5", 2 * row).unwrap());
    sandbox.write("data.csv", table);
    check_under_caps(&sandbox).exits(0).prints("objective 25000");
}
