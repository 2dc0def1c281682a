use std::ops::Range;

use rug::Integer;
use rug::ops::Pow;

use super::segment::LEAST_SEGMENT_BITS;
use super::*;
use crate::algorithms::{Algorithm, Formula};
use crate::ball::Precision;
use crate::mul::Natural;
use crate::mul::limbs::Sign;
use crate::system::backend::Backend;

/// Past the last bit of 10¹³ decimals.
const FAR_BITS: u64 = 1 << 45;

fn all_series() -> impl Iterator<Item = &'static Series> {
    Algorithm::all().flat_map(|algorithm| match algorithm.formula() {
        Formula::Sum(sum) => sum.series,
        _ => &[],
    })
}

/// P, Q and T, term by term from the last.
fn by_definition(series: &Series, terms: Range<u64>) -> [Integer; 3] {
    terms.rev().map(series.term).fold([1, 1, 0].map(Integer::from), |[p, q, t], term| {
        let above: Integer = term.numerator.into_iter().map(Integer::from).product();
        let below: Integer = term.denominator.into_iter().map(Integer::from).product();
        let (q, carried) = (q * below, t * &above);
        let own = Integer::from(&q * term.weight);
        [p * above, q, if series.sign == Sign::Plus { own + carried } else { own - carried }]
    })
}

/// Up to a common factor.
fn is_map_of(Run { p, q, t }: Run, series: &Series, terms: Range<u64>) -> bool {
    let ([p, q, t], [own_p, own_q, own_t]) =
        ([p, q, t].map(Natural::into_integer), by_definition(series, terms));
    q != 0 && p * &own_q == own_p * &q && t * own_q == own_t * q
}

#[test]
fn chudnovskys_weight_is_right_where_it_outgrows_a_word() {
    let term = all_series().next().unwrap().term;
    assert_eq!(term(70_000_000_000).weight, 38_159_809_380_013_591_409);
}

#[test]
fn runs_are_right_as_far_out_as_any_job_goes() {
    let mut random = fastrand::Rng::with_seed(3);
    // Chudnovsky's weight outgrows a word within this many terms after here.
    let crossing = u64::MAX / 545_140_134 - 6;
    for (series, backend) in
        all_series().flat_map(|it| Backend::available().map(move |on| (it, on)))
    {
        let last = series.terms_for(FAR_BITS);
        for (start, count) in
            [crossing, random.u64(..last), last].into_iter().flat_map(|at| [(at, 11), (at, 300)])
        {
            let run = series.run(start..start + count, backend);
            assert!(series.has_run(start..start + count, &run));
            assert!(is_map_of(run, series, start..start + count), "{start}, {backend}");
        }
    }
}

#[test]
fn every_factor_is_linear() {
    for (series, k) in all_series().flat_map(|it| [2, 1 << 40].map(|k| (it, k))) {
        let forms = factors::LinearFactor::all_of(series);
        let product = |times: fn(&factors::LinearFactor) -> u32| -> Integer {
            forms.iter().map(|it| Integer::from(it.slope * k + it.offset).pow(times(it))).product()
        };
        let [p, q, _] = by_definition(series, k..k + 1);
        assert_eq!([product(|it| it.above), product(|it| it.below)], [p, q]);
    }
}

#[test]
fn any_part_of_a_sifted_tree_is_right_and_as_much_shorter_as_was_foreseen() {
    let mut random = fastrand::Rng::with_seed(13);
    let backends = Backend::vector_units().chain([Backend::Gmp]);
    for (backend, series) in backends.flat_map(|on| all_series().map(move |it| (on, it))) {
        for count in [1, 2, random.u64(3..64), random.u64(64..700), random.u64(700..3000)] {
            let start = random.u64(..1 << 36) >> random.u32(..37);
            let tree = start..start + count + (random.u64(..1 << 20) >> random.u32(..21));
            let run =
                Splitter::new(series, &tree, backend, &|_| ()).run(start..start + count, true);
            assert!(is_map_of(run, series, start..start + count), "{tree:?}, {count}, {backend}");
        }
    }
    for series in all_series() {
        let terms = 1 << 30..(1 << 30) + 40_000;
        let found = 64.0 * series.run(terms.clone(), Backend::fastest()).q.len() as f64;
        let spare = (series.run_size(&terms).q_bits - found) / 40_000.0;
        assert!((-0.2..1.0).contains(&spare), "{spare}");
    }
}

#[test]
fn the_segments_of_the_longest_jobs_tile_their_terms() {
    let precision = Precision::new(FAR_BITS, Backend::fastest());
    for series in all_series() {
        let (terms, mut start) = (series.terms_for(FAR_BITS), 0);
        for segment in series.segments(terms, precision) {
            assert!(segment.terms.start == start && start % 2 == 0);
            assert!(
                segment.size.q_bits
                    <= (segment.precision.bits() as f64).max(LEAST_SEGMENT_BITS) * 1.1
            );
            start = segment.terms.end;
        }
        assert_eq!(start, terms);
    }
}

#[test]
fn a_fingerprint_allows_a_common_factor_and_no_flipped_bit() {
    let mut random = fastrand::Rng::with_seed(4);
    for (series, count) in all_series().flat_map(|it| [(it, 2), (it, 20_000)]) {
        let Run { p, q, t } = series.run(6..6 + count, Backend::fastest());
        let scaled = [p, q, t].map(|it| it.into_integer() * 12_345_u32);
        let passes = |parts: [Integer; 3]| {
            let [p, q, t] = parts.map(Natural::from);
            series.has_run(6..6 + count, &Run { p, q, t })
        };
        assert!(passes(scaled.clone()) && !passes([0, 0, 0].map(Integer::from)));
        for index in 0..3 {
            let mut damaged = scaled.clone();
            damaged[index].toggle_bit(random.u32(..scaled[index].significant_bits()));
            assert!(!passes(damaged));
        }
    }
}
