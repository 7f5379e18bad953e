//! Which stand-ins for its objective a study can offer a method.

use sinodal_method::{View, Views};
use sinodal_model::Kind;

use super::layout::Layout;
use super::shortcuts::{Shortcuts, check_linear};
use super::spans::Span;
use crate::description::{Cell, Description};

pub(super) fn offer(
    description: &Description,
    layout: &Layout,
    cells: &[Cell],
    spans: &[Span],
) -> (Views, Option<Shortcuts>) {
    let mut views = Views::default();
    if cells.is_empty() || matches!(description.kind, Kind::Simulated(_)) {
        return (views, None);
    }
    let forms = spans.iter().filter_map(|span| span.comparison.terms.form().cloned());
    views.forms.extend((0..).map(View::Span).zip(forms));
    let (Kind::Ode(dynamics, _) | Kind::Map(dynamics)) = &description.kind else {
        views.linear = check_linear(description, &layout.outputs).map(|()| View::Whole);
        return (views, None);
    };
    let shortcuts = Shortcuts::new(description, dynamics, cells);
    match &shortcuts {
        Ok(shortcuts) => {
            views.forms.extend(shortcuts.forms(description.priors.len()));
            (views.linear, views.no_rates) = (shortcuts.linear_view(description), shortcuts.why_no_rates());
        }
        Err(refusal) => {
            views.linear = Err(refusal.clone());
            if matches!(description.kind, Kind::Ode(..)) {
                views.no_rates = refusal.clone();
            }
        }
    }
    (views, shortcuts.ok())
}
