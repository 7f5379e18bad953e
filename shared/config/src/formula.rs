//! An expression of the study, and the names that it may use.

use std::collections::{BTreeMap, BTreeSet};

use sinodal_expr::{
    Binary, Constraint, Expression, FUNCTIONS, Graph, Input, Node, Summarise, SyntaxError, TextComparison,
};
use sinodal_order::CollectTree;

use crate::field::Field;
use crate::notes::{Checked, Reported, check_all};
use crate::tree::Value;
use crate::wording::{nearest, quoted, suggest};

pub struct Formula<'a> {
    pub field: Field<'a>,
    expression: Expression,
}

pub struct Scope {
    /// A name whose own definition is at fault is known, but has no node.
    pub nodes: BTreeMap<String, Checked<Node>>,
    /// Fails where a broken section may have held more names.
    pub complete: Checked<()>,
    /// What to do about an unknown name that is near no other.
    pub advice: &'static str,
}

impl<'a> Field<'a> {
    /// An expression in quotes, or a number.
    pub fn formula(self) -> Checked<Formula<'a>> {
        self.parsed_by(if self.has_words() { Expression::parse_with_text } else { Expression::parse })
    }

    /// One that may have functions over time, such as `peak`.
    pub fn formula_over_time(self) -> Checked<Formula<'a>> {
        self.parsed_by(|text| Expression::parse_over_time(text, self.has_words()))
    }

    /// One about a row of a table, which may also compare a column with text.
    pub fn row_formula(self) -> Checked<Formula<'a>> {
        self.parsed_by(Expression::parse_with_text)
    }

    fn has_words(self) -> bool {
        !self.notes.words.borrow().is_empty()
    }

    fn parsed_by(self, parse: impl Fn(&str) -> Result<Expression, SyntaxError>) -> Checked<Formula<'a>> {
        let parsed = match &self.item.value {
            Value::Text(text) => parse(text),
            Value::Integer(_) | Value::Number(_) => Expression::parse(&format!("{:?}", self.number()?)),
            _ => {
                return Err(
                    self.wrong_type("an expression or a number", "write it in quotes, as in \"a * x\"")
                );
            }
        };
        Ok(Formula { field: self, expression: parsed.map_err(|error| self.syntax_error(error))? })
    }

    /// A constraint's excess, and whether it is an equality.
    pub fn constraint(self) -> Checked<(Formula<'a>, bool)> {
        let constraint =
            Constraint::parse(self.text()?, self.has_words()).map_err(|error| self.syntax_error(error))?;
        Ok((Formula { field: self, expression: constraint.excess }, constraint.is_equality))
    }

    /// Checks that this entry's key can be written in an expression.
    pub fn check_declared_name(self) {
        if !Expression::is_name(self.key()) {
            self.key_error(
                format!("{} cannot be used as a name", quoted(self.key())),
                "use letters, digits and _, beginning with a letter; `and`, `or` and `not` are taken",
            );
        }
    }

    fn syntax_error(self, error: SyntaxError) -> Reported {
        self.notes.error(Some(&self.span_inside(error.span)), error.message, error.help)
    }
}

