//! What a reader passed over or found odd.

use std::collections::BTreeMap;

use crate::formats::excerpt;
use crate::formats::tree::Field;

#[derive(Default)]
pub struct Notes {
    /// What has no effect on plans, and how often it came.
    pub ignored: BTreeMap<String, usize>,
    /// What may be a mistake in the file.
    pub oddities: Vec<String>,
}

impl Notes {
    /// The first oddities, for a command that is not about them.
    pub fn warnings(&self) -> impl Iterator<Item = &String> {
        self.oddities.iter().take(3)
    }

    pub(super) fn ignore(&mut self, what: impl Into<String>) {
        *self.ignored.entry(what.into()).or_default() += 1;
    }

    /// Every key of `field` that says something and is not `known`.
    pub(super) fn ignore_others(&mut self, field: &Field<'_>, owner: &str, known: &[&str]) {
        for key in
            field.keys_in_use().filter(|key| !known.iter().any(|known| known.eq_ignore_ascii_case(key)))
        {
            self.ignore(format!("{} of {owner}", excerpt(key)));
        }
    }
}
