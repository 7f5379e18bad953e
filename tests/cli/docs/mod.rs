//! The manual, held against the binary.

mod commands;
mod links;
mod studies;
mod walkthroughs;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Process, Sandbox};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

struct Page {
    name: String,
    /// All that is outside the blocks.
    prose: String,
    blocks: Vec<Block>,
}

struct Block {
    language: String,
    /// The prose since the block before.
    lead: String,
    text: String,
}

impl Page {
    fn read(name: &str) -> Page {
        let whole = fs::read_to_string(Path::new(ROOT).join(name)).unwrap();
        let (mut prose, mut lead, mut blocks) = (String::new(), String::new(), Vec::new());
        let mut lines = whole.lines();
        while let Some(line) = lines.next() {
            let Some(language) = line.trim().strip_prefix("```") else {
                prose.extend([line, "\n"]);
                lead.push_str(line);
                continue;
            };
            let inside = lines.by_ref().take_while(|line| line.trim() != "```");
            blocks.push(Block {
                language: language.to_owned(),
                lead: std::mem::take(&mut lead),
                text: inside.flat_map(|line| [line, "\n"]).collect(),
            });
        }
        Page { name: name.to_owned(), prose, blocks }
    }

    fn all() -> Vec<Page> {
        let names = files_under(&Path::new(ROOT).join("docs")).into_iter();
        let names = names.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
        let pages = names.map(|path| Page::read(path.strip_prefix(ROOT).unwrap().to_str().unwrap()));
        pages.chain([Page::read("README.md")]).collect()
    }

    fn is_recipe(&self) -> bool {
        self.name.starts_with("docs/recipes/")
    }

    /// Whether its blocks build on each other, and so are not to be run one by one.
    fn is_walkthrough(&self) -> bool {
        self.is_recipe() || self.name == "docs/tutorial.md"
    }

    fn blocks_in(&self, language: &str) -> impl Iterator<Item = &Block> {
        self.blocks.iter().filter(move |block| block.language == language)
    }
}

impl Block {
    /// A shell's lines, with continuations joined and comments gone.
    fn commands(&self) -> Vec<String> {
        let joined = self.text.replace("\\\n", " ");
        joined.lines().map(|line| line.split(" #").next().unwrap().trim().to_owned()).collect()
    }
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else { return vec![path.to_owned()] };
    entries.flat_map(|entry| files_under(&entry.unwrap().path())).collect()
}

/// Gives a line that begins with `sinodal` to the shell, for its quotes and redirections.
fn shell(sandbox: &Sandbox, line: &str) -> Command {
    let arguments = line.strip_prefix("sinodal ").unwrap_or_else(|| panic!("cannot run `{line}`"));
    let script = format!("exec \"$0\" {arguments}");
    let mut command = sandbox.program("sh", "-c");
    command.arg(script).arg(env!("CARGO_BIN_EXE_sinodal"));
    command
}

fn start(sandbox: &Sandbox, line: &str) -> Process {
    Process::start(&mut shell(sandbox, line))
}

/// The census example and a PEtab problem, which is what most pages speak of.
fn workplace() -> Sandbox {
    let sandbox = Sandbox::with_example("mexico");
    for path in files_under(&Path::new(ROOT).join("tests/petab")) {
        sandbox.write(path.file_name().unwrap().to_str().unwrap(), fs::read(&path).unwrap());
    }
    sandbox
}

#[track_caller]
fn assert_none(faults: &[String]) {
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
