//! Every shape of transform against GMP.

use bytemuck::{cast_slice, cast_slice_mut};
use fastrand::Rng;
use rug::Integer;
use rug::integer::{IsPrime, Order};

use super::blocks::BlockPosition;
use super::crt::{CrtBasis, CrtCombiner};
use super::field::Field;
use super::grid::Grid;
use super::primes::{NttPrime, PRIMES, TWO_ADICITY};
use super::residues::{NttFactor, residues_of_prime};
use super::*;
use crate::mul::lanes::Lanes;
use crate::mul::lanes::{DIGIT_BITS, low_bits};
use crate::mul::operands::{BlockInput, BlockOperands, Wanted};
use crate::mul::tuning::{LARGE_TEAM, LEAF_POINTS};
use crate::store::Buffer;
use crate::store::{Stored, Workspace};
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads;
use crate::system::threads::Team;

fn number(limbs: &[u64]) -> Integer {
    Integer::from_digits(limbs, Order::Lsf)
}

/// a·b modulo βⁿ − 1, by the quickest order or the incremental one.
fn wrapped(
    backend: Backend,
    geometry: Geometry,
    is_incremental: bool,
    factors: [NttFactor; 2],
) -> Integer {
    let quickest = PrimeOrder::quickest(geometry, threads::team_size());
    let order = if is_incremental { PrimeOrder::Incremental } else { quickest };
    let mut out = Buffer::new(geometry.limbs());
    let top = with_vectors!(backend, |lanes| convolve(
        lanes,
        geometry,
        order,
        &factors,
        Wanted::Wrapped,
        &mut out
    ));
    (number(&out) + top).modulo(&((Integer::from(1) << (64 * geometry.limbs())) - 1_u32))
}

fn check_wrapped_product(
    random: &mut Rng,
    backend: Backend,
    geometry: Geometry,
    a: &[u64],
    b: &[u64],
) {
    let modulus = (Integer::from(1) << (64 * geometry.limbs())) - 1_u32;
    let expected = number(a) * number(b) % &modulus;
    let kept = [a, b].map(|limbs| {
        random.bool().then(|| with_vectors!(backend, |lanes| transform(lanes, geometry, limbs)))
    });
    let factors = [0, 1].map(|it| NttFactor { limbs: [a, b][it], kept: kept[it].as_deref() });
    for is_incremental in [false, true] {
        assert!(
            wrapped(backend, geometry, is_incremental, factors) == expected,
            "{backend} {geometry:?}"
        );
    }
}

/// Every pair of a number of primes and a coefficient's bytes that a geometry may have.
fn shapes() -> impl Iterator<Item = [usize; 2]> {
    (3..=7).flat_map(|primes| [[primes, 3 * primes - 2], [primes, 3 * primes - 1]]).skip(1)
}

#[test]
fn every_shape_multiplies_random_and_all_ones_operands() {
    let mut random = Rng::with_seed(8);
    let teams = [Team::new(1).unwrap(), Team::new(3).unwrap()];
    for ([primes, bytes], backend) in
        shapes().flat_map(|shape| Backend::vector_units().map(move |it| (shape, it)))
    {
        let longest = if backend.is_native() { 12 + primes % 2 } else { 8 + bytes % 5 };
        for points in (6..=longest).flat_map(|exponent| [1 << exponent, 3 << exponent]) {
            let geometry = Geometry { primes, bytes, points };
            let ones = vec![u64::MAX; geometry.limbs()];
            let noise: Vec<u64> = (0..geometry.limbs()).map(|_| random.u64(..)).collect();
            let [short, long] = [ones.len() / 2, ones.len()].map(|most| random.usize(1..=most));
            let pairs = [
                [&ones[..], &ones],
                [&noise[..short], &noise[noise.len() - long..]],
                [&ones[..short], &ones[..long]],
                [&noise[..], &noise],
            ];
            teams[random.usize(..2)].run(|| {
                for [a, b] in &pairs[..if points < 1 << 10 { 4 } else { 2 }] {
                    check_wrapped_product(&mut random, backend, geometry, a, b);
                }
            });
        }
    }
}

