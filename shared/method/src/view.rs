//! Stand-ins for a study's objective, which are cheaper or have fewer local minima.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Form;

/// What an ask is about. Only [`View::Whole`] ever counts as the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum View {
    Whole,
    /// The earliest data only. Spans count from 0, the shortest.
    Span(u8),
    /// A map's step from each measured state, against the next.
    Steps,
    /// An ODE's rates at the measured states, against the slopes of the data.
    Slopes,
    /// The integrals of those rates, against the data.
    Integrals,
    /// No stand-in: the derived quantities, as terms. One that has no finite value is [`UNDEFINED`].
    Derived,
    /// The same of the outputs at the times of a forecast.
    Forecast,
}

/// In place of a value that is not finite, which would fail a whole answer.
pub const UNDEFINED: f64 = f64::MAX;

/// Why a method cannot be used, and what to do about it.
pub type Refusal = (String, String);

/// The views that a study offers besides the whole. They depend on where it has data, not on their values.
#[derive(Clone, Debug)]
pub struct Views {
    pub forms: BTreeMap<View, Form>,
    /// The view whose terms are linear in the parameters.
    pub linear: Result<View, Refusal>,
    /// Why there are no [`View::Slopes`] or [`View::Integrals`], where there are none.
    pub no_rates: Refusal,
}

impl Default for Views {
    fn default() -> Views {
        let refusal = |needs: &str| (format!("this method needs {needs}"), "use `auto`".to_owned());
        Views {
            forms: BTreeMap::new(),
            linear: Err(refusal("data, and a model of kind `formula`, `map` or `ode`")),
            no_rates: refusal("data, and a model of kind `ode`"),
        }
    }
}

impl Views {
    pub(crate) fn offers(&self, view: View) -> bool {
        self.forms.contains_key(&view)
    }

    /// From the shortest to the longest.
    pub(crate) fn spans(&self) -> Vec<View> {
        self.forms.keys().copied().filter(|view| matches!(view, View::Span(_))).collect()
    }
}
