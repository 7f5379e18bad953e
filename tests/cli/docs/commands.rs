//! Commands in the manual and in the examples of `--help`.

use super::{Page, TUTORIAL, assert_none, start, workplace};
use crate::support::Sandbox;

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

/// Servers, their clients and Slurm have tests of their own.
fn runs_alone(line: &str) -> bool {
    let words: Vec<_> = line.split_whitespace().collect();
    matches!(words[1], "init" | "check" | "run" | "schema" | "access")
        && !words.iter().any(|word| matches!(*word, "--listen" | "--slurm"))
}

#[test]
fn every_help_has_an_example_and_every_command_is_one_that_help_lists() {
    let helps = helps(&Sandbox::new(), "sinodal");
    assert_eq!(unknown_word("sinodal run x --out y --thread 2", &helps), Some("--thread"));
    assert_eq!(unknown_word("sinodal access make", &helps), Some("make"));

    let mut lines = Vec::new();
    for (command, help) in &helps {
        let example = help.split_once("Example:\n").map_or("", |(_, example)| example);
        assert!(example.contains(command), "`{command} --help` has no example");
        lines.extend(example.lines().map(|line| (format!("{command} --help"), line.trim().to_owned())));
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
fn commands_that_need_no_cluster_run() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for page in Page::all().iter().filter(|page| page.name != TUTORIAL) {
        let examples = page.prose.split('`').filter(|code| {
            code.strip_prefix("sinodal init ").is_some_and(|name| name.starts_with(char::is_lowercase))
        });
        let scripts = page.blocks_in("sh").map(|block| block.commands());
        for script in scripts.chain([examples.map(str::to_owned).collect()]) {
            let sandbox = workplace();
            for line in script.iter().filter(|line| is_ours(line) && runs_alone(line)) {
                let finished = start(&sandbox, line).finish();
                if finished.code != Some(0) {
                    faults.push(format!("{}: {line}\n{}", page.name, finished.stderr));
                }
                count += 1;
            }
        }
    }
    assert!(count > 10, "only {count} commands were found");
    assert_none(&faults);
}
