//! Checkpoints within a formula: the results of its long operations, and of their first halves.
//!
//! The piece `partial-LOW-HIGH-BITS` holds the result, at a precision of BITS, of the operation
//! whose hash is LOW and HIGH. A run that resumes evaluates the formula again from its start, comes
//! to the same operations, and finds their results here. If an operand has changed meanwhile, so
//! has the hash, and the piece is merely of no use.

use std::cell::{LazyCell, RefCell};
use std::panic::{self, AssertUnwindSafe};

use super::folder::Folder;
use super::name::Key;
use super::piece::{Checked, Writer, wide_digest};
use crate::ball::{self, Ball, Memo, Operation, Precision};
use crate::error::{Error, Result};

const KIND: &str = "partial";

impl Key {
    /// Whether it is of a result within a formula, which the formula's own result replaces.
    pub fn is_partial(&self) -> bool {
        self.is(KIND)
    }
}

impl Folder {
    /// Evaluates a formula at `precision`, with checkpoints within it. Its operands should be in
    /// the folder already. The checkpoints are unchecked, so `--verify` must check the result.
    pub fn with_partial_results<T>(
        &self,
        precision: Precision,
        formula: impl FnOnce() -> T,
    ) -> Result<T> {
        // That takes in operations at half the precision, and none at a quarter.
        let least_bits = precision.bits() / 3;
        let memo = PartialResults { folder: self, least_bits, in_use: RefCell::default() };
        panic::catch_unwind(AssertUnwindSafe(|| ball::with_memo(&memo, formula))).map_err(|cause| {
            cause
                .downcast()
                .map_or_else(|other| panic::resume_unwind(other), |it: Box<Failure>| it.0)
        })
    }
}

struct PartialResults<'a> {
    folder: &'a Folder,
    least_bits: u64,
    /// The pieces that the formula has saved or loaded so far, and that none has replaced.
    in_use: RefCell<Vec<Key>>,
}

/// An operator cannot return an error, so one of the folder unwinds to the start of the formula.
struct Failure(Error);

impl Memo for PartialResults<'_> {
    fn recall_or(
        &self,
        operation: Operation,
        precision: Precision,
        compute: &dyn Fn() -> Ball,
    ) -> Ball {
        if precision.bits() < self.least_bits {
            return compute();
        }
        self.load_or_save(operation, precision, compute)
            .unwrap_or_else(|error| panic::resume_unwind(Box::new(Failure(error))))
    }
}

impl PartialResults<'_> {
    fn load_or_save(
        &self,
        operation: Operation,
        precision: Precision,
        compute: &dyn Fn() -> Ball,
    ) -> Result<Ball> {
        let Self { folder, in_use, .. } = self;
        // Hashing takes a pass over the operands, which most runs never need.
        let key = LazyCell::new(|| {
            let [low, high] = wide_digest(|writer| describe(operation, writer));
            Key::new(KIND, [low, high, precision.bits()])
        });
        if folder.keys().iter().any(Key::is_partial)
            && folder.holds(&key)
            && let Some((ball, _)) = folder.load(&key, |reader| reader.ball(precision))?
        {
            in_use.borrow_mut().push(key.clone());
            return Ok(ball);
        }
        let earlier = in_use.borrow().len();
        let ball = compute();
        if folder.is_due() {
            // Only the results of earlier operations stay. The others are steps towards this one,
            // or are left from other operands.
            let mut in_use = in_use.borrow_mut();
            in_use.truncate(earlier);
            let is_replaced = |old: &Key| old.is_partial() && !in_use.contains(old);
            folder.save(&key, Checked::No, is_replaced, |writer| {
                writer.ball(&ball);
                Ok(())
            })?;
            in_use.push(key.clone());
        }
        Ok(ball)
    }
}

/// Writes the fields whose hash names an operation. They are part of the folder's format.
fn describe(operation: Operation, writer: &mut Writer) {
    match operation {
        Operation::Quotient { dividend, divisor } => {
            writer.word(0);
            [dividend, divisor].into_iter().for_each(|ball| writer.ball_ref(ball));
        }
        Operation::OverRoot { dividend, radicand } => {
            writer.word(1);
            [dividend, radicand].into_iter().for_each(|ball| writer.ball_ref(ball));
        }
        Operation::Power { base, exponent } => {
            writer.word(2);
            writer.ball_ref(base);
            writer.word(exponent);
        }
    }
}

#[cfg(test)]
mod tests {
    use rug::Float;

    use super::*;
    use crate::system::backend::Backend;
    use crate::work::fake::{FakeDisk, survives_every_mishap};
    use crate::work::{JobName, Role};

    const BITS: u64 = 3000;

    fn precision() -> Precision {
        Precision::new(BITS, Backend::fastest()).with_early_newton()
    }

    fn open(disk: &FakeDisk) -> Result<Folder> {
        disk.folder(&JobName::digits("test", 1, 10), Role::Whole, false)
    }

    /// (3⁹⁰⁰/√x)/7⁵⁰⁰
    fn formula(x: u64) -> Ball {
        let ball = |value: u64| precision().ball(value);
        ball(3).pow(900).over_sqrt(&ball(x)) / ball(7).pow(500)
    }

    fn assert_is_right(found: &Ball, x: u64) {
        let float = |value: u64| Float::with_val(2 * BITS as u32, value);
        let exact =
            rug::ops::Pow::pow(float(3), 900) / float(x).sqrt() / rug::ops::Pow::pow(float(7), 500);
        let (bounds, scaled) = (found.bounds(2900).unwrap(), exact << 2900);
        assert!(bounds.low <= scaled && scaled <= bounds.high && bounds.high - bounds.low < 8);
    }

    #[test]
    fn a_formula_survives_being_stopped_at_every_file_operation() {
        survives_every_mishap(1, |disk, _| {
            let folder = open(disk)?;
            assert_is_right(&folder.with_partial_results(precision(), || formula(2))?, 2);
            folder.finish()
        });
    }

    #[test]
    fn a_result_replaces_its_guess_and_is_not_computed_again() {
        let disk = FakeDisk::default();
        open(&disk).unwrap().with_partial_results(precision(), || formula(2)).unwrap();
        let folder = open(&disk).unwrap();
        let bits = |key: &Key| key.numbers(KIND).map(|[_, _, bits]| bits);
        assert_eq!(Vec::from_iter(folder.keys().iter().filter_map(bits)), [BITS; 4]);
        let before = folder.device().traffic();
        assert_is_right(&folder.with_partial_results(precision(), || formula(2)).unwrap(), 2);
        assert_eq!(folder.device().traffic().written_bytes, before.written_bytes);
    }

    #[test]
    fn the_results_of_other_operands_are_never_taken_and_do_not_pile_up() {
        let folder = open(&FakeDisk::default()).unwrap();
        for x in [2, 3, 5, 2] {
            assert_is_right(&folder.with_partial_results(precision(), || formula(x)).unwrap(), x);
            assert_eq!(folder.keys().len(), 4);
        }
    }
}
