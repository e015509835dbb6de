//! Variables, literals and their values.

use std::ops::Not;

use crate::model::id;

id! {
    /// Something that is true or false of a plan.
    Variable
}

id! {
    /// A variable or its negation.
    Literal
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Truth {
    Open,
    True,
    False,
}

impl Variable {
    pub fn is(self, value: bool) -> Literal {
        Literal(2 * self.0 + u32::from(!value))
    }
}

impl Literal {
    pub fn variable(self) -> Variable {
        Variable(self.0 / 2)
    }

    pub fn is_positive(self) -> bool {
        self.0.is_multiple_of(2)
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}
