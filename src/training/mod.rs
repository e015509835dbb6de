//! Learns a ranker as the paper does: draw instances, follow the oracle, label, sample, fit and test.

mod accuracy;
mod collect;
mod instances;
mod label;
mod pipeline;
mod sample;
mod svm;

use label::Example;
pub use pipeline::{Progress, Recipe, Site, Trained, train};
use sample::Sample;
pub use svm::Loss;
