//! Pieces of messages: the nearest name, lists and numbers.

const MOST_LISTED: usize = 12;
const LONGEST_QUOTED: usize = 60;

/// What other tools call some of our keys.
const SYNONYMS: &[(&str, &str)] = &[
    ("lower", "min"),
    ("upper", "max"),
    ("initial", "start"),
    ("guess", "start"),
    ("params", "parameters"),
    ("constants", "parameters"),
    ("type", "kind"),
    ("path", "file"),
    ("sigma", "sd"),
    ("std", "sd"),
];

/// The candidate that `word` is most likely a slip for, if any is close.
pub fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    let closeness = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let other_length = candidate.chars().count();
        let (shorter, longer) = (length.min(other_length), length.max(other_length));
        if longer > 2 * LONGEST_QUOTED {
            return None;
        }
        let distance = strsim::osa_distance(&word, &candidate);
        let is_slip = distance < longer && distance <= (longer / 3).max(1);
        let is_abbreviation = shorter >= 3 && (candidate.starts_with(&word) || word.starts_with(&candidate));
        (is_slip || is_abbreviation || SYNONYMS.contains(&(&word, &candidate))).then_some(distance)
    };
    let scored = candidates.iter().filter_map(|&candidate| Some((closeness(candidate)?, candidate)));
    scored.min_by_key(|(distance, _)| *distance).map(|(_, candidate)| candidate)
}

/// The help for an unknown `word`. `plural` says what the candidates are.
pub fn suggest(word: &str, candidates: &[&str], plural: &str) -> String {
    match nearest(word, candidates) {
        Some(candidate) => format!("did you mean {}?", quoted(candidate)),
        None if candidates.is_empty() => format!("there are no {plural}"),
        None => format!("the {plural} are {}", listed(candidates.iter().map(|name| quoted(name)))),
    }
}

pub fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(LONGEST_QUOTED).collect();
    let ellipsis = if shown.len() < text.len() { "..." } else { "" };
    format!("`{}{ellipsis}`", shown.replace(char::is_control, " "))
}

pub fn listed(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(MOST_LISTED).map(|item| item.as_ref().to_owned()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

pub fn counted(count: usize, singular: &str) -> String {
    format!("{count} {singular}{}", if count == 1 { "" } else { "s" })
}

/// As a user would write it: `1930`, `0.05`, `1e-9`.
pub fn number(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}
