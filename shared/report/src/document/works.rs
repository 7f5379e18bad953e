//! The works that a report may cite.

/// On each line, how a text cites a work, and then its entry in the manual's list of references.
const WORKS: &str = include_str!("works.txt");

fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    WORKS.lines().filter_map(|line| line.split_once(": "))
}

/// In alphabetical order.
pub(super) fn cited_in(text: &str) -> Vec<&'static str> {
    let text = text.replace('(', "");

    all().filter(|(citation, _)| text.contains(citation)).map(|(_, entry)| entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_work_is_as_the_manual_has_it() {
        let manual = include_str!("../../../../docs/references.md");
        assert_eq!(all().count(), WORKS.lines().count());
        for (citation, entry) in all() {
            let (author, year) = (citation.split(' ').next().unwrap(), &citation[citation.len() - 4..]);
            assert!(entry.starts_with(author) && entry.contains(&format!("({year})")), "{citation}");
            assert!(manual.lines().any(|line| line.strip_prefix("- ") == Some(entry)), "{citation}");
        }
    }

    #[test]
    fn a_work_is_found_in_either_form() {
        let found = cited_in("After Moyano (2016), by bootstrap (Efron 1979), and Sobol indices.");
        assert_eq!(Vec::from_iter(found.iter().map(|entry| &entry[..5])), ["Efron", "Moyan"]);
    }
}
