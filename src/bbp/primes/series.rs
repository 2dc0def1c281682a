//! The two series for the arctangents, and their terms merged into one.

/// Im (1 + i)ᵐ is `SINES[m mod 8]`·2^⌊m/2⌋. The real part has the entry two places further on.
const SINES: [i64; 8] = [0, 1, 1, 1, 0, -1, -1, -1];

/// One summand of π: weight·Im Σₘ zᵐ/m, where z = (1 + i)/2^halvings.
#[derive(Clone, Copy)]
pub struct Arctangent {
    pub weight: u64,
    pub halvings: u64,
}

/// 8·arctan(1/3) and 4·arctan(1/7).
pub const ARCTANGENTS: [Arctangent; 2] =
    [Arctangent { weight: 8, halvings: 2 }, Arctangent { weight: 4, halvings: 3 }];

/// numerator/(denominator·2^twos). Along a series, `twos` never falls.
#[derive(Clone, Copy)]
pub struct Term {
    pub numerator: i64,
    pub denominator: u64,
    pub twos: u64,
}

impl Arctangent {
    /// Each term is smaller than the one before by this many half bits: 3 or 5.
    const fn pace(self) -> u64 {
        2 * self.halvings - 1
    }

    /// Im zᵐ/m.
    pub fn imaginary_term(self, m: u64) -> Term {
        Term {
            numerator: SINES[m as usize % 8],
            denominator: m,
            twos: (self.pace() * m).div_ceil(2),
        }
    }

    /// Re zᵐ/m.
    pub fn real_term(self, m: u64) -> Term {
        Term { numerator: SINES[(m as usize + 2) % 8], ..self.imaginary_term(m) }
    }
}

/// Term n of one series for π, which has term m of an arctangent at n = m·pace. Both then have the
/// same power of two, and up to any n both are equally accurate.
pub fn merged(n: u64) -> Term {
    let numerator_of = |it: Arctangent| match n % it.pace() {
        0 => (it.weight * it.pace()) as i64 * it.imaginary_term(n / it.pace()).numerator,
        _ => 0,
    };
    let [first, second] = ARCTANGENTS;
    Term {
        numerator: numerator_of(first) + numerator_of(second),
        denominator: n,
        twos: n.div_ceil(2),
    }
}

/// The last term of the merged series that belongs to the head.
#[derive(Clone, Copy, Debug)]
pub struct Cutoff(pub u64);

impl Cutoff {
    /// Up to here, 2^shift times a term keeps 64 twos above the line, which cancel those of any n.
    pub fn for_shift(shift: u64) -> Self {
        Self(2 * shift.saturating_sub(64))
    }

    /// M, the last term of an arctangent that belongs to the head.
    pub fn last_term(self, arctangent: Arctangent) -> u64 {
        self.0 / arctangent.pace()
    }

    /// No larger prime divides a denominator of the head.
    pub fn last_prime(self) -> u64 {
        self.last_term(ARCTANGENTS[0])
    }

    /// From here on a prime divides no denominator twice, and none of the merged series' paces.
    pub fn first_large_prime(self) -> u64 {
        (self.last_prime().isqrt().max(5) + 1).min(self.last_prime() + 1)
    }

    /// How many terms of the merged series make the factor of a large `prime`. Zeros at the end are
    /// not counted, so that more primes have the same count.
    pub fn terms_for(self, prime: u64) -> u64 {
        (1..=self.0 / prime).rfind(|&n| merged(n).numerator != 0).unwrap_or(0)
    }

    /// The first number after `prime`, a large one of the head, that has fewer terms.
    pub fn end_of_run(self, prime: u64) -> u64 {
        self.0 / self.terms_for(prime) + 1
    }
}
