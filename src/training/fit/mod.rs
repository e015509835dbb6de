//! From labelled nodes to a ranker.

pub mod features;
pub mod svm;
pub mod training_set;
