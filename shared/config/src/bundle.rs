//! A study's files, gathered so that they can travel and be stored.

use std::collections::BTreeMap;
use std::sync::Arc;

/// Names are relative, use `/`, and have no `.` or `..` part. A study read from a bundle
/// can reach nothing but the bundle's files.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bundle {
    /// Which of `files` is the study.
    pub entry: String,
    pub files: BTreeMap<String, Arc<[u8]>>,
    /// Each as given to `--set`.
    pub overrides: Vec<String>,
}

impl Bundle {
    pub const MOST_BYTES: usize = 1 << 30;

    /// Whether `name`, joined to a folder, stays inside it on any system.
    pub fn is_safe_name(name: &str) -> bool {
        name.split('/').all(|part| !matches!(part, "" | "." | "..") && !part.contains(is_unsafe))
    }

    /// Whether a path begins at the root or at a drive. It means the same on every system, since studies travel.
    pub fn is_absolute(path: &str) -> bool {
        matches!(path.as_bytes(), [b'/', ..] | [b'A'..=b'Z' | b'a'..=b'z', b':', b'/' | b'\\', ..])
    }

    /// SHA-256, in hexadecimal.
    pub fn content_hash(content: &[u8]) -> String {
        use sha2::Digest;
        hex::encode(sha2::Sha256::digest(content))
    }

    /// The safe name under which a path is stored. It looks at no disk: a path that is absolute or
    /// leaves the study's folder has those parts percent-encoded.
    pub fn name_for(path: &str) -> String {
        let is_absolute = path.starts_with('/');
        let mut parts = Vec::new();
        for part in path.split('/') {
            match part {
                "" | "." => {}
                ".." if parts.last().is_some_and(|last| *last != "..") => drop(parts.pop()),
                _ => parts.push(part),
            }
        }
        let root = (is_absolute || parts.is_empty()).then(|| "%2F".to_owned());
        root.into_iter().chain(parts.into_iter().map(encode)).collect::<Vec<_>>().join("/")
    }
}

fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\\' | ':')
}

fn encode(part: &str) -> String {
    let mut encoded = String::new();
    for character in part.chars() {
        if part == ".." || character == '%' || is_unsafe(character) {
            encoded += &format!("%{:02X}", u32::from(character));
        } else {
            encoded.push(character);
        }
    }
    encoded
}

#[cfg(test)]
mod tests {
    use crate::bundle::Bundle;

    #[test]
    fn names_that_could_leave_a_folder_are_unsafe() {
        for name in ["", "/etc/x", "../x", "a/../x", "a/./x", "a//x", "a/", "a\\x", "C:x", "a\0", "a\nb"] {
            assert!(!Bundle::is_safe_name(name), "{name:?}");
        }
        for name in ["study.toml", "data/año 1.csv", "..x", ".hidden"] {
            assert!(Bundle::is_safe_name(name), "{name:?}");
        }
    }

    #[test]
    fn a_path_from_a_drive_is_absolute() {
        assert!(["/x", "C:/x", "d:\\x"].into_iter().all(Bundle::is_absolute));
        assert!(!["x", "./x", "C:x", "1:/x", "ab:/x", ""].into_iter().any(Bundle::is_absolute));
    }

    #[test]
    fn every_path_has_a_safe_name_of_its_own() {
        for (path, name) in [
            ("./data//x.csv", "data/x.csv"),
            ("base/../x.csv", "x.csv"),
            ("../../x.csv", "%2E%2E/%2E%2E/x.csv"),
            ("%2E%2E/x.csv", "%252E%252E/x.csv"),
            ("/home/x.csv", "%2F/home/x.csv"),
            ("C:\\x.csv", "C%3A%5Cx.csv"),
            (".", "%2F"),
        ] {
            assert_eq!(Bundle::name_for(path), name);
            assert!(Bundle::is_safe_name(name));
        }
    }
}
