//! Learns a ranker as the paper does (draw instances, ask the oracle, label, sample, fit and test), and
//! compares selectors by racing them.

mod accuracy;
mod batch;
mod calibrate;
mod collect;
mod corpus;
mod defaults;
mod example;
mod features;
mod label;
mod parallel;
mod race;
mod reach;
mod rig;
mod sample;
mod score;
mod seed;
mod site;
mod statistics;
mod svm;

pub use accuracy::Exam;
pub use batch::{Batch, Origin};
pub use calibrate::hard_but_solvable;
pub use collect::{Collector, Course};
pub use corpus::{Corpus, Design};
pub use defaults::Defaults;
pub use example::Example;
pub use features::{FeatureSet, Kernel};
pub use race::{Heat, Trial, race};
pub use reach::largest_part;
pub use rig::Rig;
pub use score::{Advice, Score};
pub use site::{Purpose, Site};
pub use statistics::Estimate;
pub use svm::Loss;
