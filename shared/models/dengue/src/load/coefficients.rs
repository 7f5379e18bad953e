//! The dengue model's coefficients: each key with its range, its default and its place.

use std::collections::BTreeMap;

use sinodal_config::keys::shape::{self, at_least};
use sinodal_config::keys::{Declaration, Key, Limits};
use sinodal_config::wording::number;
use sinodal_config::{Checked, Formula, Scope, Table, check_all, key, keys};
use sinodal_expr::Graph;
use sinodal_order::CollectTree;
use sinodal_study::{Coefficient, Parameters};

use crate::simulator::{Setter, Slot, Values};

const SHARE: Limits = at_least(0.0).at_most(1.0);
const PART: Limits = at_least(0.0).below(1.0);
const DAYS: Limits = at_least(f64::MIN_POSITIVE).at_most(365.0).worded("above 0 and at most 365 days");
const CHANCE: &str = "write the chance that one bite passes the virus on, such as 0.5";

/// A coefficient's key, and where its value goes.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    key: Declaration,
    limits: Limits,
    /// The help, if it may not be left out.
    required: Option<&'static str>,
    set: Setter,
}

impl Rule {
    const fn new<Absence>(key: Key<shape::Coefficient, Absence>, set: Setter) -> Rule {
        Rule { key: key.declaration, limits: key.shape.0, required: None, set }
    }

    const fn required(self, help: &'static str) -> Rule {
        Rule { required: Some(help), ..self }
    }
}

