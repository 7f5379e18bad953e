//! When a heading and a name of the study are the same but for their spelling.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

/// The names of a study that a heading might stand for, by their [`folded`] form.
#[derive(Default)]
pub struct Rivals(BTreeMap<String, Vec<String>>);

impl Rivals {
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Rivals {
        let mut rivals = Rivals::default();
        names.into_iter().for_each(|name| rivals.0.entry(folded(name)).or_default().push(name.to_owned()));
        rivals
    }

    /// Those that differ from `text` in spelling at most, however their digits are parted.
    pub fn spelt_like(&self, text: &str) -> &[String] {
        self.0.get(&folded(text)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn contest(&self, name: &str) -> bool {
        self.spelt_like(name).iter().any(|rival| rival != name && have_same_numbers(rival, name))
    }

    /// The one name that `text` is, or is like.
    pub fn meant_by(&self, text: &str) -> Option<&str> {
        let like = self.spelt_like(text).iter().map(String::as_str);
        match like.filter(|name| have_same_numbers(name, text)).collect::<Vec<_>>()[..] {
            [only] => Some(only),
            ref several => several.iter().copied().find(|name| *name == text),
        }
    }
}

fn without_unit(name: &str) -> &str {
    let unit = name.ends_with([')', ']']).then(|| name.rfind(" (").or(name.rfind('['))).flatten();
    &name[..unit.filter(|&at| at > 0).unwrap_or(name.len())]
}

/// What stands in brackets at the end of a heading.
pub(super) fn unit_in(heading: &str) -> &str {
    let bracketed = heading[without_unit(heading).len()..].trim();
    bracketed.get(1..bracketed.len().saturating_sub(1)).unwrap_or_default()
}

/// `Año (UTC)` as `ano`. Signs stay, since `CD4+` is not `CD4-`.
pub(super) fn folded(name: &str) -> String {
    let letters = without_unit(name).nfkd().flat_map(char::to_lowercase);
    let is_kept =
        |letter: &char| !(letter.is_whitespace() || matches!(letter, '_' | '.' | '\u{300}'..='\u{36F}'));
    letters.filter(is_kept).collect()
}

/// Of two names that are folded alike. `PM2.5` may be `pm25`, but `h11_1` is not `h1_11`.
pub(super) fn have_same_numbers(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|name| {
        let numbers = without_unit(name).split(|letter: char| !letter.is_ascii_digit());
        numbers.filter(|digits| !digits.is_empty()).collect::<Vec<_>>()
    });
    one.len() != other.len() || one == other
}
