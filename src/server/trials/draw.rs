//! Assigns a call to an experiment's arm, and to a shadow.

use sha2::{Digest, Sha256};

use crate::formats::trials::{Arm, Shadow, Trials};
use crate::server::call::DrawnArm;

/// The call's arm in the first experiment that covers its map, and what the file says of that arm.
///
/// Arms divide the hashes in the file's order, so raising the last one's weight only adds keys to it.
pub fn arm<'t>(trials: &'t Trials, map: Option<&str>, key: &str) -> Option<(DrawnArm, &'t Arm)> {
    let experiment = trials.experiments.iter().find(|experiment| covers(&experiment.maps, map))?;
    let hash = if key.is_empty() { fastrand::u64(..) } else { hash(&experiment.name, key) };
    let total: u128 = experiment.arms.iter().map(|arm| u128::from(arm.weight)).sum();
    let (point, mut end) = ((u128::from(hash) * total) >> 64, 0);
    let arm = experiment.arms.iter().find(|arm| {
        end += u128::from(arm.weight);
        point < end
    })?;
    let (experiment, name) = (experiment.name.clone(), arm.name.clone());
    Some((DrawnArm { experiment, name, is_keyed: !key.is_empty() }, arm))
}

/// The first shadow that covers the map and samples the call.
pub fn shadow<'t>(trials: &'t Trials, map: Option<&str>) -> Option<&'t Shadow> {
    trials.shadows.iter().find(|shadow| covers(&shadow.maps, map) && fastrand::f64() < shadow.share)
}

fn covers(maps: &[String], map: Option<&str>) -> bool {
    maps.is_empty() || maps.iter().any(|id| Some(id.as_str()) == map)
}

/// The same on every replica and in every release. The name keeps experiments independent.
fn hash(experiment: &str, key: &str) -> u64 {
    let digest = Sha256::new().chain_update(experiment).chain_update([0]).chain_update(key).finalize();
    digest.iter().take(8).fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::trials;

    fn keys_in_b(weights: [u32; 2]) -> Vec<u32> {
        let [a, b] = weights;
        let arms = format!("{{name='a', selector='x', weight={a}}}, {{name='b', selector='y', weight={b}}}");
        let trials = trials::parse(&format!("[[experiments]]\nname='e'\nmaps=['m']\narms=[{arms}]")).unwrap();
        assert!(arm(&trials, Some("other"), "k").is_none() && arm(&trials, None, "k").is_none());
        (0..10_000)
            .filter(|key| arm(&trials, Some("m"), &key.to_string()).unwrap().1.selector == "y")
            .collect()
    }

    #[test]
    fn keys_split_by_weight_and_stay_as_an_arm_grows() {
        let (tenth, half) = (keys_in_b([90, 10]), keys_in_b([1, 1]));
        assert!((900..1100).contains(&tenth.len()) && (4800..5200).contains(&half.len()));
        assert!(tenth.iter().all(|key| half.binary_search(key).is_ok()));
        assert_eq!((keys_in_b([1, 0]).len(), keys_in_b([0, u32::MAX]).len()), (0, 10_000));
    }

    #[test]
    fn the_hash_never_changes() {
        // printf 'new-ranker\0robot-7' | sha256sum
        assert_eq!(hash("new-ranker", "robot-7"), 0x9d454422f809338d);
    }
}
