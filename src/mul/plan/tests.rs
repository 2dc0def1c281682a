//! Which plan each product gets, up to 10¹² digits, without allocating any of them.

use fastrand::Rng;

use super::*;
use crate::mul::ntt::PrimeOrder;
use crate::mul::shape::{Expression, ProductShape, Resources};
use crate::mul::transform::Transform;
use crate::mul::tuning::Tuning;
use crate::store::{MemoryLimit, Stored, Workspace};
use crate::system::backend::Backend;

const MIB: usize = 1 << 20;
const GIB: usize = 1 << 30;

/// The limbs of a number of 10^`exponent` decimals.
fn limbs(exponent: i32) -> usize {
    (10_f64.powi(exponent) * std::f64::consts::LOG2_10 / 64.0) as usize
}

fn product(a: usize, b: usize) -> ProductShape {
    ProductShape::whole(Expression::Product([a, b]))
}

/// The product of two numbers of 10^`exponent` decimals.
fn decimals(exponent: i32) -> ProductShape {
    product(limbs(exponent), limbs(exponent))
}

fn sum(len: usize) -> ProductShape {
    ProductShape::whole(Expression::Sum([len; 4]))
}

fn wrapped(len: usize) -> ProductShape {
    ProductShape { least_period: len, is_wrapped: true, ..product(len, len) }
}

fn on_disk(shape: ProductShape) -> ProductShape {
    let factors_on_disk = shape.pairs().flatten().sum();
    ProductShape { factors_on_disk, result_on_disk: shape.least_period, ..shape }
}

/// One thread with the thresholds of AVX2, whichever vector unit this CPU has.
fn avx2() -> Resources {
    let backend = Backend::vector_units().last().expect("every tested CPU has a vector unit");
    let tuning = Tuning::DOUBLES;
    Resources { tuning, longest_for_gmp: 1 << 30, ..Resources::unlimited(backend, 1) }
}

fn within(bytes: usize) -> Resources {
    Resources { scratch: MemoryLimit::Bytes(bytes), ..avx2() }
}

fn with_disk(bytes: usize) -> Resources {
    Resources { scratch_file_bytes: Some(u64::MAX), ..within(bytes) }
}

fn describe(shape: &ProductShape, resources: &Resources) -> String {
    match ProductPlan::new(shape, resources) {
        ProductPlan::Gmp => "GMP".into(),
        ProductPlan::InMemory(Convolution::Fft(_)) => "FFT".into(),
        ProductPlan::InMemory(Convolution::Ntt(_, PrimeOrder::PrimesInTurn)) => "NTT".into(),
        ProductPlan::InMemory(Convolution::Ntt(_, PrimeOrder::PrimesSideBySide)) => {
            "shared NTT".into()
        }
        ProductPlan::InMemory(Convolution::Ntt(_, PrimeOrder::Incremental)) => {
            "incremental NTT".into()
        }
        ProductPlan::OnDisk(schedule) => match schedule.resident() {
            0 => "NTT on disk".into(),
            resident => format!("NTT on disk, {resident} resident"),
        },
        ProductPlan::PlainProducts => "plain products".into(),
        ProductPlan::Pieces(pieces) => {
            let [long, short] =
                [shape.longest(), shape.shortest()].map(|it| it.div_ceil(pieces.limbs));
            let each = describe(&pieces.shape(shape), &pieces.resources(shape, resources));
            let manner = if pieces.side_by_side { " side by side" } else { "" };
            match short {
                1 => format!("pieces of the long factor{manner}, by {each}"),
                _ => format!("{long} by {short} pieces, by {each}"),
            }
        }
    }
}