/// Declares coefficients as [`keys!`] does, and a list of their rules.
macro_rules! coefficients {
    ($keys:ident, $rules:ident: $(
        $(#[doc = $description:literal])+
        $key:ident = $name:literal: $limits:ident $(= $default:literal)? $(, required($help:expr))? => $set:expr;
    )+) => {
        keys! { pub(crate) $keys:
            $($(#[doc = $description])+ $key = $name: Coefficient($limits) $(= $default)?;)+
        }
        pub(super) const $rules: &[Rule] = &[$(Rule::new($key, $set)$(.required($help))?),+];
    };
}

coefficients! { LAND_KEYS, LAND:
    /// The mosquitoes' diffusion, in square metres a day.
    DIFFUSION = "diffusion": NOT_NEGATIVE, required("write it in square metres a day, such as 900; 0 for water")
        => |all, at, value| all.model.lands[at].diffusion = value;
    /// The share of the wind that is felt.
    OPENNESS = "openness": NOT_NEGATIVE = 1 => |all, at, value| all.model.lands[at].openness = value;
    /// Eggs for each mosquito and day.
    REPRODUCTION = "reproduction": NOT_NEGATIVE = 0
        => |all, at, value| all.model.lands[at].reproduction = value;
    /// The density at which laying stops; without it, the one that keeps the mosquitoes steady.
    CAPACITY = "capacity": NOT_NEGATIVE => |all, at, value| all.model.lands[at].capacity = Some(value);
    /// The density of people on day 0.
    LAND_PEOPLE = "people": NOT_NEGATIVE = 0 => |all, at, value| all.model.lands[at].people = value;
    /// The density of mosquitoes on day 0.
    LAND_MOSQUITOES = "mosquitoes": NOT_NEGATIVE = 0
        => |all, at, value| all.model.lands[at].mosquitoes = value;
}

coefficients! { LIFE_KEYS, LIFE:
    /// The death rate of adults, per day.
    MORTALITY = "mortality": NOT_NEGATIVE, required("write the adults' death rate per day, such as 0.1")
        => |all, _, value| all.model.mortality = value;
    /// The death rate of eggs, larvae and pupae, per day.
    AQUATIC_MORTALITY = "aquatic_mortality": NOT_NEGATIVE = 0.1
        => |all, _, value| all.model.aquatic_mortality = value;
    /// The days from egg to adult.
    AQUATIC_DAYS = "aquatic_days": DAYS = 6 => |all, _, value| all.model.aquatic_days = value;
    /// The mean days from a bite until the mosquito is infectious.
    EXTRINSIC_DAYS = "incubation_days": DAYS = 14 => |all, _, value| all.model.extrinsic_days = value;
}

coefficients! { MOVEMENT_KEYS, MOVEMENT:
    /// The mosquitoes' drift towards the east, in metres a day.
    WIND_EAST = "wind_east": FINITE = 0 => |all, _, value| all.model.wind[0] = value;
    /// The mosquitoes' drift towards the north, in metres a day.
    WIND_NORTH = "wind_north": FINITE = 0 => |all, _, value| all.model.wind[1] = value;
    /// The drift for each unit of the gradient of people.
    ATTRACTION = "attraction": FINITE = 0 => |all, _, value| all.model.attraction = value;
    /// The speed at which mosquitoes cross the site's edge, in metres a day.
    ESCAPE = "escape": NOT_NEGATIVE = 0 => |all, _, value| all.model.escape = value;
}

coefficients! { PEOPLE_KEYS, PEOPLE:
    /// The share that has recovered before day 0.
    IMMUNE = "immune": SHARE = 0 => |all, _, value| all.model.immune = value;
    /// The days from a bite until the person is infectious.
    INTRINSIC_DAYS = "incubation_days": DAYS = 7 => |all, _, value| all.model.intrinsic_days = value;
    /// The days from then until recovery.
    INFECTIOUS_DAYS = "infectious_days": DAYS = 7 => |all, _, value| all.model.infectious_days = value;
    /// The death rate of the infectious, per day.
    DISEASE_MORTALITY = "mortality": NOT_NEGATIVE = 0 => |all, _, value| all.model.disease_mortality = value;
}

key! {
    /// What multiplies the counts of `file`.
    pub(super) SCALE = "scale": Coefficient(NOT_NEGATIVE) = 1;
}

pub(super) const MOSQUITO_SCALE: &[Rule] =
    &[Rule::new(SCALE, |all, _, value| all.model.mosquito_scale = value)];
pub(super) const PEOPLE_SCALE: &[Rule] = &[Rule::new(SCALE, |all, _, value| all.model.people_scale = value)];

coefficients! { TRANSMISSION_KEYS, TRANSMISSION:
    /// Bites for each mosquito and day, where people are plentiful.
    BITES = "bites": NOT_NEGATIVE = 0.5 => |all, _, value| all.model.bites = value;
    /// The density of people at which a mosquito bites half as often.
    HALF_SATURATION = "half_saturation": NOT_NEGATIVE = 0
        => |all, _, value| all.model.half_saturation = value;
    /// The chance that a bite passes the virus to the mosquito.
    TO_MOSQUITOES = "to_mosquitoes": SHARE, required(CHANCE)
        => |all, _, value| all.model.to_mosquitoes = value;
    /// The chance that a bite passes the virus to the person.
    TO_PEOPLE = "to_people": SHARE, required(CHANCE) => |all, _, value| all.model.to_people = value;
    /// The share of an infectious mosquito's eggs that are infected.
    TO_OFFSPRING = "to_offspring": SHARE = 0 => |all, _, value| all.model.to_offspring = value;
}

coefficients! { OUTBREAK_KEYS, OUTBREAK:
    /// The infectious mosquitoes that join the cell on day 0.
    INFECTIOUS_MOSQUITOES = "infectious_mosquitoes": NOT_NEGATIVE = 0
        => |all, at, value| all.model.outbreaks[at].infectious_mosquitoes = value;
    /// The exposed people who join the cell on day 0.
    EXPOSED = "exposed": NOT_NEGATIVE = 0 => |all, at, value| all.model.outbreaks[at].exposed = value;
    /// The infectious people who join the cell on day 0.
    INFECTIOUS = "infectious": NOT_NEGATIVE = 0
        => |all, at, value| all.model.outbreaks[at].infectious = value;
    /// The days for which those people have been so.
    AGE = "age": NOT_NEGATIVE = 0 => |all, at, value| all.model.outbreaks[at].age = value;
}

coefficients! { KILL_KEYS, KILL:
    /// The share of adults that a dose of 1 kills in a day.
    KILLED_SHARE = "kill": PART,
        required("write the share of mosquitoes that a dose of 1 kills in a day, such as 0.5")
        => |all, _, value| all.model.kill = value;
}

coefficients! { DOSE_KEYS, DOSE:
    /// The dose in every sprayed cell, on each of the `days`.
    UNIFORM_DOSE = "dose": NOT_NEGATIVE = 0 => |all, _, value| all.uniform_dose = value;
}

coefficients! { COST_KEYS, COST:
    /// The weight of the exposed people.
    EXPOSED_WEIGHT = "exposed": NOT_NEGATIVE = 1000 => |all, _, value| all.model.exposed_weight = value;
    /// The weight of the infectious people.
    INFECTIOUS_WEIGHT = "infectious": NOT_NEGATIVE = 1000
        => |all, _, value| all.model.infectious_weight = value;
    /// The weight of the doses.
    DOSE_WEIGHT = "dose": NOT_NEGATIVE = 1 => |all, _, value| all.model.dose_weight = value;
}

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
            .collect_tree();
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
    pub(super) fn read(&mut self, table: &Table<'a>, rules: &[Rule], index: usize) -> Checked<()> {
        check_all(rules.iter().map(|rule| self.read_one(table, *rule, index))).map(drop)
    }

    fn read_one(&mut self, table: &Table<'a>, rule: Rule, index: usize) -> Checked<()> {
        let Rule { key, limits, required, set } = rule;
        let field = match (table.get(key)?, required) {
            (Some(field), _) => field,
            (None, Some(help)) => table.require(key, help)?,
            (None, None) => {
                if let Some(value) = key.default().and_then(|default| default.as_f64()) {
                    set(&mut self.values, index, value);
                }
                return Ok(());
            }
        };
        let formula = field.formula()?;
        match self.constant(&formula)? {
            Some(value) if limits.admit(value) => set(&mut self.values, index, value + 0.0),
            Some(value) => {
                let expected = limits.words();
                let message = format!("{} must be {expected}, not {}", field.name(), number(value));
                return Err(field.error(message, format!("write a value that is {expected}")));
            }
            None => self.is_settled = false,
        }
        // Even a constant is an input, since synthetic data may give it another true value.
        self.slots.push(Slot { limits, set, index });
        self.inputs.push(Coefficient::Written(formula));
        Ok(())
    }

    /// The value of a formula that names only constants.
    fn constant(&mut self, formula: &Formula) -> Checked<Option<f64>> {
        let (graph, scope) = &mut self.constants;
        let compared = formula.text_comparisons();
        if !formula
            .names()
            .chain(compared.iter().map(|each| each.name.as_str()))
            .all(|name| scope.nodes.contains_key(name))
        {
            return Ok(None);
        }
        let node = formula.lower(graph, scope)?;
        Ok(Some(graph.evaluate(node, &|_| f64::NAN)))
    }
}
