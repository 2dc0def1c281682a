//! Safe wrappers of GMP's routines on limbs (`mpn`). Limbs are 64 bits, least significant first.
//! Each wrapper asserts what GMP requires of the lengths.

#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use gmp_mpfr_sys::gmp;
use rug::Integer;

use crate::fault::{self, Site};
use crate::store::{Workspace, unspecified};

const _: () = assert!(gmp::NUMB_BITS == 64, "pidigits needs GMP's limbs to be 64 bits");

/// A length as GMP takes it: a C `long`, which has only 32 bits on Windows.
fn size(limbs: &[u64]) -> gmp::size_t {
    limbs.len().try_into().expect("GMP is given long numbers in chunks")
}

/// The length of a whole integer or product, whose bits GMP counts too.
fn count(len: usize) -> gmp::size_t {
    assert!(len <= Workspace::longest_for_gmp());
    len.try_into().expect("no number that is too long for GMP is given to it")
}

/// The natural number whose `len` limbs `fill` writes.
pub fn natural(len: usize, fill: impl FnOnce(&mut [u64])) -> Integer {
    let mut number = Integer::new();
    if len > 0 {
        // SAFETY: `mpz_limbs_write` allocates `len` limbs, and `mpz_limbs_finish` drops leading
        // zeros. If `fill` panics, the number is still a valid zero.
        unsafe {
            let start = gmp::mpz_limbs_write(number.as_raw_mut(), count(len));
            fill(unspecified(std::slice::from_raw_parts_mut(start.cast(), len)));
            gmp::mpz_limbs_finish(number.as_raw_mut(), count(len));
        }
    }
    number
}

/// Lets `change` rewrite the limbs of a natural number, which must not be zero.
pub fn modify(number: &mut Integer, change: impl FnOnce(&mut [u64])) {
    let len = size(number.as_limbs());
    assert!(len > 0);
    // SAFETY: `mpz_limbs_modify` lends the number's own limbs, and `mpz_limbs_finish` drops leading
    // zeros. If `change` panics, the number is only dropped.
    unsafe {
        let start = gmp::mpz_limbs_modify(number.as_raw_mut(), len);
        change(std::slice::from_raw_parts_mut(start, len as usize));
        gmp::mpz_limbs_finish(number.as_raw_mut(), len);
    }
}

/// `product = a·b`. If both factors are the same slice, GMP's faster squaring is used.
pub fn multiply(product: &mut [u64], a: &[u64], b: &[u64]) {
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    assert!(!short.is_empty() && count(product.len()) == size(a) + size(b));
    let out = product.as_mut_ptr();
    // SAFETY: the sizes are as GMP requires, and `&mut` rules out an overlap.
    unsafe {
        if std::ptr::eq(a, b) {
            gmp::mpn_sqr(out, a.as_ptr(), size(a));
        } else {
            gmp::mpn_mul(out, long.as_ptr(), size(long), short.as_ptr(), size(short));
        }
    }
}

/// a·b, for factors of at most some hundred limbs. It costs no more than a call to GMP itself.
#[inline]
pub fn short_product(a: &[u64], b: &[u64]) -> Integer {
    let mut product = Integer::new();
    let [mut first, mut second] = [MaybeUninit::uninit(); 2];
    // SAFETY: `mpz_roinit_n` makes integers that borrow the limbs, and `mpz_mul` only reads them.
    unsafe {
        let a = gmp::mpz_roinit_n(first.as_mut_ptr(), a.as_ptr(), size(a));
        let b = gmp::mpz_roinit_n(second.as_mut_ptr(), b.as_ptr(), size(b));
        gmp::mpz_mul(product.as_raw_mut(), a, b);
    }
    if fault::is_armed() && !product.is_zero() {
        modify(&mut product, |limbs| fault::expose(Site::Product, limbs));
    }
    product
}

/// `limbs += term`; returns the carry.
pub fn add(limbs: &mut [u64], term: &[u64]) -> bool {
    assert!(!term.is_empty() && limbs.len() == term.len());
    let out = limbs.as_mut_ptr();
    // SAFETY: the sizes agree, and GMP allows the result to be an operand.
    unsafe { gmp::mpn_add_n(out, out, term.as_ptr(), size(term)) != 0 }
}

/// `limbs -= term`; returns the borrow.
pub fn subtract(limbs: &mut [u64], term: &[u64]) -> bool {
    assert!(!term.is_empty() && limbs.len() == term.len());
    let out = limbs.as_mut_ptr();
    // SAFETY: the sizes agree, and GMP allows the result to be an operand.
    unsafe { gmp::mpn_sub_n(out, out, term.as_ptr(), size(term)) != 0 }
}

/// `out = a + b`; returns the carry.
pub fn sum(out: &mut [u64], a: &[u64], b: &[u64]) -> bool {
    assert!(!out.is_empty() && a.len() == out.len() && b.len() == out.len());
    // SAFETY: the sizes agree, and `&mut` rules out an overlap.
    unsafe { gmp::mpn_add_n(out.as_mut_ptr(), a.as_ptr(), b.as_ptr(), size(a)) != 0 }
}

/// `out = a − b`; returns the borrow.
pub fn difference(out: &mut [u64], a: &[u64], b: &[u64]) -> bool {
    assert!(!out.is_empty() && a.len() == out.len() && b.len() == out.len());
    // SAFETY: the sizes agree, and `&mut` rules out an overlap.
    unsafe { gmp::mpn_sub_n(out.as_mut_ptr(), a.as_ptr(), b.as_ptr(), size(a)) != 0 }
}

/// `limbs *= word`; returns the limb that overflows.
pub fn scale(limbs: &mut [u64], word: u64) -> u64 {
    assert!(!limbs.is_empty());
    let len = size(limbs);
    let out = limbs.as_mut_ptr();
    // SAFETY: there is at least one limb, and GMP allows the result to be the operand.
    unsafe { gmp::mpn_mul_1(out, out, len, word) }
}

/// `limbs += term·word`; returns the limb that overflows.
pub fn add_scaled(limbs: &mut [u64], term: &[u64], word: u64) -> u64 {
    assert!(!term.is_empty() && limbs.len() == term.len());
    // SAFETY: the sizes agree, and `&mut` rules out an overlap.
    unsafe { gmp::mpn_addmul_1(limbs.as_mut_ptr(), term.as_ptr(), size(term), word) }
}

/// `limbs -= term·word`; returns the limb that is borrowed.
pub fn subtract_scaled(limbs: &mut [u64], term: &[u64], word: u64) -> u64 {
    assert!(!term.is_empty() && limbs.len() == term.len());
    // SAFETY: the sizes agree, and `&mut` rules out an overlap.
    unsafe { gmp::mpn_submul_1(limbs.as_mut_ptr(), term.as_ptr(), size(term), word) }
}

/// `limbs` modulo `divisor`.
pub fn remainder(limbs: &[u64], divisor: u64) -> u64 {
    assert!(divisor != 0);
    // SAFETY: the size is right, and may be zero.
    unsafe { gmp::mpn_mod_1(limbs.as_ptr(), size(limbs), divisor) }
}
