//! The methods that a start ran, in words.

pub(super) const AUTO: &str = "auto";

/// A pipeline of `auto` alone goes by that name, where it took several steps.
pub(super) fn route(pipeline: &[&str], steps: &[String]) -> String {
    match (pipeline, steps) {
        ([AUTO], [_, .., last]) => format!("{AUTO}, ending with {last}"),
        _ => steps.join(", then "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_auto_goes_by_its_name() {
        let steps = ["multistart", "lm"].map(String::from);
        assert_eq!(route(&["auto"], &steps), "auto, ending with lm");
        assert_eq!(route(&["multistart", "lm"], &steps), "multistart, then lm");
        assert_eq!(route(&["auto"], &steps[1..]), "lm");
    }
}
