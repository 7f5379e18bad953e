//! The grammar of an instruction file.

use std::ops::Range;

use super::{SyntaxError, delimiter, error, lines, text};

const GRAMMAR: &str = "the instructions are lN, tN, w, a marker, !name!, [name]A:B and (name)A:B";

#[derive(Debug)]
pub struct Instructions {
    pub(super) lines: Vec<Line>,
    /// In the order in which they are read, without the dummies.
    pub observations: Vec<(String, Range<usize>)>,
}

/// With its continuations. It begins with an advance or a marker.
#[derive(Debug)]
pub(super) struct Line {
    pub(super) number: usize,
    pub(super) items: Vec<Item>,
}

#[derive(Debug)]
pub(super) enum Item {
    Advance(usize),
    Marker(Vec<u8>),
    Whitespace,
    Tab(usize),
    /// A dummy has no name.
    Read(Option<String>, Extent),
}

/// Columns count from 0 here, and a range leaves out its end.
#[derive(Debug)]
pub(super) enum Extent {
    Fixed(Range<usize>),
    SemiFixed(Range<usize>),
    Free,
}

impl Instructions {
    pub fn parse(content: &[u8]) -> Result<Instructions, SyntaxError> {
        let help = "begin with the line `pif ~`; the delimiter may be any punctuation but ! [ ] ( ) : &";
        let mark = delimiter(content, ["pif", "jif"], b"![]():&", help)?;
        let mut parsed = Instructions { lines: Vec::new(), observations: Vec::new() };
        for (number, (offset, line)) in (1..).zip(lines(content)).skip(1) {
            let (mut rest, mut is_first) = (line.trim_ascii_start(), true);
            while !rest.is_empty() {
                let start = offset + line.len() - rest.len();
                let (word, after) = rest.split_at(item_length(rest, mark));
                let span = start..start + word.len();
                rest = after.trim_ascii_start();
                if std::mem::take(&mut is_first) {
                    if word == b"&" {
                        continue;
                    }
                    parsed.lines.push(Line { number, items: Vec::new() });
                }
                let item = item(word, mark).map_err(|message| error(span.clone(), message, GRAMMAR))?;
                let may_begin = matches!(item, Item::Advance(_) | Item::Marker(_));
                let Some(line) = parsed.lines.last_mut().filter(|line| may_begin || !line.items.is_empty())
                else {
                    let message = "an instruction line must begin with a line advance or a marker";
                    return Err(error(
                        span,
                        message,
                        "begin it with l1, or with & to go on from the line above",
                    ));
                };
                if let Item::Read(Some(name), _) = &item {
                    parsed.observations.push((name.clone(), span));
                }
                line.items.push(item);
            }
        }
        Ok(parsed)
    }
}

/// Markers and names may hold blanks, and need none between them.
fn item_length(rest: &[u8], mark: u8) -> usize {
    let after =
        |closer: u8| rest[1..].iter().position(|&byte| byte == closer).map_or(rest.len(), |at| at + 2);
    let from = match rest[0] {
        b'!' => return after(b'!'),
        first if first == mark => return after(mark),
        b'&' => return 1,
        b'[' => after(b']'),
        b'(' => after(b')'),
        _ => 1,
    };
    let ends = |&byte: &u8| byte.is_ascii_whitespace() || byte == mark || byte == b'!';
    rest[from..].iter().position(ends).map_or(rest.len(), |length| from + length)
}

fn item(word: &[u8], mark: u8) -> Result<Item, String> {
    let unknown = || format!("`{}` is not an instruction", text(word));
    let count = |digits: &[u8]| match text(digits).parse() {
        Ok(0) => Err(format!("`{}` counts from 0, but lines and columns count from 1", text(word))),
        parsed => parsed.map_err(|_| unknown()),
    };
    let read = |name: &[u8], extent| match text(name) {
        name if name.is_empty() => Err("this observation has no name".to_owned()),
        name => Ok(Item::Read((!name.eq_ignore_ascii_case("dum")).then_some(name), extent)),
    };
    let split = |bytes: &'_ [u8], at: u8| {
        let position = bytes.iter().position(|&byte| byte == at).ok_or_else(unknown)?;
        Ok::<_, String>((bytes[..position].to_vec(), bytes[position + 1..].to_vec()))
    };
    let in_columns = |rest: &[u8], closer: u8, extent: fn(Range<usize>) -> Extent| {
        let (name, columns) = split(rest, closer)?;
        let (first, last) = split(&columns, b':')?;
        let (first, last): (usize, usize) = (count(&first)?, count(&last)?);
        if last < first {
            return Err(format!("the columns {first}:{last} run backwards"));
        }
        read(&name, extent(first - 1..last))
    };
    match word {
        [first, sought @ .., last] if [*first, *last] == [mark; 2] && !sought.is_empty() => {
            Ok(Item::Marker(sought.to_vec()))
        }
        [first, ..] if *first == mark => {
            Err("this marker is empty, or does not close on its line".to_owned())
        }
        [b'!', name @ .., b'!'] => read(name, Extent::Free),
        [b'[', rest @ ..] => in_columns(rest, b']', Extent::Fixed),
        [b'(', rest @ ..] => in_columns(rest, b')', Extent::SemiFixed),
        [b'w' | b'W'] => Ok(Item::Whitespace),
        [b'l' | b'L', digits @ ..] => count(digits).map(Item::Advance),
        [b't' | b'T', digits @ ..] => count(digits).map(Item::Tab),
        _ => Err(unknown()),
    }
}
