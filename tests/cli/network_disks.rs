//! Results folders on disks without locks or shared memory, which a preloaded library stands in for.

use rustix::process::Signal;

use crate::programs::{ECHO, column, lines, sweep};
use crate::support::{Process, Sandbox, wait_until};

const RUN: &str = "run study.toml --out out --threads 2";

fn on_network_disk() -> Sandbox {
    let script = format!(
        r#"read -r line; get a; [ $a != 3.0 ] || until [ -e "$notes/go" ]; do sleep 0.05; done; {ECHO}"#
    );
    let sandbox = sweep(&script, "");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/shims/network_disk.c");
    Process::start(sandbox.program("cc", "-shared -fPIC -o shim.so").args([source, "-ldl"]))
        .finish()
        .exits(0);
    sandbox
}

fn start(sandbox: &Sandbox, disk: &str, line: &str) -> Process {
    Process::start(sandbox.command(line).env("LD_PRELOAD", sandbox.path("shim.so")).env("DISK", disk))
}

/// As if the process that holds the folder were on another machine.
fn move_holder_away(sandbox: &Sandbox) {
    let kernel = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap();
    sandbox.write("out/.claim", sandbox.read("out/.claim").replace(kernel.trim(), "another"));
}

#[test]
fn a_run_admits_one_writer_shows_what_it_has_and_resumes_after_a_kill() {
    for disk in ["no-locks", "local-locks", "no-mmap"] {
        let sandbox = on_network_disk();
        let mut run = start(&sandbox, disk, RUN);
        run.wait_for_log("Run ");
        let partial = || start(&sandbox, disk, "report out --partial").finish().exits(0).stdout;
        wait_until("three are stored", || partial().contains("3 of 4 points"));
        assert!(!sandbox.path("out/run.db-shm").exists(), "{disk}");
        start(&sandbox, disk, &format!("{RUN} --overwrite"))
            .finish()
            .exits(2)
            .says("in use by sinodal run (process");
        drop(run);

        sandbox.write("go", "");
        start(&sandbox, disk, RUN).finish().exits(0).says("Resuming");
        assert_eq!(column(&sandbox, "y"), column(&sandbox, "a"));
        assert_eq!(sandbox.sittings("out"), [3, 1]);
        sandbox.sinodal("report out").exits(0);
    }
}

#[test]
fn a_coordinator_serves_and_hands_out_a_run() {
    let sandbox = on_network_disk();
    sandbox.write("go", "");
    let mut coordinator = start(&sandbox, "no-locks", "coordinator --state state");
    coordinator.wait_for_log("listening");
    start(&sandbox, "no-locks", "coordinator --state state").finish().exits(2).says("in use by");
    let _worker = sandbox.start("worker --access state/access.json --allow-commands");
    start(&sandbox, "no-locks", "submit study.toml --access state/access.json --out out").finish().exits(0);
    assert_eq!(lines(&sandbox, "out/results.csv").len(), 5);
}

#[test]
fn a_holder_on_another_machine_keeps_its_folder_while_it_lives_and_leaves_if_it_has_lost_it() {
    let sandbox = on_network_disk();
    let mut frozen = start(&sandbox, "local-locks", RUN);
    frozen.wait_for_log("Run ");
    frozen.signal(Signal::STOP);
    move_holder_away(&sandbox);

    let (mut refused, claim) = (start(&sandbox, "local-locks", RUN), sandbox.read("out/.claim"));
    refused.wait_for_log("to be sure that it has ended");
    // As its holder does each second.
    sandbox.write("out/.claim", format!("{claim}1"));
    refused.finish().exits(2).says("in use by sinodal run");

    sandbox.write("go", "");
    start(&sandbox, "local-locks", RUN).finish().exits(0);
    let store = std::fs::read(sandbox.path("out/run.db")).unwrap();
    frozen.signal(Signal::CONT);
    frozen.finish().exits(1).says("took over");
    assert!(std::fs::read(sandbox.path("out/run.db")).unwrap() == store);
}
