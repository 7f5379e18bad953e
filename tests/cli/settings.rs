//! Flags over variables over a file.

use crate::support::{Finished, Process, Sandbox};

fn run(sandbox: &Sandbox, flags: &str, variables: &[(&str, &str)]) -> Finished {
    let mut command = sandbox.command(&format!("run study.toml --out out {flags}"));
    Process::start(command.envs(variables.iter().copied())).finish()
}

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let sandbox = Sandbox::with_example("mexico");
    sandbox.write("config/sinodal/config.toml", "threads = 5");
    run(&sandbox, "", &[]).exits(0).says("on 5 threads");
    run(&sandbox, "", &[("SINODAL_THREADS", "4")]).exits(0).says("on 4 threads");
    run(&sandbox, "--threads 3", &[("SINODAL_THREADS", "4")]).exits(0).says("on 3 threads");
}

#[test]
fn a_bad_setting_is_named_with_its_origin() {
    let sandbox = Sandbox::with_example("mexico");
    run(&sandbox, "", &[("SINODAL_SIMD", "of")]).exits(2).says("SINODAL_SIMD is `of`");
    sandbox.write("mine.toml", "threads = 'many'");
    run(&sandbox, "--config mine.toml", &[]).exits(2).says("`threads` in mine.toml");
    sandbox.write("mine.toml", "thread = 2");
    run(&sandbox, "--config mine.toml", &[]).exits(2).says("`thread` is not a setting");
    assert!(!sandbox.path("out").exists());
}
