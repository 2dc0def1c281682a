//! The operators that let an algorithm read like its formula.

use std::ops::{Add, Div, Mul, Shl, Shr, Sub};

use super::Ball;

/// Derives an operator for balls, references and small integers from a method on references.
macro_rules! operator {
    ($trait:ident, $name:ident, $method:ident) => {
        operator!(@balls $trait, $name, $method, [Ball, Ball] [Ball, &Ball] [&Ball, Ball] [&Ball, &Ball]);
        operator!(@integers $trait, $name, $method, Ball, &Ball);
    };
    (@balls $trait:ident, $name:ident, $method:ident, $([$left:ty, $right:ty])+) => {$(
        impl $trait<$right> for $left {
            type Output = Ball;

            fn $name(self, right: $right) -> Ball {
                Ball::$method(&self, &right)
            }
        }
    )+};
    (@integers $trait:ident, $name:ident, $method:ident, $($ball:ty),+) => {$(
        impl $trait<u64> for $ball {
            type Output = Ball;

            fn $name(self, right: u64) -> Ball {
                Ball::$method(&self, &self.precision.ball(right))
            }
        }

        impl $trait<$ball> for u64 {
            type Output = Ball;

            fn $name(self, right: $ball) -> Ball {
                Ball::$method(&right.precision.ball(self), &right)
            }
        }
    )+};
}

operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

impl Shl<u64> for Ball {
    type Output = Ball;

    fn shl(self, bits: u64) -> Ball {
        self.shifted(bits as i64)
    }
}

impl Shl<u64> for &Ball {
    type Output = Ball;

    fn shl(self, bits: u64) -> Ball {
        self.clone() << bits
    }
}

impl Shr<u64> for Ball {
    type Output = Ball;

    fn shr(self, bits: u64) -> Ball {
        self.shifted(-(bits as i64))
    }
}
