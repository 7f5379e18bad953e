//! The files of an evaluation that are brought back.

use glob::{MatchOptions, Pattern};
use sinodal_config::wording::quoted;
use sinodal_config::{Bundle, Checked, Field, check_all};

use crate::Row;

/// Where in an output folder they go, a folder for each row.
pub const KEPT_FOLDER: &str = "kept";
const BEST: &str = "best";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Keep(Vec<Pattern>);

/// Whether a run could have given this name to a folder under [`KEPT_FOLDER`].
pub fn is_row_name(name: &str) -> bool {
    name == BEST || name.parse::<u64>().is_ok_and(|index| index.to_string() == name)
}

impl Keep {
    pub(crate) fn read(field: Field) -> Checked<Keep> {
        let pattern = |member: Field| {
            let written = member.text()?;
            let text = written.trim_start_matches("./").trim_end_matches('/');
            if text.split('/').any(|part| matches!(part, "" | "." | "..")) {
                let message = format!("{} names nothing inside the evaluation's folder", quoted(written));
                return Err(member.error(message, "write a pattern from that folder, as in \"out/*.nc\""));
            }
            Pattern::new(text).map_err(|error| {
                let help = "use `*`, `?` and `[a-z]` within a name, and `**/` for any folders";
                member.error(format!("{} is no pattern: {}", quoted(written), error.msg), help)
            })
        };
        check_all(field.members().into_iter().map(pattern)).map(Keep)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a pattern fits this file, or a folder that it is in.
    pub fn wants(&self, name: &str) -> bool {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        let mut paths = name.match_indices('/').map(|(end, _)| &name[..end]).chain([name]);
        paths.any(|path| self.0.iter().any(|pattern| pattern.matches_with(path, options)))
    }

    /// From the output folder. `None` if nothing is kept.
    pub(crate) fn folder(&self, row: Row, condition: Option<&str>) -> Option<String> {
        if self.is_empty() {
            return None;
        }
        let row = row.index().map_or_else(|| BEST.to_owned(), |index| index.to_string());
        // The name is the user's text, and must stay one folder.
        let inner = |name: &str| {
            let parts: Vec<String> =
                name.split('/').map(|part| Bundle::name_for(&format!("_{part}"))).collect();
            match parts.iter().map(|part| &part[1..]).collect::<Vec<_>>().join("%2F") {
                name if Bundle::is_safe_name(&name) => format!("/{name}"),
                dots => format!("/%{dots}"),
            }
        };
        Some(format!("{KEPT_FOLDER}/{row}{}", condition.map(inner).unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keep(patterns: &[&str]) -> Keep {
        Keep(patterns.iter().map(|text| Pattern::new(text).unwrap()).collect())
    }

    #[test]
    fn a_star_stays_in_its_folder_and_a_folder_is_kept_whole() {
        let keep = keep(&["*.nc", "logs", "**/heads.?"]);
        for name in ["a.nc", "logs/deep/x", "heads.1", "a/b/heads.2"] {
            assert!(keep.wants(name), "{name}");
        }
        for name in ["in/a.nc", "logs.txt", "heads.10"] {
            assert!(!keep.wants(name), "{name}");
        }
    }

    #[test]
    fn a_condition_is_one_folder_whatever_its_name() {
        for (name, folder) in [("A", "A"), ("../x", "..%2Fx"), ("..", "%.."), ("", "%"), ("5%:", "5%25%3A")] {
            assert_eq!(keep(&["x"]).folder(Row::Index(3), Some(name)), Some(format!("kept/3/{folder}")));
        }
    }
}