#[test]
fn a_kept_transform_serves_as_its_half() {
    let mut random = Rng::with_seed(43);
    for (backend, exponent) in Backend::vector_units().flat_map(|it| (7..14).map(move |n| (it, n)))
    {
        let [primes, bytes] = shapes().nth(random.usize(..9)).unwrap();
        let whole = Geometry { primes, bytes, points: 1 << exponent };
        let half = whole.half().unwrap();
        let [a, b] = [(); 2].map(|()| Vec::from_iter((0..half.limbs()).map(|_| random.u64(..))));
        let kept = with_vectors!(backend, |lanes| transform(lanes, whole, &b));
        // Were the limbs read instead, the product would be a·1.
        let factors = [a[..].into(), NttFactor { limbs: &[1], kept: Some(&kept) }];
        let modulus = (Integer::from(1) << (64 * half.limbs())) - 1_u32;
        let expected = number(&a) * number(&b) % modulus;
        assert!(wrapped(backend, half, random.bool(), factors) == expected, "{backend} {whole:?}");
    }
}

#[test]
fn grids_of_any_depth_give_the_same_residues() {
    let mut random = Rng::with_seed(27);
    let teams = [Team::new(1).unwrap(), Team::new(LARGE_TEAM).unwrap()];
    for (backend, points) in Backend::vector_units()
        .flat_map(|it| [1 << 16, 1 << 15, 3 << 15, 3 << 14].map(|points| (it, points)))
    {
        let [primes, bytes] = shapes().nth(random.usize(..9)).unwrap();
        let geometry = Geometry { primes, bytes, points };
        let noise: Vec<u64> = (0..geometry.limbs()).map(|_| random.u64(..)).collect();
        let factors = [noise[..].into(), noise[random.usize(1..noise.len())..].into()];
        let residues = |depth, team: &Team| {
            let (grid, mut result) = (Grid { geometry, depth }, Buffer::new(points));
            team.run(|| {
                with_vectors!(backend, |lanes| residues_of_prime(
                    lanes,
                    grid,
                    &factors,
                    1,
                    &mut result
                ))
            });
            result
        };
        let flat = residues(0, &teams[random.usize(..2)]);
        for team in &teams {
            let deep = residues(points.trailing_zeros() / 2 - 6, team);
            assert!(*flat == *deep, "{backend} {geometry:?}");
        }
    }
}

#[test]
fn products_on_disk_equal_gmps_in_every_part() {
    let mut random = Rng::with_seed(28);
    for (backend, round) in Backend::vector_units().flat_map(|it| (0..12).map(move |n| (it, n))) {
        let (len, count) =
            (random.usize(9_000..if round == 0 { 60_000 } else { 16_000 }), [2, 1, 4][round % 3]);
        let (resident, disk_bytes) = (random.usize(..=count), random.u64(..4 << 20));
        let schedule = |bytes| Schedule::new(len + 1, count, resident, bytes, disk_bytes);
        let schedule = (1..).find_map(|step| schedule(step << 14)).unwrap();
        let mut operand = |len| -> Vec<u64> {
            let noise = [1, usize::MAX][random.usize(..2)];
            (0..len).map(|_| if random.usize(..noise) == 0 { random.u64(..) } else { !0 }).collect()
        };
        let wraps = round % 4 == 1 && count < 4;
        let longest = if wraps { schedule.limbs() } else { len / 2 };
        let factors: Vec<_> = (0..count).map(|index| operand(longest - 9 * index)).collect();
        let pairs = factors.chunks(2).map(|pair| number(&pair[0]) * number(&pair[pair.len() - 1]));
        let expected: Integer = pairs.sum();

        let room = Workspace::tiny([0, usize::MAX][round % 2], 0);
        let overflow = room.overflow.clone().unwrap();
        let factors: Vec<_> = factors.iter().map(|limbs| limbs[..].into()).collect();
        let run = |part, len| {
            let mut out = Stored::new(len);
            let limbs = out.limbs_mut();
            let top = with_vectors!(backend, |lanes| schedule
                .convolve(lanes, &overflow, &factors, part, limbs));
            (number(&out.limbs().load()), top)
        };
        room.team(1 + round % 3).unwrap().run(|| {
            if wraps {
                let (limbs, top) = run(Wanted::Wrapped, schedule.limbs());
                let modulus = (Integer::from(1) << (64 * schedule.limbs())) - 1_u32;
                return assert!((limbs + top - expected).is_divisible(&modulus), "{schedule:?}");
            }
            let skip =
                [0, schedule.limbs() / 4 + random.usize(..9), random.usize(..len)][round / 4];
            let wanted = if skip == 0 { len + 1 } else { random.usize(1..=len - skip) };
            let shortfall = (expected >> (64 * skip)) - run(Wanted::From(skip), wanted).0;
            let shortfall = shortfall.keep_bits(64 * wanted as u32);
            assert!(shortfall <= u32::from(skip > 0), "{schedule:?} {skip} {wanted}");
        });
    }
}

