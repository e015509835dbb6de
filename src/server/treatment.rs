//! What a call is planned with: the selector and the guidance that it names, or else its arm's, or else the server's.

use std::sync::Arc;

use super::call::DrawnArm;
use super::catalogue::{Catalogue, CatalogueSnapshot, LEARNED, guidance_mismatch};
use super::policy::Policy;
use super::trials;
use crate::api::Error;
use crate::api::proto::SolveStats;
use crate::cbs::select::Selection;
use crate::guidance::Guidance;
use crate::model::Map;

#[derive(Clone, Default)]
pub struct Treatment {
    pub selection: Selection,
    pub guidance: Option<Arc<Guidance>>,
    /// Whether the call or its arm asked for this guidance by name.
    is_guidance_named: bool,
    pub arm: Option<DrawnArm>,
}

/// The names in a call's options. Each may be empty.
#[derive(Clone, Copy)]
pub struct AskedTreatment<'a> {
    pub selector: &'a str,
    pub guidance: &'a str,
    pub experiment_key: &'a str,
}

impl Treatment {
    /// `id` is that of the map, unless it came with the request.
    pub fn draw(
        CatalogueSnapshot { catalogue, trials }: &CatalogueSnapshot,
        policy: &Policy,
        (id, map): (Option<&str>, &Map),
        asked: AskedTreatment<'_>,
    ) -> Result<Self, Error> {
        let is_open = asked.selector.is_empty() && asked.guidance.is_empty();
        // A file can be removed while a trial still names it. The call then takes no part in that trial.
        let drawn =
            trials::arm(trials, id, asked.experiment_key).filter(|_| is_open).and_then(|(drawn, arm)| {
                let asked = AskedTreatment { selector: &arm.selector, guidance: &arm.guidance, ..asked };
                Some(Self { arm: Some(drawn), ..Self::named(catalogue, policy, map, asked).ok()? })
            });
        drawn.map_or_else(|| Self::named(catalogue, policy, map, asked), Ok)
    }

    pub fn for_ranking(
        catalogue: &Catalogue,
        policy: &Policy,
        map: &Map,
        selector: &str,
    ) -> Result<Self, Error> {
        let selection =
            or_default([selector, &policy.selector], |name| catalogue.selection(name, map, policy.settings));
        Ok(Self {
            selection: selection.map_err(|fault| Error::not_found("selector", fault))?,
            ..Self::default()
        })
    }

    fn named(
        catalogue: &Catalogue,
        policy: &Policy,
        map: &Map,
        asked: AskedTreatment<'_>,
    ) -> Result<Self, Error> {
        let selection = or_default([asked.selector, &policy.selector], |name| {
            catalogue.selection(name, map, policy.settings)
        });
        let guidance =
            or_default([asked.guidance, &policy.guidance], |name| catalogue.guidance.find(name, map));
        Ok(Self {
            selection: selection.map_err(|fault| Error::not_found("options.selector", fault))?,
            guidance: guidance.map_err(|fault| Error::not_found("options.guidance", fault))?,
            is_guidance_named: !["", LEARNED].contains(&asked.guidance),
            arm: None,
        })
    }

    /// Adds the arm to an answer, and the guidance if it has something for this fleet.
    pub fn sign(&self, stats: SolveStats, robots: usize, lockstep: Option<bool>) -> SolveStats {
        let DrawnArm { experiment, name: experiment_arm, .. } = self.arm.clone().unwrap_or_default();
        let used = self.guidance.iter().filter(|guidance| guidance.for_fleet(robots, lockstep).is_some());
        SolveStats {
            experiment,
            experiment_arm,
            guidance: used.map(|guidance| guidance.label()).collect(),
            ..stats
        }
    }

    pub fn guidance_warning(&self, robots: usize, lockstep: Option<bool>) -> Option<String> {
        guidance_mismatch(self.guidance.as_ref().filter(|_| self.is_guidance_named)?, robots, lockstep)
    }
}

/// The server's default may have been removed, or be for another map. Calls then get what is learned.
fn or_default<T>([asked, default]: [&str; 2], find: impl Fn(&str) -> Result<T, String>) -> Result<T, String> {
    if asked.is_empty() { find(default).or_else(|_| find(LEARNED)) } else { find(asked) }
}
