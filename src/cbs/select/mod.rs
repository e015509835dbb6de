//! Which conflict to resolve.

mod features;
mod gains;
mod history;
mod oracle;
mod provenance;
mod ranker;
mod selection;
mod view;

pub use features::{FEATURE_COUNT, Features, Row, feature_names};
pub use provenance::{Accuracy, Provenance, TrainingMap};
pub use ranker::{Ranker, RankerScope, Term};
pub use selection::Selection;
pub use view::{NodeView, Probe, Selector};
