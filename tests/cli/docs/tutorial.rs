//! The tutorial, followed from top to bottom in an empty folder.

use super::{Page, TUTORIAL, start};
use crate::support::{Sandbox, assert_close, number};

#[test]
fn the_tutorial_does_what_it_says() {
    let (page, sandbox) = (Page::read(TUTORIAL), Sandbox::new());
    let mut printed = String::new();
    for block in &page.blocks {
        if let Some(lead) = block.lead.strip_suffix("`:") {
            sandbox.write(lead.rsplit('`').next().unwrap(), &block.text);
        } else if block.language == "sh" {
            let mut background = Vec::new();
            for line in block.commands() {
                match line.strip_suffix(" &") {
                    Some(line) => background.push(start(&sandbox, line)),
                    None => printed = start(&sandbox, &line).finish().exits(0).stdout,
                }
            }
        } else {
            for line in block.text.lines() {
                assert!(printed.contains(line), "`{line}` is not in:\n{printed}");
            }
        }
    }
    // From SciPy's curve_fit, on the equation's closed form.
    let fit = sandbox.json("fit-out/summary.json");
    for (name, expected) in [("poured", 88.081048), ("room", 21.264234), ("k", 0.044469798)] {
        assert_close(number(&fit, &format!("best.parameters.{name}")), expected, 1e-4);
    }
    assert_eq!(sandbox.answer("shared"), sandbox.answer("noise-out"));
}