#[test]
fn each_product_gets_the_plan_of_the_table() {
    let two_threads = Resources { threads: 2, ..avx2() };
    let ifma = Resources { tuning: Tuning::IFMA, ..avx2() };
    let on_windows = Resources { longest_for_gmp: 1 << 24, ..avx2() };
    let gmp = Resources::unlimited(Backend::Gmp, 2);
    let gmp_with_disk =
        Resources { backend: Backend::Gmp, tuning: gmp.tuning, ..with_disk(128 * MIB) };
    let mut mismatches = Vec::new();
    for (shape, resources, expected) in [
        // With no limit on memory, by size.
        (product(103, 103), avx2(), "GMP"),
        (product(104, 104), avx2(), "FFT"),
        (decimals(6), avx2(), "FFT"),
        (decimals(7), avx2(), "NTT"),
        (decimals(10), avx2(), "NTT"),
        (decimals(4), ifma, "FFT"),
        (decimals(5), ifma, "NTT"),
        (decimals(8), gmp, "GMP"),
        (product(100_000, 100_000), two_threads, "shared NTT"),
        (decimals(8), two_threads, "NTT"),
        // Sums and residues.
        (sum(50), avx2(), "plain products"),
        (sum(5000), avx2(), "FFT"),
        (ProductShape::whole(Expression::Sum([5000, 5000, 5000, 3])), avx2(), "plain products"),
        (wrapped(50), avx2(), "plain products"),
        (wrapped(limbs(8)), avx2(), "NTT"),
        (wrapped(limbs(8)), gmp, "plain products"),
        // A long factor times a short one.
        (product(5000, 1000), avx2(), "FFT"),
        (product(limbs(8), 1000), avx2(), "pieces of the long factor, by FFT"),
        (product(limbs(8), 1000), two_threads, "pieces of the long factor side by side, by FFT"),
        (product(limbs(8), 2), avx2(), "GMP"),
        (product(limbs(8), 2), two_threads, "pieces of the long factor side by side, by GMP"),
        (product(limbs(8), 2), gmp, "GMP"),
        (product(limbs(9), 2), on_windows, "pieces of the long factor, by GMP"),
        // In less and less memory. The product itself has 83 MB.
        (decimals(8), within(400 * MIB), "NTT"),
        (decimals(8), within(128 * MIB), "incremental NTT"),
        (decimals(8), within(64 * MIB), "4 by 4 pieces, by incremental NTT"),
        (sum(limbs(8)), within(128 * MIB), "plain products"),
        (product(100, 100), within(0), "GMP"),
        // With a disk.
        (on_disk(decimals(8)), with_disk(GIB), "NTT"),
        (on_disk(decimals(8)), with_disk(96 * MIB), "NTT on disk, 2 resident"),
        (on_disk(decimals(8)), with_disk(48 * MIB), "NTT on disk, 1 resident"),
        (on_disk(decimals(8)), with_disk(16 * MIB), "NTT on disk"),
        (on_disk(decimals(9)), gmp_with_disk, "64 by 64 pieces, by GMP"),
        (
            on_disk(product(limbs(9), 10_000)),
            with_disk(16 * MIB),
            "pieces of the long factor, by pieces of the long factor, by FFT",
        ),
        (on_disk(sum(limbs(9))), with_disk(64 * MIB), "plain products"),
        (on_disk(sum(limbs(9))), with_disk(256 * MIB), "NTT on disk"),
        (on_disk(wrapped(limbs(10))), with_disk(GIB), "NTT on disk"),
        (on_disk(decimals(10)), with_disk(GIB), "NTT on disk"),
        (on_disk(decimals(11)), with_disk(16 * GIB), "NTT on disk"),
        (on_disk(decimals(12)), with_disk(GIB), "NTT on disk"),
        (on_disk(decimals(12)), with_disk(1024 * GIB), "NTT on disk, 2 resident"),
        (on_disk(wrapped(limbs(12))), with_disk(16 * GIB), "NTT on disk"),
        (decimals(12), avx2(), "NTT"),
        // In too little memory for the rows and the columns of one transform.
        (on_disk(decimals(12)), with_disk(128 * MIB), "4 by 4 pieces, by NTT on disk"),
        (on_disk(product(limbs(12), 1)), with_disk(16 * GIB), "pieces of the long factor, by GMP"),
    ] {
        let found = describe(&shape, &resources);
        if found != expected {
            mismatches.push(format!(
                "{:?} in {:?}: {found}, not {expected}",
                shape.expression, resources.scratch
            ));
        }
    }
    assert!(mismatches.is_empty(), "{mismatches:#?}");
}

