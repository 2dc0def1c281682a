//! Every shape of transform against GMP.

use fastrand::Rng;
use rug::Integer;
use rug::integer::{IsPrime, Order};

use super::primes::{PRIMES, TWO_ADICITY};
use super::*;
use crate::mul::lanes::{DIGIT_BITS, low_bits};
use crate::system::threads::Team;

fn number(limbs: &[u64]) -> Integer {
    Integer::from_digits(limbs, Order::Lsf)
}

fn vector_backends() -> impl Iterator<Item = Backend> {
    Backend::available().filter(|&backend| backend != Backend::Gmp)
}

fn check_wrapped_product(backend: Backend, geometry: Geometry, a: &[u64], b: &[u64]) {
    let modulus = (Integer::from(1) << (64 * geometry.limbs())) - 1_u32;
    let expected = number(a) * number(b) % &modulus;
    let spectra = [a, b].map(|limbs| transform(backend, geometry, limbs));
    for [keeps_a, keeps_b] in [[false, false], [true, false], [true, true]] {
        let a = Operand { limbs: a, residues: keeps_a.then_some(&*spectra[0]) };
        let b = Operand { limbs: b, residues: keeps_b.then_some(&*spectra[1]) };
        let mut out = Buffer::new(geometry.limbs());
        convolve(backend, geometry, &[[a, b]], Part::Wrapped, &mut out);
        assert!(number(&out) % &modulus == expected, "{backend} {geometry:?}");
    }
}

#[test]
fn every_shape_multiplies_random_and_all_ones_operands() {
    let mut random = Rng::with_seed(8);
    let teams = [Team::new(1).unwrap(), Team::new(3).unwrap()];
    let shapes =
        (3..=7).flat_map(|primes| [[primes, 3 * primes - 2], [primes, 3 * primes - 1]]).skip(1);
    for ([primes, bytes], backend) in
        shapes.flat_map(|shape| vector_backends().map(move |it| (shape, it)))
    {
        for points in (6..=13).flat_map(|exponent| [1 << exponent, 3 << exponent]) {
            let geometry = Geometry { primes, bytes, points };
            let ones = vec![u64::MAX; geometry.limbs()];
            let noise: Vec<u64> = (0..geometry.limbs()).map(|_| random.u64(..)).collect();
            let [short, long] =
                [geometry.limbs() / 2, geometry.limbs()].map(|most| random.usize(1..=most));
            teams[random.usize(..2)].run(|| {
                check_wrapped_product(backend, geometry, &ones, &ones);
                check_wrapped_product(backend, geometry, &ones[..short], &ones[..long]);
                check_wrapped_product(
                    backend,
                    geometry,
                    &noise[..short],
                    &noise[geometry.limbs() - long..],
                );
                check_wrapped_product(backend, geometry, &noise, &noise);
            });
        }
    }
}

/// (βⁿ − 2)² ≡ 1, and its coefficients are as large as they can be.
#[test]
fn each_width_holds_the_worst_case_of_its_longest_transform() {
    for primes in 3..=7 {
        let geometry = Geometry { primes, bytes: 3 * primes - 1, points: 3 << (14 + primes) };
        assert!(
            geometry.is_exact()
                && !Geometry { points: geometry.points / 3 * 4, ..geometry }.is_exact()
        );
        let mut minus_one = vec![u64::MAX; geometry.limbs()];
        minus_one[0] -= 1;
        for backend in vector_backends() {
            let mut out = Buffer::new(geometry.limbs());
            convolve(backend, geometry, &[[minus_one[..].into(); 2]], Part::Wrapped, &mut out);
            assert!(number(&out) == 1, "{backend} {geometry:?}");
        }
    }
}

#[test]
fn the_primes_are_prime_and_have_their_roots_of_unity() {
    for prime in PRIMES {
        assert_ne!(Integer::from(prime.0).is_probably_prime(30), IsPrime::No);
        assert_eq!(prime.0 % (3 << TWO_ADICITY), 1);
    }
}

#[test]
fn every_geometry_holds_its_product_and_its_largest_coefficient() {
    let sizes = std::iter::successors(Some(1_usize), |limbs| Some(limbs + limbs / 50 + 1));
    for limbs in sizes.take_while(|&limbs| limbs < 1_900_000_000) {
        let geometry = Geometry::holding(limbs).unwrap();
        assert!(geometry.limbs() >= limbs);
        let product: Integer =
            PRIMES[..geometry.primes].iter().map(|prime| Integer::from(prime.0)).product();
        let largest = Integer::from(geometry.points) << (16 * geometry.bytes);
        assert!(largest * 100 < product * 76, "{geometry:?}");
    }
    assert_eq!(Geometry::holding(1 << 31), None);
}

/// The products that a test has time for never reach the last table of roots.
#[test]
fn roots_split_their_blocks_all_through_the_longest_transform() {
    fn check<L: Lanes>(lanes: L, random: &mut Rng) {
        for (index, prime) in PRIMES.into_iter().enumerate() {
            let (field, m) = (Field::of(lanes, index), lanes.modulus(prime.0));
            let root = |block| {
                let w = lanes.mul(m, lanes.embed(lanes.splat(1)), field.root(lanes, block), 0);
                let w = low_bits(lanes, lanes.extract(lanes.lift(m, w)), DIGIT_BITS);
                cast_slice::<_, u64>(&[w])[0] % prime.0
            };
            for _ in 0..200 {
                let block = random.usize(..1 << (TWO_ADICITY - 2)) >> random.u32(..20);
                let squares = [2 * block, 2 * block + 1].map(|half| prime.pow(root(half), 2));
                assert_eq!(squares, [root(block), prime.0 - root(block)], "block {block}");
            }
        }
    }
    let mut random = Rng::with_seed(12);
    vector_backends().for_each(|backend| with_lanes!(backend, |lanes| check(lanes, &mut random)));
}
