//! The tutorial and the recipes, each followed from top to bottom in an empty folder.
//!
//! A block of `sh` is run, one after "`NAME`:" is saved as that file, and any other is part of what was last printed.

use std::io::Write;
use std::process::Command;

use super::{Page, shell};
use crate::slurm::with_stand_in;
use crate::support::{Process, Sandbox, assert_close, number};

fn follow(page: &Page) -> Sandbox {
    let sandbox = with_stand_in(Sandbox::new());
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    let start = |line: &str| {
        let line = line.replace(" --slurm ", " --listen 127.0.0.1:0 --slurm ");
        Process::start(shell(&sandbox, &line).env("PATH", &path))
    };
    let (mut printed, mut checked) = (String::new(), 0);
    for block in &page.blocks {
        if let Some(lead) = block.lead.strip_suffix("`:").filter(|_| block.language != "sh") {
            sandbox.write(lead.rsplit('`').next().unwrap(), &block.text);
        } else if block.language == "sh" {
            let mut background = Vec::new();
            for line in block.commands() {
                match line.strip_suffix(" &") {
                    Some(line) => background.push(start(line)),
                    None => printed = start(&line).finish().exits(0).stdout,
                }
            }
        } else {
            for line in block.text.lines() {
                assert!(printed.contains(line), "{}: `{line}` is not in:\n{printed}", page.name);
                checked += 1;
            }
        }
    }
    assert!(checked > 0, "{} shows nothing of what it prints", page.name);
    sandbox
}

#[test]
fn the_tutorial_does_what_it_says() {
    let sandbox = follow(&Page::read("docs/tutorial.md"));
    // From SciPy's curve_fit, on the equation's closed form.
    let fit = sandbox.json("fit-out/summary.json");
    for (name, expected) in [("poured", 88.081048), ("room", 21.264234), ("k", 0.044469798)] {
        assert_close(number(&fit, &format!("best.parameters.{name}")), expected, 1e-4);
    }
    assert_eq!(sandbox.answer("shared"), sandbox.answer("noise-out"));
}

#[test]
fn every_recipe_does_what_it_says() {
    let recipes: Vec<Page> = Page::all().into_iter().filter(Page::is_recipe).collect();
    assert!(!recipes.is_empty());
    let has_python = Command::new("python3").arg("--version").output().is_ok();
    for recipe in &recipes {
        if has_python || recipe.blocks_in("python").next().is_none() {
            follow(recipe);
        } else {
            // Past the test harness, which would hide it.
            writeln!(std::io::stderr(), "not run, for want of python3: {}", recipe.name).unwrap();
        }
    }
}