#[test]
fn a_kept_transform_is_used_even_where_gmp_would_beat_a_fresh_one() {
    let ProductPlan::InMemory(fft) = ProductPlan::new(&product(110, 110), &avx2()) else {
        panic!()
    };
    let shape = ProductShape { kept: Some(fft.transform()), kept_factors: 1, ..product(90, 90) };
    assert!(matches!(ProductPlan::new(&shape, &avx2()), ProductPlan::InMemory(it) if it == fft));
}

#[test]
fn every_plan_up_to_a_trillion_digits_holds_its_product_within_its_memory() {
    let mut random = Rng::with_seed(31);
    for _ in 0..3000 {
        let [a, b] = [(); 2].map(|()| (limbs(12) as f64).powf(random.f64()) as usize);
        let shape = [product(a, b), product(a, a), sum(a), wrapped(a)][random.usize(..4)];
        let bytes = random.usize(MIB..2 * MIB) << random.u32(..20);
        let (shape, resources) = match 8 * a > bytes / 20 || random.bool() {
            true => (on_disk(shape), with_disk(bytes)),
            false => (shape, within(bytes)),
        };
        let resources = Resources { threads: 1 << random.u32(..7), ..resources };
        let plan = ProductPlan::new(&shape, &resources);
        assert!(plan.usage(&shape, &resources).scratch_bytes <= bytes, "{shape:?} {plan:?}");
        match plan {
            ProductPlan::InMemory(convolution) => {
                assert!(convolution.transform().capacity() >= shape.least_period, "{shape:?}");
                if let Convolution::Fft(_) = convolution {
                    let fallback = Convolution::fallback(&shape, &resources).transform();
                    assert!(
                        matches!(fallback, Transform::Ntt(it) if it.limbs() >= shape.least_period)
                    );
                }
            }
            ProductPlan::OnDisk(schedule) => assert!(schedule.limbs() >= shape.least_period),
            ProductPlan::Gmp | ProductPlan::Pieces(_) => assert!(shape.is_plain(), "{shape:?}"),
            ProductPlan::PlainProducts => assert!(!shape.is_plain(), "{shape:?}"),
        }
    }
}

#[test]
fn a_plan_knows_the_bytes_that_it_reads_and_writes() {
    let backend = Backend::fastest();
    for (lens, scratch_bytes) in [
        ([40_000, 30_000], 8 * MIB),
        ([200_000, 150_000], MIB),
        ([200_000, 150_000], 3 * MIB),
        ([300_000, 4000], MIB),
    ] {
        let workspace = Workspace::tiny(3000, scratch_bytes);
        let device = workspace.overflow.clone().unwrap().device;
        workspace.team(1).unwrap().run(|| {
            let [a, b] = lens.map(|len| {
                let mut factor = Stored::new(len);
                factor.limbs_mut().fill_runs(|_, run| run.fill(0x3243_f6a8_885a_308d));
                factor
            });
            let (shape, resources) =
                (on_disk(product(lens[0], lens[1])), Resources::current(backend));
            let planned = ProductPlan::new(&shape, &resources).usage(&shape, &resources);
            let before = device.traffic();
            crate::mul::product(backend, a.limbs(), b.limbs());
            let after = device.traffic();
            let read = (after.read_bytes - before.read_bytes) as f64 / planned.read_bytes as f64;
            let written =
                (after.written_bytes - before.written_bytes) as f64 / planned.written_bytes as f64;
            assert!(
                [read, written].iter().all(|it| (0.8..1.25).contains(it)),
                "{lens:?}: {read}, {written}"
            );
        });
    }
}
