use rug::Integer;

use super::*;
use crate::algorithms::{Algorithm, Formula};
use crate::mul::Natural;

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
            let found = [run.p, run.q, run.t].map(Natural::into_integer);
            assert!(found == by_definition(series, start..start + count), "{start}, {backend}");
        }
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
                segment.bits <= (segment.precision.bits() as f64).max(LEAST_SEGMENT_BITS) * 1.1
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