/// (βⁿ − 2)² ≡ 1, and its coefficients are as large as they can be.
fn check_the_worst_case_of_the_longest_transform(primes: usize) {
    let geometry = Geometry { primes, bytes: 3 * primes - 1, points: 3 << (14 + primes) };
    assert!(geometry.is_exact());
    assert!(!Geometry { points: geometry.points / 3 * 4, ..geometry }.is_exact());
    let mut minus_one = vec![u64::MAX; geometry.limbs()];
    minus_one[0] -= 1;
    for backend in Backend::vector_units().filter(|it| it.is_native()) {
        for is_incremental in [false, true] {
            let square = wrapped(backend, geometry, is_incremental, [minus_one[..].into(); 2]);
            assert!(square == 1, "{backend} {geometry:?}");
        }
    }
}

#[test]
fn the_narrowest_width_holds_the_worst_case_of_its_longest_transform() {
    check_the_worst_case_of_the_longest_transform(3);
}

#[test]
#[ignore = "a minute of long transforms"]
fn the_wider_coefficients_hold_the_worst_cases_of_their_longest_transforms() {
    (4..=7).for_each(check_the_worst_case_of_the_longest_transform);
}

#[test]
#[cfg(debug_assertions)]
fn a_residue_outside_its_range_is_caught_at_any_input() {
    use super::butterflies::Butterfly;
    use super::field::Direction;

    fn check<L: Lanes>(lanes: L) {
        let (field, p) = (Field::of(lanes, 0), PRIMES[0].0);
        let (m, w) = (lanes.modulus(p), [field.root(lanes, 5); 3]);
        for place in 0..8 {
            let passes = |excess: u64| {
                let mut x = [lanes.embed(lanes.splat(p)); 8];
                x[place] = lanes.embed(lanes.splat(p + excess));
                [Direction::Forward, Direction::Inverse].map(|direction| {
                    let butterfly = Butterfly { lanes, m, direction, w: &w };
                    let run = std::panic::AssertUnwindSafe(|| butterfly.on_tile(x));
                    std::panic::catch_unwind(run).is_ok()
                })
            };
            assert_eq!([passes(0), passes(6 * p)], [[true; 2], [false; 2]]);
        }
    }
    Backend::vector_units().for_each(|backend| with_vectors!(backend, |lanes| check(lanes)));
}

#[test]
fn the_primes_are_prime_and_have_their_roots_of_unity() {
    for prime in PRIMES {
        assert_ne!(Integer::from(prime.0).is_probably_prime(30), IsPrime::No);
        assert_eq!(prime.0 % (3 << TWO_ADICITY), 1);
        // The ranges of the 52-bit multipliers rest on this.
        assert!(100 * ((1 << 49) + 15 * ((1 << 49) - prime.0)) < 105 * prime.0);
    }
}

