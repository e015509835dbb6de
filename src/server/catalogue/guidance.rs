//! Finds the guidance that a call names.

use std::path::Path;
use std::sync::Arc;

use super::names::{is_candidate, some_of};
use crate::builtin;
use crate::formats::{self, FileError, excerpt};
use crate::guidance::Guidance;
use crate::model::Map;
use crate::server::policy::LEARNED;

/// The name that turns guidance off.
pub const NO_GUIDANCE: &str = "none";

/// What is loaded comes before what is built in, and hides that of the same name.
#[derive(Default)]
pub struct GuidanceShelf {
    pub loaded: Vec<Arc<Guidance>>,
}

impl GuidanceShelf {
    /// What `name` means on `map`, or why it means nothing.
    pub fn find(&self, name: &str, map: &Map) -> Result<Option<Arc<Guidance>>, String> {
        match name {
            NO_GUIDANCE => Ok(None),
            LEARNED => Ok(self.learned(map)),
            _ => match self.named(name)? {
                found if found.is_for(map) => Ok(Some(found)),
                _ => {
                    Err(format!("the guidance {} is for another map or other layout settings", excerpt(name)))
                }
            },
        }
    }

    pub fn check(&self, name: &str) -> Result<(), String> {
        if is_reserved(name) { Ok(()) } else { self.named(name).map(drop) }
    }

    pub fn learned(&self, map: &Map) -> Option<Arc<Guidance>> {
        let loaded = self.loaded.iter().filter(|guidance| !is_candidate(guidance.name())).cloned();
        let shipped = builtin::GUIDANCE.trained_on(Some(map.fingerprint())).filter(|it| !self.hides(it));
        loaded.chain(shipped).find(|guidance| guidance.is_for(map))
    }

    pub fn all(&self) -> impl Iterator<Item = Arc<Guidance>> {
        self.loaded.iter().cloned().chain(builtin::GUIDANCE.all().filter(|shipped| !self.hides(shipped)))
    }

    fn named(&self, name: &str) -> Result<Arc<Guidance>, String> {
        let loaded = self.loaded.iter().find(|guidance| guidance.name() == name).cloned();
        loaded.or_else(|| builtin::GUIDANCE.named(name)).ok_or_else(|| {
            let names = [LEARNED, NO_GUIDANCE].map(String::from).into_iter();
            let names = Vec::from_iter(names.chain(self.all().map(|guidance| guidance.name().into())));
            format!("no guidance is named {}; there are: {}", excerpt(name), some_of(names.iter()))
        })
    }

    fn hides(&self, shipped: &Guidance) -> bool {
        self.loaded.iter().any(|guidance| guidance.name() == shipped.name())
    }
}

/// Reads a file whose name must not be one that means something else.
pub fn read_guidance(path: &Path) -> Result<Guidance, FileError> {
    let guidance = formats::guidance::read(path)?;
    if is_reserved(guidance.name()) {
        let fault = format!("the name {:?} has a meaning of its own; rename the file", guidance.name());
        return Err(FileError::new(path, fault));
    }
    Ok(guidance)
}

fn is_reserved(name: &str) -> bool {
    [LEARNED, NO_GUIDANCE, ""].contains(&name)
}
