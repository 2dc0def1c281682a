//! The AVX-512 intrinsics in plain Rust, so that the tests run that back end's logic on any CPU.

use std::arch::x86_64::{__m256i, __m512d, __m512i};
use std::array::from_fn;

use bytemuck::must_cast;

/// Defines intrinsics that treat each lane alone, and a test of them against the CPU's.
macro_rules! lanewise {
    ($($name:ident: $vector:ty as $lanes:ty, |$($x:ident),+| $lane:expr;)+) => {
        $(#[inline(never)]
        pub fn $name($($x: $vector),+) -> $vector {
            $(let $x: $lanes = must_cast($x);)+
            must_cast::<$lanes, _>(from_fn(|lane| {
                $(let $x = $x[lane];)+
                $lane
            }))
        })+

        #[test]
        fn each_lanewise_stand_in_equals_the_instruction_where_the_cpu_has_it() {
            let Some(_proof) = super::Avx512::detect() else { return };
            let mut random = fastrand::Rng::with_seed(22);
            for _ in 0..1000 {
                // Small enough to be a count of bits, or else anything but a NaN.
                let mut word = || (random.u64(..) & !(1 << 62)) >> (57 * random.u32(..2));
                $({
                    $(let $x: $vector = must_cast([(); size_of::<$vector>() / 8].map(|()| word()));)+
                    // SAFETY: the CPU has the instruction.
                    let real = unsafe { std::arch::x86_64::$name($($x),+) };
                    let [real, ours] = [real, $name($($x),+)];
                    assert_eq!(bytemuck::bytes_of(&real), bytemuck::bytes_of(&ours), stringify!($name));
                })+
            }
        }
    };
}

const LOW_52: u64 = (1 << 52) - 1;

fn product_52(a: u64, b: u64) -> u128 {
    u128::from(a & LOW_52) * u128::from(b & LOW_52)
}

lanewise! {
    _mm512_add_epi64: __m512i as [u64; 8], |a, b| a.wrapping_add(b);
    _mm512_sub_epi64: __m512i as [u64; 8], |a, b| a.wrapping_sub(b);
    _mm512_mullo_epi64: __m512i as [u64; 8], |a, b| a.wrapping_mul(b);
    _mm512_or_si512: __m512i as [u64; 8], |a, b| a | b;
    _mm512_and_si512: __m512i as [u64; 8], |a, b| a & b;
    _mm512_sllv_epi64: __m512i as [u64; 8], |a, bits| a.unbounded_shl(bits.min(64) as u32);
    _mm512_srlv_epi64: __m512i as [u64; 8], |a, bits| a.unbounded_shr(bits.min(64) as u32);
    _mm512_madd52lo_epu64: __m512i as [u64; 8], |sum, a, b| {
        sum.wrapping_add(product_52(a, b) as u64 & LOW_52)
    };
    _mm512_madd52hi_epu64: __m512i as [u64; 8], |sum, a, b| {
        sum.wrapping_add((product_52(a, b) >> 52) as u64)
    };
    _mm512_add_pd: __m512d as [f64; 8], |a, b| a + b;
    _mm512_sub_pd: __m512d as [f64; 8], |a, b| a - b;
    _mm512_mul_pd: __m512d as [f64; 8], |a, b| a * b;
    _mm512_div_pd: __m512d as [f64; 8], |a, b| a / b;
    // `mul_add` would call the C library, and that of MinGW rounds twice.
    _mm512_fmadd_pd: __m512d as [f64; 8], |a, b, sum| libm::fma(a, b, sum);
    _mm512_fnmadd_pd: __m512d as [f64; 8], |a, b, sum| libm::fma(-a, b, sum);
    _mm256_sub_epi32: __m256i as [i32; 8], |a, b| a.wrapping_sub(b);
    _mm256_sllv_epi32: __m256i as [u32; 8], |a, bits| a.unbounded_shl(bits);
    _mm256_srav_epi32: __m256i as [i32; 8], |a, bits| a >> (bits as u32).min(31);
}

fn words(vector: __m512i) -> [u64; 8] {
    must_cast(vector)
}

/// Each index picks from `table`, modulo its length.
fn look_up<T: Copy + Into<u64>, const N: usize>(indices: [T; N], table: &[T]) -> [T; N] {
    indices.map(|index| table[index.into() as usize % table.len()])
}

pub fn _mm512_set1_epi64(word: i64) -> __m512i {
    must_cast([word; 8])
}

pub fn _mm512_test_epi64_mask(a: __m512i, b: __m512i) -> u8 {
    (0..8).map(|lane| u8::from(words(a)[lane] & words(b)[lane] != 0) << lane).sum()
}

pub fn _mm512_mask_add_epi64(otherwise: __m512i, mask: u8, a: __m512i, b: __m512i) -> __m512i {
    let choices = [otherwise, _mm512_add_epi64(a, b)].map(words);
    must_cast::<[u64; 8], _>(from_fn(|lane| choices[usize::from(mask >> lane & 1)][lane]))
}

pub fn _mm512_alignr_epi64<const LANES: usize>(high: __m512i, low: __m512i) -> __m512i {
    _mm512_permutex2var_epi64(low, must_cast::<[usize; 8], _>(from_fn(|lane| lane + LANES)), high)
}

pub fn _mm512_permutexvar_epi64(indices: __m512i, table: __m512i) -> __m512i {
    must_cast(look_up(words(indices), &words(table)))
}

pub fn _mm512_permutex2var_epi64(a: __m512i, indices: __m512i, b: __m512i) -> __m512i {
    must_cast(look_up(words(indices), [a, b].map(words).as_flattened()))
}

pub fn _mm256_permutexvar_epi8(indices: __m256i, table: __m256i) -> __m256i {
    must_cast(look_up::<u8, 32>(must_cast(indices), bytemuck::bytes_of(&table)))
}

pub fn _mm512_permutexvar_epi8(indices: __m512i, table: __m512i) -> __m512i {
    must_cast(look_up::<u8, 64>(must_cast(indices), bytemuck::bytes_of(&table)))
}

#[inline(never)]
pub fn _mm512_maskz_permutex2var_epi8(mask: u64, a: __m512i, from: __m512i, b: __m512i) -> __m512i {
    let bytes = look_up::<u8, 64>(must_cast(from), bytemuck::bytes_of(&[a, b]));
    must_cast::<[u8; 64], _>(from_fn(|place| if mask >> place & 1 == 1 { bytes[place] } else { 0 }))
}

#[inline(never)]
pub fn _mm512_mask_permutexvar_epi8(
    otherwise: __m512i,
    mask: u64,
    from: __m512i,
    table: __m512i,
) -> __m512i {
    let choices: [[u8; 64]; 2] = must_cast([otherwise, _mm512_permutexvar_epi8(from, table)]);
    must_cast::<[u8; 64], _>(from_fn(|place| choices[(mask >> place & 1) as usize][place]))
}

pub fn _mm512_cvtepi32_pd(integers: __m256i) -> __m512d {
    must_cast(must_cast::<_, [i32; 8]>(integers).map(f64::from))
}

pub fn _mm512_cvtepu64_pd(integers: __m512i) -> __m512d {
    must_cast(words(integers).map(|word| word as f64))
}

pub fn _mm512_cvttpd_epu64(doubles: __m512d) -> __m512i {
    must_cast(must_cast::<_, [f64; 8]>(doubles).map(|double| double as u64))
}
