//! An engine as files name it: its heuristic and its techniques, as in `wdg+target+bypass`.

use crate::cbs::{Heuristic, Settings, Technique};
use crate::formats::excerpt;

pub fn name(engine: Settings) -> String {
    let techniques = Technique::ALL.into_iter().filter(|&technique| engine.uses(technique));
    techniques.fold(<&str>::from(engine.heuristic).into(), |name, technique| name + "+" + technique.name())
}

/// The engine as a message names it.
pub fn describe(engine: Settings) -> String {
    match engine {
        Settings::PAPER => "the paper's engine".into(),
        _ if engine == Settings::default() => "the default engine".into(),
        _ => format!("the engine {}", name(engine)),
    }
}

pub fn parse(text: &str) -> Result<Settings, String> {
    let mut parts = text.split('+').map(str::trim);
    let first = parts.next().unwrap_or_default();
    let heuristic = first
        .parse::<Heuristic>()
        .map_err(|_| format!("engine must begin with none, cg, dg or wdg, not {}", excerpt(first)))?;
    parts.try_fold(Settings::PAPER.with_heuristic(heuristic), |engine, part| {
        let technique = Technique::ALL.into_iter().find(|technique| technique.name() == part);
        technique.map(|technique| engine.with(technique)).ok_or_else(|| {
            format!(
                "the engine's technique {} is unknown (misspelt, or from a newer Clearway)",
                excerpt(part)
            )
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_reads_back() {
        let custom = Settings::PAPER.with_heuristic(Heuristic::Cg).with(Technique::Bypass);
        assert_eq!(name(custom), "cg+bypass");
        for engine in [Settings::PAPER, Settings::default(), custom] {
            assert_eq!(parse(&name(engine)), Ok(engine));
        }
    }
}
