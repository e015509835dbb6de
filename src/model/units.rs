//! Time and cost. Both are whole numbers, and neither can be taken for the other.

use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub, SubAssign};

/// Adds and subtracts both the unit and bare numbers, so that `step + 1` reads as it should.
macro_rules! arithmetic {
    ($name:ident: $($operation:ident $method:ident $assignment:ident $assign:ident),*) => {$(
        impl<T: Into<Self>> $operation<T> for $name {
            type Output = Self;

            #[inline]
            fn $method(self, other: T) -> Self {
                Self(self.0.$method(other.into().0))
            }
        }

        impl<T: Into<Self>> $assignment<T> for $name {
            #[inline]
            fn $assign(&mut self, other: T) {
                self.0.$assign(other.into().0);
            }
        }
    )*};
}

macro_rules! unit {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
        pub struct $name(pub u32);

        arithmetic!($name: Add add AddAssign add_assign, Sub sub SubAssign sub_assign);

        impl $name {
            pub const MAX: Self = Self(u32::MAX);

            #[inline]
            pub fn saturating_add(self, other: impl Into<Self>) -> Self {
                Self(self.0.saturating_add(other.into().0))
            }

            #[inline]
            pub fn saturating_sub(self, other: impl Into<Self>) -> Self {
                Self(self.0.saturating_sub(other.into().0))
            }
        }

        impl From<u32> for $name {
            #[inline]
            fn from(number: u32) -> Self {
                Self(number)
            }
        }

        impl From<$name> for f64 {
            fn from(unit: $name) -> Self {
                unit.0.into()
            }
        }

        impl PartialEq<u32> for $name {
            #[inline]
            fn eq(&self, number: &u32) -> bool {
                self.0 == *number
            }
        }

        impl PartialOrd<u32> for $name {
            #[inline]
            fn partial_cmp(&self, number: &u32) -> Option<Ordering> {
                self.0.partial_cmp(number)
            }
        }

        impl Sum for $name {
            #[inline]
            fn sum<I: Iterator<Item = Self>>(units: I) -> Self {
                Self(units.map(|unit| unit.0).sum())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

unit! {
    /// A point in time, or a length of it. Every move and every wait takes one step.
    Step
}

unit! {
    /// What one agent pays for its steps, or several do together.
    Cost
}

impl Step {
    /// Its place in a path.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn abs_diff(self, other: Self) -> u32 {
        self.0.abs_diff(other.0)
    }

    /// The steps from this one to `last`, which is included.
    #[inline]
    pub fn through(self, last: Self) -> impl DoubleEndedIterator<Item = Self> + Clone + use<> {
        (u64::from(self.0)..u64::from(last.0) + 1).map(|step| Self(step as u32))
    }

    /// This step and all later ones.
    #[inline]
    pub fn onward(self) -> impl Iterator<Item = Self> + Clone + use<> {
        (self.0..).map(Self)
    }
}