#[test]
fn every_geometry_holds_its_product_and_its_largest_coefficient() {
    let sizes = std::iter::successors(Some(1_usize), |limbs| Some(limbs + limbs / 50 + 1));
    let sizes = sizes.take_while(|&limbs| limbs < 122_000_000_000);
    let geometries = |limbs| Geometry::all_holding(limbs).map(move |it| (limbs, it));
    for (limbs, geometry) in
        sizes.inspect(|&it| assert!(geometries(it).count() > 0)).flat_map(geometries)
    {
        assert!(geometry.limbs() >= limbs);
        let product: Integer =
            PRIMES[..geometry.primes].iter().map(|prime| Integer::from(prime.0)).product();
        let largest = Integer::from(geometry.points) << (16 * geometry.bytes);
        assert!(largest * 100 < product * 76, "{geometry:?}");
    }
    assert_eq!(Geometry::all_holding(1 << 37).next(), None);
}

#[test]
fn the_best_fit_below_a_length_fills_a_transform() {
    let mut random = fastrand::Rng::with_seed(27);
    for _ in 0..1000 {
        let limbs = random.usize(1 << 35..1 << 36) >> random.u32(..24);
        let fit = Geometry::best_fit_below(limbs);
        assert!((limbs / 2..=limbs).contains(&fit), "{limbs}: {fit}");
        // The next wider coefficients may be exact too, and then have a byte to spare.
        let is_filled = |it: Geometry| 8 * fit >= it.points * (it.bytes - 1);
        assert!(Geometry::all_holding(fit).any(is_filled), "{limbs}: {fit}");
        assert!(limbs < 1 << 30 || Geometry::all_holding(fit).last().unwrap().limbs() == fit);
    }
}

/// The products that a test has time for never reach the last table of roots.
#[test]
fn roots_split_their_blocks_all_through_the_longest_transform() {
    fn check<L: Lanes>(lanes: L, random: &mut Rng) {
        for (index, prime) in PRIMES.into_iter().enumerate() {
            let (field, m) = (Field::of(lanes, index), lanes.modulus(prime.0));
            let root = |block| {
                let w = lanes.mul(m, lanes.embed(lanes.splat(1)), field.root(lanes, block), 0);
                extracted(lanes, index, &[w])[0]
            };
            for _ in 0..200 {
                let block = random.usize(..1 << (TWO_ADICITY - 2)) >> random.u32(..20);
                let squares = [2 * block, 2 * block + 1].map(|half| prime.pow(root(half), 2));
                assert_eq!(squares, [root(block), prime.0 - root(block)], "block {block}");
            }
        }
    }
    let mut random = Rng::with_seed(12);
    Backend::vector_units()
        .for_each(|backend| with_vectors!(backend, |lanes| check(lanes, &mut random)));
}

/// The transform for the square of a number of 10¹² decimals.
const LONGEST: Geometry = Geometry { primes: 7, bytes: 19, points: 3 << 34 };

/// Some residues in the form that the kernels take, in a range that suits all of them.
fn embedded<L: Lanes>(lanes: L, prime: NttPrime, residues: &[u64]) -> Buffer {
    let mut buffer = Buffer::new(residues.len());
    buffer.copy_from_slice(residues);
    let m = lanes.modulus(prime.0);
    for vector in cast_slice_mut(&mut buffer) {
        *vector = lanes.offset(m, lanes.embed(*vector), 1);
    }
    buffer
}

/// The least natural numbers that some vectors of residues stand for.
fn extracted<L: Lanes>(lanes: L, prime_index: usize, vectors: &[L::Vector]) -> Vec<u64> {
    let (field, p) = (Field::of(lanes, prime_index), PRIMES[prime_index].0);
    let m = lanes.modulus(p);
    let reduced = |&x| lanes.lift(m, lanes.mul(m, x, field.root(lanes, 0), 0));
    let integers = vectors.iter().map(|x| low_bits(lanes, lanes.extract(reduced(x)), DIGIT_BITS));
    cast_slice::<_, u64>(&Vec::from_iter(integers)).iter().map(|x| x % p).collect()
}

