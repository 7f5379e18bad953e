//! A template: a model's input file, with fields where parameters go.

use std::ops::Range;

use super::{SyntaxError, delimiter, error, lines, text};

#[derive(Debug)]
pub struct Template {
    content: Vec<u8>,
    /// Where the second line begins.
    body: usize,
    pub fields: Vec<Field>,
}

#[derive(Debug)]
pub struct Field {
    pub name: String,
    /// With both delimiters.
    pub span: Range<usize>,
    /// Which of the program's inputs it takes, once its name is resolved.
    pub input: usize,
}

impl Template {
    pub fn parse(content: &[u8]) -> Result<Template, SyntaxError> {
        let mark = delimiter(content, ["ptf", "jtf"], b"", "begin a template with the line: ptf ~")?;
        let mut fields = Vec::new();
        for (offset, line) in lines(content).skip(1) {
            let mut marks = (offset..).zip(line).filter(|(_, byte)| **byte == mark).map(|(at, _)| at);
            while let Some(first) = marks.next() {
                let Some(last) = marks.next() else {
                    let message =
                        format!("this `{}` opens a field that does not close on its line", mark as char);
                    let help = "close the field, or choose a delimiter that the model's file does not use";
                    return Err(error(first..first + 1, message, help));
                };
                let (name, span) = (text(&content[first + 1..last]), first..last + 1);
                if name.is_empty() {
                    return Err(error(span, "this field has no name", "write a parameter's name in it"));
                }
                fields.push(Field { name, span, input: 0 });
            }
        }
        let body = lines(content).nth(1).map_or(content.len(), |(offset, _)| offset);
        Ok(Template { content: content.to_vec(), body, fields })
    }

    /// `texts` has one for each input, no longer than its narrowest field.
    pub fn fill(&self, texts: &[String]) -> Vec<u8> {
        let mut filled = self.content[self.body..].to_vec();
        for field in &self.fields {
            let (text, room) = (texts[field.input].as_bytes(), field.span.len());
            let (padding, number) =
                filled[field.span.start - self.body..][..room].split_at_mut(room - text.len());
            padding.fill(b' ');
            number.copy_from_slice(text);
        }
        filled
    }
}
