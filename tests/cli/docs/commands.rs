//! Commands in the manual and in the examples of `--help`.

use super::{Page, assert_none, start, workplace};
use crate::support::{Finished, Sandbox};

/// Each command's words, such as `sinodal access create`, and its help. A command comes before its own.
fn helps(sandbox: &Sandbox, command: &str) -> Vec<(String, String)> {
    let help = start(sandbox, &format!("{command} --help")).finish().exits(0).stdout;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let inner: Vec<_> = names.flat_map(|name| helps(sandbox, &format!("{command} {name}"))).collect();
    [(command.to_owned(), help)].into_iter().chain(inner).collect()
}

/// The first word that is neither a subcommand nor a flag that the help lists.
fn unknown_word<'a>(line: &'a str, helps: &[(String, String)]) -> Option<&'a str> {
    let (command, help) =
        helps.iter().rfind(|(command, _)| format!("{line} ").starts_with(&format!("{command} "))).unwrap();
    let listing = help.split("Example:").next().unwrap();
    let is_listed = |flag: &str| listing.split([' ', ',', '\n']).any(|word| word == flag);
    let mut words = line[command.len()..].split_whitespace().take_while(|word| *word != "--");
    words.find(|word| match word.starts_with("--") {
        true => !is_listed(word.split('=').next().unwrap()),
        false => listing.contains("Commands:") && *word != "COMMAND",
    })
}

fn is_ours(line: &str) -> bool {
    line.starts_with("sinodal ")
}

fn example_in(help: &str) -> impl Iterator<Item = String> {
    help.split_once("Example:\n")
        .map_or("", |(_, example)| example)
        .lines()
        .map(|line| line.trim().to_owned())
}

/// Runs the lines in one folder, on loopback, and gives how each went. Those that need Slurm, a failed program,
/// or an access file from another machine are left to the tests of those.
fn follow(script: &[String]) -> Vec<(String, Finished)> {
    const SOME_RUN: &str = "3f9c0a71d2e4";
    let (sandbox, mut services, mut run, mut outcomes) = (workplace(), Vec::new(), String::new(), Vec::new());
    for line in script.iter().filter(|line| is_ours(line)) {
        let line =
            line.split(" > ~").next().unwrap().replace("0.0.0.0:7420", "127.0.0.1:0").replace(SOME_RUN, &run);
        let mut serve = |line: &str, when_ready: &str| {
            services.push(start(&sandbox, line));
            services.last_mut().unwrap().wait_for_log(when_ready);
        };
        match line.split_whitespace().nth(1).unwrap() {
            "repeat" => {}
            _ if line.contains("--slurm")
                || line.contains("--access") && !line.contains("--access state/") => {}
            "coordinator" => {
                serve(&line, "listening");
                serve("sinodal worker --access state/access.json --threads 1", "joined");
            }
            "worker" => serve(&line, "joined"),
            command => {
                let finished = start(&sandbox, &line).finish();
                if command == "submit" {
                    run = finished.stdout.lines().next().unwrap_or_default().to_owned();
                }
                outcomes.push((line, finished));
            }
        }
    }
    outcomes
}

#[track_caller]
fn assert_all_succeed(outcomes: &[(String, Finished)]) {
    assert!(outcomes.len() > 10, "only {} commands were found", outcomes.len());
    let failed = outcomes.iter().filter(|(_, finished)| finished.code != Some(0));
    assert_none(&failed.map(|(line, finished)| format!("{line}\n{}", finished.stderr)).collect::<Vec<_>>());
}

#[test]
fn every_help_has_an_example_and_every_command_is_one_that_help_lists() {
    let helps = helps(&Sandbox::new(), "sinodal");
    assert_eq!(unknown_word("sinodal run x --out y --thread 2", &helps), Some("--thread"));
    assert_eq!(unknown_word("sinodal access make", &helps), Some("make"));

    let mut lines = Vec::new();
    for (command, help) in &helps {
        assert!(example_in(help).any(|line| line.contains(command)), "`{command} --help` has no example");
        lines.extend(example_in(help).map(|line| (format!("{command} --help"), line)));
    }
    for page in Page::all() {
        let inline = page.prose.split('`').skip(1).step_by(2).map(|code| code.replace('\n', " "));
        let shown = page.blocks_in("sh").flat_map(|block| block.commands());
        lines.extend(inline.chain(shown).map(|line| (page.name.clone(), line)));
    }
    let fault = |(place, line): &(String, String)| {
        Some(format!("{place}: `{line}` has the unknown word {}", unknown_word(line, &helps)?))
    };
    assert_none(&lines.iter().filter(|(_, line)| is_ours(line)).filter_map(fault).collect::<Vec<_>>());
}

#[test]
fn the_examples_of_help_run_one_after_another() {
    let helps = helps(&Sandbox::new(), "sinodal");
    assert_all_succeed(&follow(&helps.iter().flat_map(|(_, help)| example_in(help)).collect::<Vec<_>>()));
}

#[test]
fn the_commands_of_the_manual_run() {
    let mut outcomes = Vec::new();
    for page in Page::all().iter().filter(|page| !page.is_walkthrough()) {
        let examples = page.prose.split('`').filter(|code| {
            code.strip_prefix("sinodal init ").is_some_and(|name| name.starts_with(char::is_lowercase))
        });
        let scripts = page.blocks_in("sh").map(|block| block.commands());
        outcomes.extend(
            scripts.chain([examples.map(str::to_owned).collect()]).flat_map(|script| follow(&script)),
        );
    }
    assert_all_succeed(&outcomes);
}