/// Block j multiplies modulo yˢ − w[j]². Its inverse passes have the forward twiddles, so they give
/// s times the product in reverse order: −0 is place 0, and place u has w[j]² times coefficient
/// s − u.
#[test]
fn the_farthest_blocks_of_the_longest_transform_multiply_modulo_their_own_polynomials() {
    fn check<L: Lanes>(lanes: L, random: &mut Rng, prime_index: usize, index: usize) {
        let (prime, field) = (PRIMES[prime_index], Field::of(lanes, prime_index));
        let (m, points) = (lanes.modulus(prime.0), 4 * LEAF_POINTS);
        let root = lanes.mul(m, lanes.embed(lanes.splat(1)), field.root(lanes, index), 0);
        let wrap = prime.pow(extracted(lanes, prime_index, &[root])[0], 2);
        // A random polynomial, times c·xᵏ.
        let a = Vec::from_iter((0..points).map(|_| random.u64(..prime.0)));
        let (c, k, mut b) = (random.u64(..prime.0), random.usize(..points), vec![0; points]);
        b[k] = c;
        let [mut result, mut b] = [&a, &b].map(|it| embedded(lanes, prime, it));
        let mut inputs: [BlockInput<L::Vector>; 4] = Default::default();
        inputs[1] = BlockInput::Fresh(cast_slice_mut(&mut b));
        let operands =
            BlockOperands { result: cast_slice_mut(&mut result), inputs, multiplies: true };
        blocks::block(lanes, field, operands, BlockPosition { index, ..Default::default() });

        let scale = prime.mul(points as u64 / 2, prime.inverse(prime.pow(2, L::DOT_SHIFT)));
        let found = extracted(lanes, prime_index, cast_slice(&result));
        for (place, found) in found.into_iter().enumerate() {
            let degree = (points - place / 2 * 2) % points + place % 2;
            let wraps = u64::from(degree < k) + u64::from(place >= 2);
            let coefficient = prime.mul(a[(points + degree - k) % points], prime.mul(c, scale));
            assert_eq!(found, prime.mul(coefficient, prime.pow(wrap, wraps)), "block {index}");
        }
    }
    let (mut random, blocks) = (Rng::with_seed(44), LONGEST.points / 3 / (4 * LEAF_POINTS));
    for (backend, prime) in Backend::vector_units().flat_map(|it| (0..7).map(move |n| (it, n))) {
        for index in [blocks - 1, random.usize(..blocks)] {
            with_vectors!(backend, |lanes| check(lanes, &mut random, prime, index));
        }
    }
}

#[test]
fn the_remaindering_of_the_longest_transform_finds_its_largest_coefficient() {
    fn check<L: Lanes>(lanes: L, coefficient: &Integer) {
        let gain = Integer::from(LONGEST.points / 2) * coefficient;
        let residues = PRIMES.map(|prime| {
            let residue = Integer::from(&gain % prime.0).to_u64_wrapping();
            let residue = prime.mul(residue, prime.inverse(prime.pow(2, L::DOT_SHIFT)));
            cast_slice(&embedded(lanes, prime, &[residue; 8]))[0]
        });
        let digits =
            CrtCombiner::<L, 7>::new(lanes, CrtBasis::of::<L>(7), LONGEST).combine(residues);
        let found = digits.iter().rev().fold(Integer::new(), |high, &digit| {
            (high << DIGIT_BITS) + cast_slice::<_, u64>(&[digit])[0]
        });
        assert_eq!(found, *coefficient);
    }
    assert!(LONGEST.is_exact() && LONGEST.limbs() > 2 * 51_905_126_500);
    let widest = (Integer::from(1) << (8 * LONGEST.bytes)) - 1_u32;
    for coefficient in [0.into(), 1.into(), widest.square() * LONGEST.points] {
        Backend::vector_units()
            .for_each(|it| with_vectors!(it, |lanes| check(lanes, &coefficient)));
    }
}
