//! A bitmap whose bits can each be set several times, and stay set until they are cleared as often.

use std::ops::RangeInclusive;

pub struct Multiset {
    /// The bits that are set at least once.
    pub words: Vec<u64>,
    /// How much more often than once, in binary: one bitmap a digit, the lowest first. Usually there is none.
    digits: Vec<Vec<u64>>,
}

impl Multiset {
    pub fn new(words: usize) -> Self {
        Self { words: vec![0; words], digits: Vec::new() }
    }

    /// Sets or clears one bit in each of some words.
    #[inline(always)]
    pub fn change(&mut self, slots: RangeInclusive<usize>, bit: u64, set: bool) {
        let words = &mut self.words[slots.clone()];
        if self.digits.is_empty() && (!set || words.iter().fold(0, |all, word| all | word) & bit == 0) {
            debug_assert!(set || words.iter().all(|word| word & bit != 0), "only what is set is cleared");
            words.iter_mut().for_each(|word| *word ^= bit);
        } else {
            slots.for_each(|slot| self.count(slot, bit, set));
        }
    }

    fn count(&mut self, slot: usize, bit: u64, up: bool) {
        if self.digits.iter().all(|digit| digit[slot] & bit == 0) && up == (self.words[slot] & bit == 0) {
            self.words[slot] ^= bit;
            return;
        }
        for digit in &mut self.digits {
            digit[slot] ^= bit;
            if up == (digit[slot] & bit != 0) {
                return;
            }
        }
        let mut carry = vec![0; self.words.len()];
        carry[slot] = bit;
        self.digits.push(carry);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bit_is_set_while_its_count_is_above_zero() {
        let (mut set, mut counts, mut rng) = (Multiset::new(2), [[0; 2]; 2], fastrand::Rng::with_seed(1));
        for _ in 0..5000 {
            let (first, bit) = (rng.usize(..2), rng.usize(..2));
            let up = rng.u8(..5) < 2 || counts[first..].iter().any(|slot| slot[bit] == 0);
            set.change(first..=1, 1 << bit, up);
            counts[first..].iter_mut().for_each(|slot| slot[bit] += if up { 1 } else { -1 });
            assert_eq!(set.words, counts.map(|[low, high]| u64::from(low > 0) + 2 * u64::from(high > 0)));
        }
        assert!(set.digits.len() > 2);
    }
}
