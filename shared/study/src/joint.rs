//! How the free parameters are drawn together: their `correlations`, and the groups that count as one factor.

use sinodal_config::tree::Value;
use sinodal_config::wording::quoted;
use sinodal_config::{Checked, Field, Names, check_all, key};
use sinodal_method::{Distribution, Inputs};

use crate::free::Free;
use crate::parameters::Parameters;

key! {
    /// Pairs of parameters, each with the correlation of their normal copula, as in [["u", "v", 0.8]].
    pub CORRELATIONS = "correlations": List(&List(&Either(&[&Text, &Number(FINITE)])));
}

const MOST_CORRELATIONS: usize = 500;

/// The parameters' joint distribution, in which each is still a factor of its own.
pub struct Joint<'a> {
    pub inputs: Inputs,
    /// Pairs that are not independent, each with the key that says so.
    pub dependent: Vec<([usize; 2], Field<'a>)>,
    /// Those that the study states.
    pub correlations: Vec<([usize; 2], f64)>,
}

impl<'a> Parameters<'a> {
    /// `field` is the study's `correlations`.
    pub fn joint(&self, field: Option<Field<'a>>) -> Checked<Joint<'a>> {
        let marginals: Vec<Distribution> =
            self.free.iter().map(Free::distribution).collect::<Checked<_>>()?;
        let mut inputs = Inputs::new(marginals);
        let mut dependent: Vec<_> =
            inputs.sharing_rows().map(|pair| (pair, self.free[pair[1]].field)).collect();
        let Some(field) = field else { return Ok(Joint { inputs, dependent, correlations: Vec::new() }) };
        let entries = field.members();
        if entries.len() > MOST_CORRELATIONS {
            let help = "draw the parameters from the rows of a table, with distribution = \"table\"";
            return Err(
                field.key_error(format!("a study may state at most {MOST_CORRELATIONS} correlations"), help)
            );
        }
        let correlations = check_all(entries.iter().map(|&entry| self.read_correlation(entry, &inputs)))?;
        for (place, (&(pair, _), &entry)) in correlations.iter().zip(&entries).enumerate() {
            if correlations[..place].iter().any(|(earlier, _)| *earlier == pair) {
                return Err(entry.error("this pair has a correlation already", "remove one"));
            }
            dependent.push((pair, entry));
        }
        inputs = inputs.with_correlations(&correlations).ok_or_else(|| {
            let help = "a pair that is not listed has a correlation of 0: list it too, or weaken the others";
            field.key_error("no variables can have all these correlations at once", help)
        })?;
        Ok(Joint { inputs, dependent, correlations })
    }

    fn read_correlation(&self, entry: Field, inputs: &Inputs) -> Checked<([usize; 2], f64)> {
        let (Value::List(_), &[one, other, correlation]) = (&entry.item.value, &entry.members()[..]) else {
            return Err(entry.error(
                "a correlation is two names and a number",
                "write correlations = [[\"u\", \"v\", 0.8]]",
            ));
        };
        let names: Vec<&str> = self.free.iter().map(|free| free.name.as_str()).collect();
        let known = Names::new(&names, "free parameter");
        let position = |member: Field| {
            let (index, _) = known.selected_by(member)?[0];
            let (name, marginal) = (quoted(names[index]), &inputs.marginals[index]);
            if !marginal.domain.is_ordered() {
                return Err(member.error(
                    format!("the words of {name} have no order, and so no correlation"),
                    "remove the pair",
                ));
            }
            if inputs.sharing_rows().flatten().any(|sharing| sharing == index) {
                let message = format!(
                    "{name} is drawn with others from the rows of a table, which set its correlations"
                );
                return Err(member.error(message, "remove the pair"));
            }
            Ok(index)
        };
        let [one, other] = [one, other].map(|member| member.text().and_then(|_| position(member)));
        let correlation = correlation.number_where("between -1 and 1", |value| value.abs() < 1.0);
        let (one, other) = (one?, other?);
        if one == other {
            return Err(entry.error("a correlation is between two different parameters", "remove it"));
        }
        Ok(([one.min(other), one.max(other)], correlation?))
    }

    /// Each group, and each parameter outside one, with its members, in the order of their first.
    pub fn factors(&self) -> Checked<Vec<(String, Vec<usize>)>> {
        let (mut factors, mut groups) = (Vec::<(String, Vec<usize>)>::new(), Vec::<usize>::new());
        for (index, free) in self.free.iter().enumerate() {
            let Some(field) = free.group else {
                factors.push((free.name.clone(), vec![index]));
                continue;
            };
            let name = field.text()?;
            if let Some(&factor) = groups.iter().find(|&&factor| factors[factor].0 == name) {
                factors[factor].1.push(index);
                continue;
            }
            if name.is_empty() || self.free.iter().any(|other| other.name == name && other.group.is_none()) {
                let message = format!("a group cannot be named {}", quoted(name));
                return Err(field.error(message, "give it a name that no parameter outside it has"));
            }
            groups.push(factors.len());
            factors.push((name.to_owned(), vec![index]));
        }
        Ok(factors)
    }
}
