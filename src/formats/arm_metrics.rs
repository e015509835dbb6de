//! The metrics by which an experiment is decided, in Prometheus' text format. The server writes them and `compare`
//! reads them.

use std::collections::BTreeMap;
use std::fmt::Write;

use strum::{EnumCount, EnumIter, IntoEnumIterator};

use super::{ParseError, excerpt};
use crate::training::Moments;

/// The ends of the names of a measure's three metrics.
const PARTS: [&str; 3] = ["_count", "_sum", "_squares_total"];

const LABELS: [&str; 8] = ["experiment", "arm", "map", "fleet", "selector", "version", "guidance", "keyed"];

/// No sum is larger, so that none overflows.
const MOST: f64 = 1e100;

/// Each has one sample for a call or for a stream, since those are what arms are drawn for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumCount, EnumIter)]
pub enum ArmMeasure {
    Unplanned,
    Gap,
    ProofTime,
    Throughput,
    TaskTime,
}

impl ArmMeasure {
    fn metric(self) -> [&'static str; 2] {
        match self {
            Self::Unplanned => {
                ["clearway_arm_unplanned", "1 for a call that left some robot with no plan, else 0."]
            }
            Self::Gap => ["clearway_arm_gap_ratio", "A whole plan's cost over its lower bound, less one."],
            Self::ProofTime => {
                ["clearway_arm_proof_seconds", "Time until a search had a proof, or was ended."]
            }
            Self::Throughput => ["clearway_arm_throughput", "A stream's tasks done for each robot and hour."],
            Self::TaskTime => {
                ["clearway_arm_task_seconds", "A stream's mean time from a task's arrival until it was done."]
            }
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct ArmLabels {
    pub experiment: String,
    pub arm: String,
    pub map: String,
    /// A range of sizes, such as `16-31`.
    pub fleet: String,
    pub selector: String,
    pub version: String,
    /// As `name@version`, or empty.
    pub guidance: String,
    /// Whether a caller's key picked the arm.
    pub is_keyed: bool,
}

pub type ArmMetrics = BTreeMap<(ArmMeasure, ArmLabels), Moments>;

pub fn render(metrics: &ArmMetrics) -> String {
    let mut page = String::new();
    for measure in ArmMeasure::iter() {
        let ([name, help], mut summary, mut squares) = (measure.metric(), String::new(), String::new());
        for ((_, labels), moments) in metrics.iter().filter(|((own, _), _)| *own == measure) {
            let (labels, Moments { count, sum, .. }) = (render_labels(labels), moments);
            let _ = writeln!(summary, "{name}_sum{{{labels}}} {sum}\n{name}_count{{{labels}}} {count}");
            let _ = writeln!(squares, "{name}_squares_total{{{labels}}} {}", moments.squares);
        }
        if !summary.is_empty() {
            let _ = write!(
                page,
                "# HELP {name} {help}\n# TYPE {name} summary\n{summary}\
                 # HELP {name}_squares_total The squares of the samples of {name}.\n\
                 # TYPE {name}_squares_total counter\n{squares}"
            );
        }
    }
    page
}

fn render_labels(
    ArmLabels { experiment, arm, map, fleet, selector, version, guidance, is_keyed }: &ArmLabels,
) -> String {
    let escaped = [experiment, arm, map, fleet, selector, version, guidance, &is_keyed.to_string()]
        .map(|value| value.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n"));
    Vec::from_iter(LABELS.iter().zip(escaped).map(|(name, value)| format!("{name}=\"{value}\""))).join(",")
}

/// Skips other metrics, and sums over other labels, such as the `instance` that Prometheus adds.
pub fn parse(page: &str) -> Result<ArmMetrics, ParseError> {
    // For each series its last line, and for each part how often it came, and its sum.
    let mut found = BTreeMap::<_, (usize, [(usize, f64); 3])>::new();
    for (number, line) in (1..).zip(page.lines()) {
        let Some((name, rest)) = line.trim_start().split_once('{') else { continue };
        let named = ArmMeasure::iter().find_map(|measure| {
            let end = name.strip_prefix(measure.metric()[0])?.trim_end();
            Some((measure, PARTS.iter().position(|&part| part == end)?))
        });
        let Some((measure, part)) = named else { continue };
        let (labels, value) =
            parse_sample(rest, part == 0).map_err(|fault| ParseError::new(number, fault))?;
        let (last, parts) = found.entry((measure, labels)).or_default();
        (*last, parts[part]) = (number, (parts[part].0 + 1, parts[part].1 + value));
    }
    let whole = found.into_iter().map(|(series, (line, [count, sum, squares]))| {
        if count.0 != sum.0 || count.0 != squares.0 {
            let name = series.0.metric()[0];
            return Err(ParseError::new(
                line,
                format!("{name} needs all of {}; is the page cut off?", PARTS.join(", ")),
            ));
        }
        Ok((series, Moments { count: count.1, sum: sum.1, squares: squares.1 }))
    });
    whole.collect()
}

/// What follows the opening brace.
fn parse_sample(mut rest: &str, is_count: bool) -> Result<(ArmLabels, f64), String> {
    let mut values = <[String; LABELS.len()]>::default();
    let after = loop {
        rest = rest.trim_start_matches([',', ' ', '\t']);
        if let Some(after) = rest.strip_prefix('}') {
            break after;
        }
        let label = rest.split_once("=\"").and_then(|(name, quoted)| Some((name, unquote(quoted)?)));
        let (name, (value, after)) = label.ok_or_else(|| format!("{} is not a label", excerpt(rest)))?;
        if let Some(index) = LABELS.iter().position(|&known| known == name) {
            values[index] = value;
        }
        rest = after;
    };
    let text = after.split_whitespace().next().unwrap_or_default();
    let is_sound = |value: &f64| (0.0..=MOST).contains(value) && (!is_count || value.fract() == 0.0);
    let wanted = if is_count { "a count" } else { "a number of 0 or more" };
    let value =
        text.parse().ok().filter(is_sound).ok_or_else(|| format!("{} is not {wanted}", excerpt(text)))?;
    let [experiment, arm, map, fleet, selector, version, guidance, keyed] = values;
    if experiment.is_empty() || arm.is_empty() {
        return Err("the labels experiment and arm are needed".into());
    }
    Ok((
        ArmLabels { experiment, arm, map, fleet, selector, version, guidance, is_keyed: keyed == "true" },
        value,
    ))
}

/// The text up to the closing quote, and what follows that.
fn unquote(quoted: &str) -> Option<(String, &str)> {
    let (mut letters, mut text) = (quoted.chars(), String::new());
    loop {
        text.push(match letters.next()? {
            '"' => return Some((text, letters.as_str())),
            '\\' => letters.next().map(|letter| if letter == 'n' { '\n' } else { letter })?,
            letter => letter,
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> ArmMetrics {
        let map = "a \"map\",\\n}\n".into();
        let labels =
            ArmLabels { experiment: "e".into(), arm: "a".into(), map, is_keyed: true, ..Default::default() };
        ArmMeasure::iter().map(|measure| ((measure, labels.clone()), Moments::of(0.1))).collect()
    }

    #[test]
    fn what_is_written_is_read_whatever_a_map_is_called() {
        assert_eq!(parse(&render(&sample())), Ok(sample()));
    }

    #[test]
    fn replicas_that_prometheus_has_labelled_are_summed() {
        let replica = |name: &str| render(&sample()).replace("\"} ", &format!("\",instance=\"{name}\"}} "));
        let page = (replica("a") + &replica("b")).replace(" 1\n", " 1 1798000000000\n") + "up{job=\"x\"} 1";
        assert_eq!(Vec::from_iter(parse(&page).unwrap().values().map(|it| it.count)), [2.0; 5]);
    }

    #[test]
    fn faults_name_their_line() {
        let page = render(&sample());
        for (broken, fault) in [
            (page.replace(" 0.1\n", " NaN\n"), "line 3: \"NaN\" is not a number of 0 or more"),
            (page.replace(" 1\n", " 1.5\n"), "line 4: \"1.5\" is not a count"),
            (page.replace("arm=\"a\"", "arm=\"\""), "line 3: the labels experiment and arm"),
            (page.replace("true\"}", "true}"), "line 3: \"keyed="),
            (Vec::from_iter(page.lines().take(4)).join("\n"), "line 4: clearway_arm_unplanned needs all of"),
        ] {
            let found = parse(&broken).unwrap_err().to_string();
            assert!(found.starts_with(fault), "{found}");
        }
    }
}
