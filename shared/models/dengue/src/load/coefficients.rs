//! The dengue model's coefficients: each key with its range, its default and its place.

use std::collections::BTreeMap;

use Absent::{Is, Refused, Unset};
use sinodal_config::wording::number;
use sinodal_config::{Checked, Formula, Scope, Table, check_all};
use sinodal_expr::Graph;
use sinodal_study::{Coefficient, Parameters};

use crate::simulator::{Setter, Slot, Values};

/// The least and the greatest value, and the same in words.
type Range = (f64, f64, &'static str);

const ANY: Range = (f64::MIN, f64::MAX, "a finite number");
const AMOUNT: Range = (0.0, f64::MAX, "0 or more");
const SHARE: Range = (0.0, 1.0, "from 0 to 1");
const PART: Range = (0.0, 1f64.next_down(), "at least 0 and below 1");
const DAYS: Range = (f64::MIN_POSITIVE, 365.0, "above 0 and at most 365 days");

#[derive(Clone, Copy)]
enum Absent {
    Is(f64),
    Unset,
    /// With the help.
    Refused(&'static str),
}

pub(super) struct Key(pub(super) &'static str, Range, Absent, Setter);

pub(super) const LAND: &[Key] = &[
    Key(
        "diffusion",
        AMOUNT,
        Refused("write it in square metres a day, such as 900; 0 for water"),
        |all, at, value| all.model.lands[at].diffusion = value,
    ),
    Key("openness", AMOUNT, Is(1.0), |all, at, value| all.model.lands[at].openness = value),
    Key("reproduction", AMOUNT, Is(0.0), |all, at, value| all.model.lands[at].reproduction = value),
    Key("capacity", AMOUNT, Unset, |all, at, value| all.model.lands[at].capacity = Some(value)),
    Key("people", AMOUNT, Is(0.0), |all, at, value| all.model.lands[at].people = value),
    Key("mosquitoes", AMOUNT, Is(0.0), |all, at, value| all.model.lands[at].mosquitoes = value),
];

pub(super) const MOSQUITOES: &[Key] = &[
    Key(
        "mortality",
        AMOUNT,
        Refused("write the adults' death rate per day, such as 0.1"),
        |all, _, value| all.model.mortality = value,
    ),
    Key("aquatic_mortality", AMOUNT, Is(0.1), |all, _, value| all.model.aquatic_mortality = value),
    Key("aquatic_days", DAYS, Is(6.0), |all, _, value| all.model.aquatic_days = value),
    Key("incubation_days", DAYS, Is(14.0), |all, _, value| all.model.extrinsic_days = value),
    Key("wind_east", ANY, Is(0.0), |all, _, value| all.model.wind[0] = value),
    Key("wind_north", ANY, Is(0.0), |all, _, value| all.model.wind[1] = value),
    Key("attraction", ANY, Is(0.0), |all, _, value| all.model.attraction = value),
    Key("escape", AMOUNT, Is(0.0), |all, _, value| all.model.escape = value),
];
pub(super) const MOSQUITO_SCALE: &[Key] =
    &[Key("scale", AMOUNT, Is(1.0), |all, _, value| all.model.mosquito_scale = value)];

pub(super) const PEOPLE: &[Key] = &[
    Key("immune", SHARE, Is(0.0), |all, _, value| all.model.immune = value),
    Key("incubation_days", DAYS, Is(7.0), |all, _, value| all.model.intrinsic_days = value),
    Key("infectious_days", DAYS, Is(7.0), |all, _, value| all.model.infectious_days = value),
    Key("mortality", AMOUNT, Is(0.0), |all, _, value| all.model.disease_mortality = value),
];
pub(super) const PEOPLE_SCALE: &[Key] =
    &[Key("scale", AMOUNT, Is(1.0), |all, _, value| all.model.people_scale = value)];

const CHANCE: Absent = Refused("write the chance that one bite passes the virus on, such as 0.5");

pub(super) const TRANSMISSION: &[Key] = &[
    Key("bites", AMOUNT, Is(0.5), |all, _, value| all.model.bites = value),
    Key("half_saturation", AMOUNT, Is(0.0), |all, _, value| all.model.half_saturation = value),
    Key("to_mosquitoes", SHARE, CHANCE, |all, _, value| all.model.to_mosquitoes = value),
    Key("to_people", SHARE, CHANCE, |all, _, value| all.model.to_people = value),
    Key("to_offspring", SHARE, Is(0.0), |all, _, value| all.model.to_offspring = value),
];

pub(super) const OUTBREAK: &[Key] = &[
    Key("infectious_mosquitoes", AMOUNT, Is(0.0), |all, at, value| {
        all.model.outbreaks[at].infectious_mosquitoes = value
    }),
    Key("exposed", AMOUNT, Is(0.0), |all, at, value| all.model.outbreaks[at].exposed = value),
    Key("infectious", AMOUNT, Is(0.0), |all, at, value| all.model.outbreaks[at].infectious = value),
    Key("age", AMOUNT, Is(0.0), |all, at, value| all.model.outbreaks[at].age = value),
];

pub(super) const KILL: &[Key] = &[Key(
    "kill",
    PART,
    Refused("write the share of mosquitoes that a dose of 1 kills in a day, such as 0.5"),
    |all, _, value| all.model.kill = value,
)];
pub(super) const DOSE: &[Key] = &[Key("dose", AMOUNT, Is(0.0), |all, _, value| all.uniform_dose = value)];

pub(super) const COST: &[Key] = &[
    Key("exposed", AMOUNT, Is(1000.0), |all, _, value| all.model.exposed_weight = value),
    Key("infectious", AMOUNT, Is(1000.0), |all, _, value| all.model.infectious_weight = value),
    Key("dose", AMOUNT, Is(1.0), |all, _, value| all.model.dose_weight = value),
];

/// Gathers the simulator's inputs.
pub(super) struct Reader<'a> {
    /// The defaults, and whatever else is known before the study runs.
    pub(super) values: Values,
    pub(super) slots: Vec<Slot>,
    pub(super) inputs: Vec<Coefficient<'a>>,
    /// Whether `values` has every coefficient.
    pub(super) is_settled: bool,
    constants: (Graph, Scope),
}

impl<'a> Reader<'a> {
    pub(super) fn new(parameters: &Parameters) -> Reader<'a> {
        let mut graph = Graph::default();
        let nodes: BTreeMap<_, _> = (parameters.constants.iter())
            .map(|(field, value)| (field.key().to_owned(), value.map(|value| graph.constant(value))))
            .collect();
        let constants = (graph, Scope { nodes, complete: Ok(()), advice: "" });
        Reader {
            values: Values::default(),
            slots: Vec::new(),
            inputs: Vec::new(),
            is_settled: true,
            constants,
        }
    }

    /// `index` says which class of land or which outbreak the table is.
    pub(super) fn read(&mut self, table: &Table<'a>, keys: &[Key], index: usize) -> Checked<()> {
        check_all(keys.iter().map(|key| self.read_one(table, key, index))).map(drop)
    }

    fn read_one(&mut self, table: &Table<'a>, key: &Key, index: usize) -> Checked<()> {
        let &Key(name, (least, most, expected), absent, set) = key;
        let field = match (table.get(name)?, absent) {
            (Some(field), _) => field,
            (None, Refused(help)) => table.require(name, help)?,
            (None, Unset) => return Ok(()),
            (None, Is(value)) => {
                set(&mut self.values, index, value);
                return Ok(());
            }
        };
        let formula = field.formula()?;
        match self.constant(&formula)? {
            Some(value) if (least..=most).contains(&value) => set(&mut self.values, index, value + 0.0),
            Some(value) => {
                let message = format!("{} must be {expected}, not {}", field.name(), number(value));
                return Err(field.error(message, format!("write a value that is {expected}")));
            }
            None => self.is_settled = false,
        }
        // Even a constant is an input, since synthetic data may give it another true value.
        self.slots.push(Slot { allowed: least..=most, set, index });
        self.inputs.push(Coefficient::Written(formula));
        Ok(())
    }

    /// The value of a formula that names only constants.
    fn constant(&mut self, formula: &Formula) -> Checked<Option<f64>> {
        let (graph, scope) = &mut self.constants;
        if !formula.names().all(|name| scope.nodes.contains_key(name)) {
            return Ok(None);
        }
        let node = formula.lower(graph, scope)?;
        Ok(Some(graph.evaluate(node, &|_| f64::NAN)))
    }
}
