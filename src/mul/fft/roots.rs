//! Complex roots of unity, nearly correctly rounded, from small tables in fixed point.
//!
//! An angle is an integer, in parts of a turn. There is one table for each of its bytes, and its
//! root is the product of an entry from each. The tables have 62 bits after the point, so nearly
//! all the error of a root is in its last rounding, to doubles.

use std::sync::LazyLock;

use rug::Float;

/// A whole turn, in the unit of angles. The FFT needs the (4N)-th roots of unity, so every length N
/// divides a quarter of this.
pub const TURN: u64 = (5 * 7 * 9) << 23;
const ANGLE_BITS: usize = TURN.ilog2() as usize + 1;
/// Bits of an angle that one table resolves.
const TABLE_BITS: usize = 8;
/// The bits after the point in the tables.
const POINT: u32 = 62;

/// The real part and the imaginary part.
pub type RootOfUnity = [f64; 2];

/// A complex number whose parts are in units of 2^−`POINT`.
#[derive(Clone, Copy)]
struct FixedComplex {
    re: i64,
    im: i64,
}

impl FixedComplex {
    const ONE: Self = Self { re: 1 << POINT, im: 0 };

    fn times(self, other: Self) -> Self {
        let wide = |a: i64, b: i64| i128::from(a) * i128::from(b);
        let round = |wide: i128| ((wide + (1 << (POINT - 1))) >> POINT) as i64;
        Self {
            re: round(wide(self.re, other.re) - wide(self.im, other.im)),
            im: round(wide(self.re, other.im) + wide(self.im, other.re)),
        }
    }
}

/// `TABLES[k][byte]` is the root for the angle byte·256ᵏ. Each bit of an angle has a *generator*,
/// the root for that bit alone, which MPFR finds by squaring the one before.
static TABLES: LazyLock<Vec<Vec<FixedComplex>>> = LazyLock::new(|| {
    // Each squaring doubles the error, which at this precision stays far below a unit.
    const PRECISION: u32 = 128;
    let one = Float::with_val(PRECISION, 1);
    let (mut re, mut im) = (one.clone().cos_u(TURN as u32), one.sin_u(TURN as u32));
    let fixed = |part: &Float| {
        (part.clone() << POINT).to_integer().and_then(|it| it.to_i64()).expect("it is at most 1")
    };
    let mut tables: Vec<Vec<FixedComplex>> = Vec::new();
    for bit in 0..ANGLE_BITS {
        if bit % TABLE_BITS == 0 {
            tables.push(vec![FixedComplex::ONE]);
        }
        let (table, generator) =
            (&mut tables[bit / TABLE_BITS], FixedComplex { re: fixed(&re), im: fixed(&im) });
        table.extend(table.clone().into_iter().map(|root| root.times(generator)));
        (re, im) = (re.clone().square() - im.clone().square(), (re * im) << 1);
    }
    tables
});

/// e^(2πi·`angle`/`TURN`)
///
/// It is a product of at most 32 generators. Each of them, and each product, is rounded by at most
/// 0.71·2⁻⁶². So the error is less than 0.1·2⁻⁵³ in all, before the parts are rounded to doubles.
pub fn root(angle: u64) -> RootOfUnity {
    let bytes = (angle % TURN).to_le_bytes();
    let digits = TABLES.iter().zip(bytes).filter(|&(_, byte)| byte != 0);
    let factors = digits.map(|(table, byte)| table[usize::from(byte)]);
    let FixedComplex { re, im } = factors.reduce(FixedComplex::times).unwrap_or(FixedComplex::ONE);
    [re, im].map(|part| part as f64 / (1_u64 << POINT) as f64)
}
