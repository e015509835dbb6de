//! Which features a ranker is to use, and how it combines them.

use std::collections::BTreeSet;
use std::str::FromStr;

use crate::cbs::select::{FEATURE_COUNT, Term, feature_names};

/// The paper's features come first.
pub const PAPER_FEATURES: usize = 67;

/// With their products, this many features are 324 terms.
const MAX_QUADRATIC_FEATURES: usize = 24;

/// The five groups of the paper's Appendix B, by the numbers of its Table 6. The appendix calls its MDD
/// feature 62, which is the larger width at the conflict's step if the widths end at 66. Table 6 has it at 57.
const GROUPS: [(&str, &[usize]); 5] = [
    ("cardinality", &[3, 4, 5]),
    ("frequency", &[6, 7, 8]),
    ("involvement", &[12, 13]),
    ("delay", &[22, 23]),
    ("dependency", &[57, 67]),
];

/// Indices of features, in ascending order. It is never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FeatureSet(pub Vec<usize>);

/// Items between commas, taken in turn. One that begins with `-` is left out: `appendix,-delay,15-16`.
impl FromStr for FeatureSet {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut chosen = BTreeSet::new();
        for item in list.split(',').map(str::trim).filter(|item| !item.is_empty()) {
            match item.strip_prefix('-') {
                Some(_) if chosen.is_empty() => {
                    return Err(format!("say first what to leave it out of, as in all,{item}"));
                }
                Some(item) => chosen = &chosen - &numbers(item)?,
                None => chosen.extend(numbers(item)?),
            }
        }
        if chosen.is_empty() {
            return Err("no feature is left".into());
        }
        Ok(Self(chosen.into_iter().map(|number| number - 1).collect()))
    }
}

/// The features that one item stands for, counted from 1.
fn numbers(item: &str) -> Result<BTreeSet<usize>, String> {
    if let Some(index) = feature_names().iter().position(|&name| name == item) {
        return Ok([index + 1].into());
    }
    let groups = GROUPS.iter().filter(|(name, _)| item == *name || item == "appendix");
    let grouped: BTreeSet<_> = groups.flat_map(|(_, numbers)| numbers.iter().copied()).collect();
    let (first, last) = item.split_once('-').unwrap_or((item, item));
    match (item, first.parse(), last.parse()) {
        _ if !grouped.is_empty() => Ok(grouped),
        ("all", ..) => Ok((1..=FEATURE_COUNT).collect()),
        ("paper", ..) => Ok((1..=PAPER_FEATURES).collect()),
        (_, Ok(first @ 1..), Ok(last @ ..=FEATURE_COUNT)) if first <= last => Ok((first..=last).collect()),
        (_, Ok(_), Ok(_)) => {
            Err(format!("{item} is not a number or a rising range within 1-{FEATURE_COUNT}"))
        }
        _ => Err(format!(
            "{item:?} is not a feature's name or number, a range, or one of all, paper, appendix, {}",
            GROUPS.map(|(name, _)| name).join(", ")
        )),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SvmKernel {
    /// A weight for each.
    Linear,
    /// Also for each product of two.
    Quadratic,
}

impl SvmKernel {
    /// The terms that get a weight. The products include the squares.
    pub fn terms(self, features: &[usize]) -> Result<Vec<Term>, String> {
        let mut terms: Vec<_> = features.iter().copied().map(Term::Feature).collect();
        if self == Self::Quadratic {
            if features.len() > MAX_QUADRATIC_FEATURES {
                return Err(format!(
                    "a quadratic kernel takes up to {MAX_QUADRATIC_FEATURES} features, not {}; \
                     choose some, as with --features appendix",
                    features.len()
                ));
            }
            for (index, &a) in features.iter().enumerate() {
                terms.extend(features[index..].iter().map(|&b| Term::product(a, b)));
            }
        }
        Ok(terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(list: &str) -> Vec<&'static str> {
        list.parse::<FeatureSet>().unwrap().0.into_iter().map(|index| feature_names()[index]).collect()
    }

    #[test]
    fn items_add_and_remove_in_turn() {
        assert_eq!(names("step, 3-5,-4,3"), ["cardinal", "non_cardinal", "step"]);
        assert_eq!(
            names("delay,dependency"),
            ["delay_min", "delay_max", "mdd_width_max", "dependency_weight"]
        );
        assert_eq!((names("paper").len(), names("all").len()), (67, FEATURE_COUNT));
    }

    #[test]
    fn the_appendix_has_nine_to_twelve_features_as_the_paper_says() {
        assert_eq!(names("appendix").len(), 12);
        assert_eq!(GROUPS.map(|(name, _)| names(&format!("appendix,-{name}")).len()), [9, 9, 10, 10, 10]);
    }

    #[test]
    fn faults_say_what_is_wrong() {
        for (list, words) in [
            ("stpe", "\"stpe\" is not"),
            ("0", "within 1-"),
            ("5-3", "rising"),
            ("1-9999", "within 1-"),
            ("-step", "all,-step"),
            ("step,-15", "no feature is left"),
        ] {
            assert!(list.parse::<FeatureSet>().unwrap_err().contains(words), "{list}");
        }
    }

    #[test]
    fn a_quadratic_kernel_has_each_product_once() {
        let products = [Term::Product(2, 2), Term::Product(2, 7), Term::Product(7, 7)];
        assert_eq!(SvmKernel::Quadratic.terms(&[2, 7]).unwrap()[2..], products);
        assert!(SvmKernel::Quadratic.terms(&Vec::from_iter(0..25)).is_err());
    }
}