impl Formula<'_> {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.expression.names().into_iter().map(|(name, _)| name)
    }

    pub fn text_comparisons(&self) -> Vec<TextComparison> {
        self.expression.text_comparisons()
    }

    /// An error that points at the first use of `name`.
    pub fn error_at(&self, name: &str, message: String, help: impl Into<String>) -> Reported {
        let found = self.expression.names().into_iter().find(|(used, _)| *used == name);
        let span = found.map(|(_, range)| self.field.span_inside(range));
        self.field.notes.error(span.as_ref(), message, help)
    }

    pub fn lower(&self, graph: &mut Graph, scope: &Scope) -> Checked<Node> {
        self.lower_over_time(graph, scope, &mut |_, _, _, _| unreachable!("it has no function over time"))
    }

    pub fn lower_over_time(&self, graph: &mut Graph, scope: &Scope, summarise: Summarise) -> Checked<Node> {
        self.field.notes.names_in_use.borrow_mut().extend(self.names().map(str::to_owned));
        let compared = self.compare_words(graph, scope)?;
        let lookup = |name: &str| compared.get(name).copied().or_else(|| scope.nodes.get(name)?.ok());
        let lowered = self.expression.lower_over_time(graph, &lookup, summarise);
        let unknown = lowered.as_ref().err().into_iter().flatten().map(|unknown| unknown.name.as_str());
        check_all(BTreeSet::from_iter(unknown).into_iter().map(|name| match scope.nodes.get(name) {
            Some(faulty) => *faulty,
            None => Err(self.unknown(name, scope)),
        }))?;
        Ok(lowered.expect("each unknown name has failed"))
    }

    /// For each comparison of a parameter with a word, a node that is zero where they are equal.
    fn compare_words(&self, graph: &mut Graph, scope: &Scope) -> Checked<BTreeMap<String, Node>> {
        let (notes, all_words) = (self.field.notes, self.field.notes.words.borrow());
        if let Some((name, words)) = self.names().find_map(|name| Some((name, all_words.get(name)?))) {
            let help = format!(
                "compare it, as in if({name} == '{}', 1, 0); an expression belongs in [model.let]",
                words[0]
            );
            return Err(self.error_at(name, format!("{} is a word, and no number", quoted(name)), help));
        }
        // Any others are of a table's columns.
        let own = self.text_comparisons().into_iter().filter(|each| !scope.nodes.contains_key(&each.key()));
        let compared = check_all(own.map(|comparison| {
            let TextComparison { name, text, span, is_ordered } = &comparison;
            let error = |message: String, help: String| {
                notes.error(Some(&self.field.span_inside(span.clone())), message, help)
            };
            let (Some(words), Some(&node)) = (all_words.get(name), scope.nodes.get(name)) else {
                let known: Vec<&str> = all_words.keys().map(String::as_str).collect();
                return Err(error(
                    format!("{} is no word that is known here", quoted(name)),
                    suggest(name, &known, "parameters with words"),
                ));
            };
            notes.names_in_use.borrow_mut().insert(name.clone());
            let place = match words.iter().position(|word| word == text) {
                _ if *is_ordered => {
                    return Err(error("words have no order".into(), "compare with == or !=".into()));
                }
                Some(place) => place as f64,
                // A constant may be any word, so no other is a mistake.
                None if words.len() == 1 => -1.0,
                None => {
                    let words: Vec<&str> = words.iter().map(String::as_str).collect();
                    return Err(error(
                        format!("{} is never {}", quoted(name), quoted(text)),
                        suggest(text, &words, "choices"),
                    ));
                }
            };
            let place = graph.constant(place);
            Ok((comparison.key(), graph.binary(Binary::Sub, node?, place)))
        }))?;
        Ok(compared.into_iter().collect_tree())
    }

    /// The first name through which this formula reads an input that `is_barred`.
    pub fn name_reading(&self, graph: &Graph, scope: &Scope, is_barred: fn(&Input) -> bool) -> Option<&str> {
        let reads = |names: &[&str]| {
            let nodes: Vec<Node> = names.iter().filter_map(|name| scope.nodes.get(*name)?.ok()).collect();
            graph.inputs_of(&nodes).iter().any(is_barred)
        };
        let names: Vec<&str> = self.names().collect();
        reads(&names).then(|| names.into_iter().find(|name| reads(&[name])))?
    }

    fn unknown(&self, name: &str, scope: &Scope) -> Reported {
        if let Err(reported) = scope.complete.and(self.field.notes.has_room()) {
            return reported;
        }
        let known: Vec<&str> = scope.nodes.keys().map(String::as_str).collect();
        let help = if FUNCTIONS.contains(&name) {
            format!("`{name}` is a function: write {name}(...)")
        } else if name == "time" && known.contains(&"t") {
            "did you mean `t`?".to_owned()
        } else if nearest(name, &known).is_some() {
            suggest(name, &known, "names")
        } else {
            format!("{}; {}", scope.advice, suggest(name, &known, "names known here"))
        };
        self.error_at(name, format!("unknown name {}", quoted(name)), help)
    }
}
