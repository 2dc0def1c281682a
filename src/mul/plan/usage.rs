//! What a plan takes of the memory and the disk, worked out without multiplying anything.

use super::method::{Pieces, ProductPlan, gmp_scratch_bytes};
use crate::mul::ntt::Schedule;
use crate::mul::shape::{Expression, ProductShape, Resources};
use crate::mul::transform::Transform;

const LIMB_BYTES: u64 = size_of::<u64>() as u64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The peak of memory, besides the factors and the result where they lie. Plain products hold
    /// one more result for a moment, which a job's plan counts among its numbers.
    pub scratch_bytes: usize,
    pub read_bytes: u64,
    pub written_bytes: u64,
    /// How many separate runs of limbs are read and written.
    pub runs: u64,
    /// The time of the arithmetic on one thread, at a `pace` of 1.
    pub seconds: f64,
}

impl Usage {
    pub fn traffic_bytes(self) -> u64 {
        self.read_bytes + self.written_bytes
    }

    /// The time that the disk takes, as the bytes that it could have moved in one long run.
    pub fn disk_cost(self, seek_bytes: u64) -> u64 {
        self.traffic_bytes() + seek_bytes * self.runs
    }

    /// The usage of the plan that a product of this `shape` gets.
    pub fn of(shape: &ProductShape, resources: &Resources) -> Self {
        ProductPlan::new(shape, resources).usage(shape, resources)
    }
}

impl ProductPlan {
    /// For a plan that was made for this `shape` and these `resources`.
    pub fn usage(self, shape: &ProductShape, resources: &Resources) -> Usage {
        let factors = shape.distinct_factors();
        let factor_bytes = LIMB_BYTES * shape.factors_on_disk as u64;
        let result_bytes = LIMB_BYTES * shape.result_on_disk as u64;
        let seconds = resources.tuning.product_seconds(32.0 * shape.least_period as f64);
        let in_memory = |scratch_bytes| Usage {
            scratch_bytes: scratch_bytes + shape.bytes_on_disk(),
            read_bytes: factor_bytes,
            written_bytes: result_bytes,
            runs: u64::from(shape.bytes_on_disk() > 0) * (factors as u64 + 1),
            seconds,
        };
        match self {
            Self::Gmp => in_memory(gmp_scratch_bytes(shape)),
            Self::InMemory(it) => in_memory(it.scratch_bytes(factors, resources.threads)),
            Self::OnDisk(schedule) => {
                let residue_bytes = schedule.residue_traffic_bytes();
                Usage {
                    scratch_bytes: schedule.memory_bytes(),
                    read_bytes: (factor_bytes as f64 * mean_readings(schedule, shape)) as u64
                        + residue_bytes,
                    written_bytes: residue_bytes + result_bytes,
                    runs: schedule.runs(),
                    seconds,
                }
            }
            Self::Pieces(pieces) => of_pieces(pieces, shape, resources),
            Self::PlainProducts => of_plain_products(shape, resources),
        }
    }
}

/// How often a limb of the factors is read. The longer factor of each pair goes first, as it does
/// when the product is made.
fn mean_readings(schedule: Schedule, shape: &ProductShape) -> f64 {
    let lens = shape.pairs().flat_map(|[a, b]| [a.max(b), a.min(b)]);
    let lens = Vec::from_iter(lens.take(shape.distinct_factors()));
    let read = lens.iter().enumerate().map(|(factor, len)| len * schedule.readings(factor));
    read.sum::<usize>() as f64 / lens.iter().sum::<usize>() as f64
}

/// It counts all the products of pieces, though a window of limbs may need only half of them.
fn of_pieces(pieces: Pieces, shape: &ProductShape, resources: &Resources) -> Usage {
    let piece_shape = pieces.shape(shape);
    let each = Usage::of(&piece_shape, &pieces.resources(shape, resources));
    let count = [shape.longest(), shape.shortest()].map(|len| len.div_ceil(pieces.limbs) as u64);
    let count = count[0] * count[1];
    let at_once = if pieces.side_by_side { resources.threads.min(count as usize) } else { 1 };
    // A product that is not held in memory is read back, and added to a sum that is on disk too.
    let product_bytes = LIMB_BYTES * piece_shape.result_on_disk as u64;
    Usage {
        scratch_bytes: at_once * (each.scratch_bytes + pieces.held_bytes(shape))
            + pieces.kept.map_or(0, Transform::bytes),
        read_bytes: count * (each.read_bytes + 2 * product_bytes),
        written_bytes: count * (each.written_bytes + product_bytes)
            + LIMB_BYTES * shape.result_on_disk as u64,
        runs: count * each.runs,
        seconds: count as f64 * each.seconds,
    }
}

/// The products are made one after the other, and one more pass adds or reduces them.
fn of_plain_products(shape: &ProductShape, resources: &Resources) -> Usage {
    let result_bytes = LIMB_BYTES * shape.result_on_disk as u64;
    let last_pass =
        Usage { read_bytes: 2 * result_bytes, written_bytes: result_bytes, ..Usage::default() };
    shape.pairs().fold(last_pass, |total, pair| {
        let plain = ProductShape::whole(Expression::Product(pair));
        let on_disk = |limbs: usize| if limbs > 0 { plain.least_period } else { 0 };
        let plain = ProductShape {
            factors_on_disk: on_disk(shape.factors_on_disk),
            result_on_disk: on_disk(shape.result_on_disk),
            ..plain
        };
        let usage = Usage::of(&plain, resources);
        Usage {
            scratch_bytes: total.scratch_bytes.max(usage.scratch_bytes),
            read_bytes: total.read_bytes + usage.read_bytes,
            written_bytes: total.written_bytes + usage.written_bytes,
            runs: total.runs + usage.runs,
            seconds: total.seconds + usage.seconds,
        }
    })
}
