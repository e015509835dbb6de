//! What a call is planned with, and how its answer says so.

use std::sync::Arc;

use super::call::DrawnArm;
use crate::api::proto::SolveStats;
use crate::cbs::select::Selection;
use crate::guidance::Guidance;

#[derive(Clone, Default)]
pub struct Treatment {
    pub selection: Selection,
    pub guidance: Option<Arc<Guidance>>,
    /// Whether the call or its arm asked for this guidance by name.
    pub is_guidance_named: bool,
    pub arm: Option<DrawnArm>,
}

impl Treatment {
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

/// A warning, if guidance that was asked for by name has nothing for this fleet.
pub fn guidance_mismatch(guidance: &Guidance, robots: usize, lockstep: Option<bool>) -> Option<String> {
    guidance.for_fleet(robots, lockstep).is_none().then(|| {
        let plural = if robots == 1 { "" } else { "s" };
        let pace =
            lockstep.map_or("", |lockstep| if lockstep { " in lockstep" } else { " at their own pace" });
        format!(
            "the guidance {:?} is not used, since it has nothing for {robots} robot{plural}{pace}",
            guidance.name()
        )
    })
}
