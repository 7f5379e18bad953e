//! Every relative link leads to a file, and every anchor to a heading.

use std::path::Path;

use super::{Page, ROOT, assert_none};

/// As GitHub makes them.
fn anchors(page: &Page) -> Vec<String> {
    let headings = page.prose.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|letter| letter.is_alphanumeric() || matches!(letter, '-' | '_')).collect()
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_resolves() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for page in Page::all() {
        let targets = page.prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let own = Path::new(&page.name);
            let path = if file.is_empty() { own.to_owned() } else { own.parent().unwrap().join(file) };
            let has_anchor = || anchors(&Page::read(path.to_str().unwrap())).contains(&anchor.to_owned());
            if !(Path::new(ROOT).join(&path).exists() && (anchor.is_empty() || has_anchor())) {
                faults.push(format!("{}: {target} leads nowhere", page.name));
            }
            count += 1;
        }
    }
    assert!(count > 50, "only {count} links were found");
    assert_none(&faults);
}
