//! What some arithmetic will take in the caller's workspace, worked out without doing it.
//!
//! The layers above know the time of their operations in memory by measurement. To that they add
//! what is estimated here: the traffic of each product by its real plan, and of each pass over a
//! number. Where the workspace has no disk, that is nothing. Lengths are in limbs.

use std::iter::Sum;
use std::ops::{Add, Mul};

use super::plan::Usage;
use super::shape::{Expression, ProductShape, Resources};
use crate::store::{Overflow, Workspace};
use crate::system::backend::Backend;

const LIMB_BYTES: f64 = size_of::<u64>() as f64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    /// The time of the arithmetic on one thread, at a `pace` of 1.
    pub arithmetic_seconds: f64,
    pub read_bytes: f64,
    pub written_bytes: f64,
    /// The reads and writes of scratch files. Each may cost a hard disk a seek.
    pub requests: f64,
}

impl Effort {
    pub fn arithmetic(seconds: f64) -> Self {
        Self { arithmetic_seconds: seconds, ..Self::default() }
    }

    /// The arithmetic and the waiting for disks together, in the unit of `arithmetic_seconds`.
    pub fn seconds(self) -> f64 {
        let seconds_per_byte = Workspace::overflow().map_or(0.0, |it| it.seconds_per_byte);
        self.arithmetic_seconds + seconds_per_byte * self.moved_bytes()
    }

    pub fn moved_bytes(self) -> f64 {
        self.read_bytes + self.written_bytes
    }

    /// Reading a number of `len` limbs from end to end.
    pub fn reading(len: usize) -> Self {
        let Some(overflow) = Workspace::overflow() else { return Self::default() };
        let limbs = on_disk(&overflow, len) as f64;
        let requests =
            limbs / overflow.chunk_limbs() as f64 + limbs / overflow.stripe_limbs() as f64;
        Self { read_bytes: LIMB_BYTES * limbs, requests, ..Self::default() }
    }

    /// Writing a number of `len` limbs from end to end.
    pub fn writing(len: usize) -> Self {
        let reading = Self::reading(len);
        Self { read_bytes: 0.0, written_bytes: reading.read_bytes, ..reading }
    }

    /// Reading a number of `len` limbs, and writing another as long.
    pub fn copying(len: usize) -> Self {
        Self::reading(len) + Self::writing(len)
    }

    /// The traffic of a whole product, or of a sum of two.
    pub fn of_whole(backend: Backend, expression: Expression) -> Self {
        let shape = ProductShape::whole(expression);
        Self::of_shape(backend, shape, shape.least_period)
    }

    /// The traffic of `len` limbs of a product from limb `skip` up, as `mul::window` finds them.
    pub fn of_window(backend: Backend, expression: Expression, skip: usize, len: usize) -> Self {
        let whole = ProductShape::whole(expression);
        let least_period = (skip + len).max(whole.least_period - skip).max(whole.longest());
        Self::of_shape(backend, ProductShape { least_period, ..whole }, len)
    }

    /// The traffic of a product modulo βⁿ ± 1, for an n that is the length of its longer factor.
    pub fn of_wrapped(backend: Backend, expression: Expression) -> Self {
        let whole = ProductShape::whole(expression);
        let shape = ProductShape { least_period: whole.longest(), is_wrapped: true, ..whole };
        Self::of_shape(backend, shape, shape.least_period)
    }

    /// Its arithmetic is only what a product in pieces takes beyond one that is made in one go.
    fn of_shape(backend: Backend, shape: ProductShape, result: usize) -> Self {
        let Some(overflow) = Workspace::overflow().filter(|_| shape.shortest() > 0) else {
            return Self::default();
        };
        let factors = shape.pairs().flatten().take(shape.distinct_factors());
        let factors_on_disk = factors.map(|len| on_disk(&overflow, len)).sum();
        let shape =
            ProductShape { factors_on_disk, result_on_disk: on_disk(&overflow, result), ..shape };
        let resources = Resources::current(backend);
        let usage = Usage::of(&shape, &resources);
        let in_one_go = resources.tuning.product_seconds(32.0 * shape.least_period as f64);
        let stripes = usage.traffic_bytes() as f64 / LIMB_BYTES / overflow.stripe_limbs() as f64;
        Self {
            arithmetic_seconds: (usage.seconds - in_one_go).max(0.0),
            read_bytes: usage.read_bytes as f64,
            written_bytes: usage.written_bytes as f64,
            requests: usage.runs as f64 + stripes,
        }
    }
}

/// How many limbs of a number lie on disk: all or none.
fn on_disk(overflow: &Overflow, len: usize) -> usize {
    if len > overflow.longest_in_memory { len } else { 0 }
}

impl Add for Effort {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            arithmetic_seconds: self.arithmetic_seconds + other.arithmetic_seconds,
            read_bytes: self.read_bytes + other.read_bytes,
            written_bytes: self.written_bytes + other.written_bytes,
            requests: self.requests + other.requests,
        }
    }
}

impl Mul<f64> for Effort {
    type Output = Self;

    fn mul(self, times: f64) -> Self {
        Self {
            arithmetic_seconds: times * self.arithmetic_seconds,
            read_bytes: times * self.read_bytes,
            written_bytes: times * self.written_bytes,
            requests: times * self.requests,
        }
    }
}

impl Sum for Effort {
    fn sum<I: Iterator<Item = Self>>(efforts: I) -> Self {
        efforts.fold(Self::default(), Add::add)
    }
}
