//! From text to tokens.

use std::ops::Range;

use super::SyntaxError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Name,
    /// A name in backticks. The span includes them.
    Heading,
    /// Text in quotes. The span includes them.
    Text,
    /// An operator, a bracket or a comma.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Range<usize>,
}

impl Token {
    /// Without any quotes or backticks.
    pub(super) fn content(&self) -> Range<usize> {
        let mark = usize::from(matches!(self.kind, Kind::Heading | Kind::Text));
        self.span.start + mark..self.span.end - mark
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quotes {
    Refused,
    Allowed,
}

const SYMBOLS: [&str; 15] = ["**", "<=", ">=", "==", "!=", "+", "-", "*", "/", "^", "<", ">", "(", ")", ","];
const WORDS: [&str; 3] = ["and", "or", "not"];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";

/// Spellings from other languages and from typeset pages, each with ours.
const FOREIGN: &[(&[&str], &str)] = &[
    (&["=<", "≤", "⩽"], "<="),
    (&["=>", "≥", "⩾"], ">="),
    (&["<>", "~=", "≠"], "!="),
    (&["="], "=="),
    (&["&&", "&", "∧"], "and"),
    (&["||", "∨"], "or"),
    (&["!", "~", "¬"], "not"),
    (&["−", "–", "—", "‐", "‑"], "-"),
    (&[".*", "×", "·", "⋅", "∗", "•"], "*"),
    (&["./", "÷", "∕", "⁄"], "/"),
    (&[".^", "ˆ"], "^"),
    (&["[", "{"], "("),
    (&["]", "}"], ")"),
    (&[";"], ","),
    (&["√"], "sqrt(x)"),
    (&["%"], "mod(a, b)"),
    (&["?", ":"], "if(condition, a, b)"),
    (&["|"], "a or b` or `abs(x)"),
];

/// The last token is [`Kind::End`].
pub(super) fn tokens(text: &str, quotes: Quotes) -> Result<Vec<Token>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (kind, length) = if rest.strip_prefix('.').unwrap_or(rest).starts_with(is_digit) {
            number(rest, start)?
        } else if first.is_alphabetic() || first == '_' {
            let word = leading(rest, continues_name);
            let operator = WORDS.into_iter().find(|&known| known == word);
            (operator.map_or(Kind::Name, Kind::Symbol), word.len())
        } else if quotes == Quotes::Allowed && matches!(first, '\'' | '"' | '`') {
            quoted(rest, first, start)?
        } else {
            match SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)) {
                Some(symbol) if !rest.starts_with("<>") => (Kind::Symbol(symbol), symbol.len()),
                _ => return Err(stray(text, first, start, quotes)),
            }
        };
        tokens.push(Token { kind, span: start..start + length });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { kind: Kind::End, span: text.len()..text.len() });
    Ok(tokens)
}

fn is_digit(character: char) -> bool {
    character.is_ascii_digit()
}

fn continues_name(character: char) -> bool {
    let is_accent = ('\u{300}'..='\u{36f}').contains(&character);
    let is_subscript = ('₀'..='₉').contains(&character);
    character.is_alphabetic() || is_digit(character) || character == '_' || is_accent || is_subscript
}

fn leading(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.len() - text.trim_start_matches(belongs).len()]
}

fn number(rest: &str, start: usize) -> Result<(Kind, usize), SyntaxError> {
    let mantissa = leading(rest, |character| is_digit(character) || character == '.');
    let mut length = mantissa.len();
    if let Some(exponent) = rest[length..].strip_prefix(['e', 'E', 'd', 'D']) {
        let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if unsigned.starts_with(is_digit) {
            length = rest.len() - unsigned.trim_start_matches(is_digit).len();
        }
    }
    if rest[length..].starts_with('_') {
        length += leading(&rest[length..], |character| is_digit(character) || character == '_').len();
    }
    let written = &rest[..length];
    let refuse =
        |problem, help| Err(SyntaxError::new(start..start + length, format!("`{written}` {problem}"), help));
    match written.parse::<f64>() {
        Ok(value) if value.is_infinite() => refuse("is too large", "the largest number is about 1.8e308"),
        Ok(0.0) if mantissa.contains(|digit| ('1'..='9').contains(&digit)) => {
            refuse("is too small", "the smallest number above zero is about 5e-324")
        }
        Ok(value) => Ok((Kind::Number(value), length)),
        Err(_) => refuse("is not a number", "write numbers like 1000, 0.5 or 1.5e-3"),
    }
}

fn quoted(rest: &str, mark: char, start: usize) -> Result<(Kind, usize), SyntaxError> {
    let (kind, what) = if mark == '`' { (Kind::Heading, "heading") } else { (Kind::Text, "text") };
    match rest[1..].find(mark) {
        None => {
            let message = format!("this {what} is never closed");
            Err(SyntaxError::new(start..start + rest.len(), message, format!("end it with {mark}")))
        }
        Some(0) if kind == Kind::Heading => {
            let help = "write a column's heading between the backticks";
            Err(SyntaxError::new(start..start + 2, "this heading is empty", help))
        }
        Some(length) => Ok((kind, length + 2)),
    }
}

fn stray(text: &str, first: char, start: usize, quotes: Quotes) -> SyntaxError {
    let (before, rest) = text.split_at(start);
    let is_prime = before.ends_with(|last| continues_name(last) || last == ')');
    let raised = leading(rest, |character| SUPERSCRIPTS.contains(character));
    let foreign = FOREIGN.iter().find_map(|(spellings, ours)| {
        spellings.iter().find(|&spelling| rest.starts_with(spelling)).map(|spelling| (spelling.len(), ours))
    });
    let (length, help) = if let Some((length, ours)) = foreign {
        (length, format!("write `{ours}`"))
    } else if "'\"‘’“”„".contains(first) && !is_prime {
        let help = match quotes {
            Quotes::Allowed => "write text in straight quotes, as in `country == 'Peru'`",
            Quotes::Refused => {
                "text can be compared only in `where`, `holdout` and `weights`, or with a parameter whose values are words"
            }
        };
        (first.len_utf8(), help.to_owned())
    } else if raised.is_empty() {
        (first.len_utf8(), "remove it; a name holds only letters, digits and `_`".to_owned())
    } else {
        let lower = |raised| SUPERSCRIPTS.chars().zip("0123456789-".chars()).find(|pair| pair.0 == raised);
        let exponent: String = raised.chars().filter_map(lower).map(|pair| pair.1).collect();
        (raised.len(), format!("write `^{exponent}`"))
    };
    let sign = &rest[..length];
    let shown = if ["'", "\""].contains(&sign) { sign.to_owned() } else { sign.escape_debug().to_string() };
    let message = format!("`{shown}` has no meaning in an expression");
    SyntaxError::new(start..start + length, message, help)
}
