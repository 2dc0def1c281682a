//! The sign of a number, or the choice between adding and subtracting.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Plus,
    Minus,
}

impl Sign {
    /// `value` if this is `Plus`, and −`value` if it is `Minus`.
    pub fn of(self, value: i64) -> i64 {
        if self == Self::Plus { value } else { value.wrapping_neg() }
    }

    /// This sign times that of `value`, where zero counts as positive.
    pub fn times(self, value: i64) -> Self {
        if value < 0 { self * Self::Minus } else { self }
    }
}

impl std::ops::Mul for Sign {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self == other { Self::Plus } else { Self::Minus }
    }
}
