//! The `[[experiments]]` and `[[shadows]]` of the config file.

use std::collections::HashSet;

use serde::Deserialize;

use super::{config, excerpt};

/// The config file's keys that are read here. All others are settings.
pub const KEYS: [&str; 2] = ["experiments", "shadows"];

/// The one setting that is a table: for each map's id, how that map is read.
pub const MAP_SETTINGS: &str = "map_settings";

/// Names are kept short and plain, since they become metric labels.
const LONGEST_NAME: usize = 64;

#[derive(Clone, Debug, Default, Deserialize)]
pub struct Trials {
    #[serde(default)]
    pub experiments: Vec<Experiment>,
    #[serde(default)]
    pub shadows: Vec<Shadow>,
    #[serde(flatten)]
    pub settings: toml::Table,
}

/// Splits calls among selectors and guidance.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Experiment {
    pub name: String,
    /// Empty means all maps, including those sent with a request.
    #[serde(default)]
    pub maps: Vec<String>,
    pub arms: Vec<Arm>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arm {
    pub name: String,
    /// These two are the server's own if empty.
    #[serde(default)]
    pub selector: String,
    #[serde(default)]
    pub guidance: String,
    pub weight: u32,
}

/// Solves a share of the calls again with another selector.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Shadow {
    pub name: String,
    #[serde(default)]
    pub maps: Vec<String>,
    pub selector: String,
    pub share: f64,
}

pub fn parse(source: &str) -> Result<Trials, String> {
    let trials: Trials = config::parse(source)?;
    let mut plain = trials.settings.iter().filter(|(key, _)| key.replace('-', "_") != MAP_SETTINGS);
    if let Some((key, _)) = plain.find(|(_, value)| value.is_array() || value.is_table()) {
        let tables = KEYS.join(" and ");
        return Err(format!("{} is not a setting; the tables are {MAP_SETTINGS}, {tables}", excerpt(key)));
    }
    check_names("experiment", trials.experiments.iter().map(|experiment| &experiment.name))?;
    check_names("shadow", trials.shadows.iter().map(|shadow| &shadow.name))?;
    for Experiment { name, arms, .. } in &trials.experiments {
        let in_experiment = |fault| format!("experiment {name:?}: {fault}");
        check_names("arm", arms.iter().map(|arm| &arm.name)).map_err(in_experiment)?;
        if arms.iter().all(|arm| arm.weight == 0) {
            return Err(in_experiment("it needs an arm with a weight over 0".into()));
        }
    }
    match trials.shadows.iter().find(|shadow| !(0.0..=1.0).contains(&shadow.share)) {
        Some(shadow) => Err(format!("shadow {:?}: share must be 0 to 1, not {}", shadow.name, shadow.share)),
        None => Ok(trials),
    }
}

fn check_names<'n>(kind: &str, names: impl Iterator<Item = &'n String>) -> Result<(), String> {
    let mut seen = HashSet::new();
    for name in names {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        if !is_plain || !(1..=LONGEST_NAME).contains(&name.len()) {
            let rule = format!("1 to {LONGEST_NAME} letters, digits, dots, dashes and underscores");
            return Err(format!("the {kind} name {} must be {rule}", excerpt(name)));
        }
        if !seen.insert(name) {
            return Err(format!("the {kind} name {name:?} is repeated"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faults_name_what_is_wrong() {
        let experiment = |arms: &str| format!("[[experiments]]\nname = 'e'\narms = [{arms}]");
        let arm =
            |name: &str, weight: i32| format!("{{name = '{name}', selector = 's', weight = {weight}}},");
        assert_eq!(parse(&experiment(&arm("a", 1))).unwrap().experiments[0].arms[0].weight, 1);
        for (source, words) in [
            (experiment(""), "weight over 0"),
            (experiment(&arm("a", -1)), "line 3"),
            (experiment(&arm("a b", 1)), "\"a b\" must be"),
            (experiment(&(arm("a", 1) + &arm("a", 2))), "\"a\" is repeated"),
            (experiment("") + "\nmap = 'x'", "unknown field `map`"),
            ("[[experiment]]".into(), "\"experiment\" is not a setting"),
            ("[[shadows]]\nname = 's'\nselector = 's'\nshare = 10".into(), "0 to 1, not 10"),
        ] {
            let fault = parse(&source).unwrap_err();
            assert!(fault.contains(words), "{source}: {fault}");
        }
    }
}
