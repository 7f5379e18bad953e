//! The keys of the dengue model. Those that hold its coefficients are in [`super::coefficients`].

use sinodal_config::keys;
use sinodal_study::{model_keys, times};

use super::coefficients;
use crate::Scheme;
use crate::scenario::MOST_STEPS_PER_DAY;
use crate::simulator::MOST_DAYS;

const SCHEMES: &[(&str, Scheme)] =
    &[("explicit", Scheme::Explicit), ("crank-nicolson", Scheme::CrankNicolson)];

keys! { pub(crate) MODEL:
    /// An epidemic of dengue among mosquitoes and people, on a map.
    KIND = "kind": Among(&["dengue"]);
    ..model_keys::LET;
    ..model_keys::OUTPUTS;
    ..model_keys::DERIVED;
    /// The last day; without it, the last time of the data.
    END = "end": Number(FINITE.at_most(MOST_DAYS).worded("a century of days at most"));
    /// A raster of land codes.
    MAP = "map": Path;
    // A smaller size is one in degrees.
    /// The width of a CSV map's cells, in metres.
    CELL_SIZE = "cell_size": Number(at_least(1.0).at_most(1e6).worded("from 1 to 1e6 metres"));
    /// How the mosquitoes' movement is stepped in time.
    SCHEME = "scheme": Choice<Scheme>(SCHEMES) = "explicit";
    /// The steps in a day; without it, enough to be stable.
    STEPS_PER_DAY = "steps_per_day": Count(1..=MOST_STEPS_PER_DAY as u64);
    /// The classes of land on the map.
    LAND = "land": Named(&Section(LAND_CLASS));
    /// The life and movement of the mosquitoes.
    MOSQUITOES = "mosquitoes": Section(MOSQUITO_KEYS);
    /// The course of the disease in people.
    PEOPLE = "people": Section(PEOPLE_KEYS);
    /// How the virus passes between mosquitoes and people.
    TRANSMISSION = "transmission": Section(coefficients::TRANSMISSION_KEYS);
    /// Where the virus is on day 0.
    OUTBREAKS = "outbreaks": OneOrList(&Section(OUTBREAK));
    /// What insecticide does, and when and where it falls.
    SPRAYING = "spraying": Section(SPRAYING_KEYS);
    /// The weights of the terms of the output `cost`.
    COST = "cost": Section(coefficients::COST_KEYS);
}

keys! { pub(crate) LAND_CLASS:
    /// The number that stands for this class in the map, or a list of them.
    CODE = "code": OneOrList(&Number(FINITE));
    ..coefficients::LAND_KEYS;
    /// Whether a uniform dose and an optimised plan may reach this class.
    SPRAY = "spray": Boolean = true;
}

keys! { pub(crate) MOSQUITO_KEYS:
    ..coefficients::LIFE_KEYS;
    /// The stages of incubation, of which more make its length vary less.
    INCUBATION_STAGES = "incubation_stages": Count(1..=100) = 8;
    ..coefficients::MOVEMENT_KEYS;
    ..COUNT_KEYS;
}

keys! { PEOPLE_KEYS:
    ..coefficients::PEOPLE_KEYS;
    ..COUNT_KEYS;
}

keys! { pub(crate) COUNT_KEYS:
    /// A raster of counts on day 0, which add to those of the land.
    FILE = "file": Path;
    ..coefficients::SCALE;
}

keys! { pub(crate) OUTBREAK:
    /// The outbreak's place from west to east, in the map's coordinates.
    X = "x": Number(FINITE);
    /// The outbreak's place from south to north, in the map's coordinates.
    Y = "y": Number(FINITE);
    ..coefficients::OUTBREAK_KEYS;
}

keys! { pub(crate) SPRAYING_KEYS:
    ..coefficients::KILL_KEYS;
    /// When a uniform dose and an optimised plan may spray; without it, every day.
    DAYS = "days": Either(times::SHAPES);
    ..coefficients::DOSE_KEYS;
    /// In place of `dose`, a table with the columns `day`, `x`, `y` and `dose`.
    PLAN = "plan": Path;
}
