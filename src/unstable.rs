//! What the binary and the benchmarks need. **Unstable**: any release may change or remove it.

use std::io;

use rug::Integer;

use crate::ball::{Ball, Precision};
pub use crate::cli::out_of_memory;
use crate::digits::Base;
use crate::error::Result;
use crate::mul;
use crate::progress::Progress;
use crate::radix;
use crate::system::backend::Backend;
use crate::system::cpu;
use crate::system::float::in_default_environment;
pub use crate::system::heap::{Heap, install as install_heap};
use crate::system::threads::Team;
pub use crate::system::threads::record::{RECORD_VARIABLE, RecordedPhase, WorkAndSpan};

/// Runs the command that the process was given.
pub fn main() -> std::process::ExitCode {
    in_default_environment(|| crate::system::threads::record::process(crate::cli::main))
}

/// Confines the calling thread, and the processes that it starts, to one CPU: `wanted`, or else the
/// last that it may use. Returns the number of that CPU.
pub fn pin_to_cpu(wanted: Option<usize>) -> io::Result<usize> {
    let cpu = cpu::allowed().iter().filter(|&cpu| wanted.is_none_or(|it| it == cpu)).last();
    let cpu = cpu.filter(|_| cpu::CAN_PIN).ok_or(io::Error::other("the system forbids it"))?;
    cpu::pin(&[cpu].into_iter().collect()).map(|()| cpu)
}

/// The arithmetic of one back end.
#[derive(Clone, Copy)]
pub struct Arithmetic(Backend);

/// An operation on long numbers, ready to be timed.
pub struct Operation {
    /// For a table's heading.
    pub name: &'static str,
    /// Does it once.
    pub run: Box<dyn Fn()>,
}

impl Arithmetic {
    /// Runs `work` with the named back end, on a team of `threads`.
    pub fn with(backend: &str, threads: usize, work: impl FnOnce(Self) + Send) -> Result<()> {
        in_default_environment(|| {
            let arithmetic = Self(backend.parse()?);
            Team::new(threads)?.run(|| work(arithmetic));
            Ok(())
        })
    }

    /// |a·b|
    pub fn product(self, a: &Integer, b: &Integer) -> Integer {
        mul::product(self.0, a, b).into_integer()
    }

    /// The operations on balls at the precision of two positive integers; the product is first.
    pub fn operations(self, a: &Integer, b: &Integer) -> Vec<Operation> {
        let bits = 64 * a.as_limbs().len() as u64;
        let precision = Precision::new(bits, self.0);
        let operation = |name, work: fn(&Ball, &Ball)| {
            let [a, b] = [a, b].map(|number| precision.ball_of(number) >> bits);
            Operation { name, run: Box::new(move || work(&a, &b)) }
        };
        vec![
            operation("product", |a, b| drop(a * b)),
            operation("square", |a, _| drop(a.square())),
            operation("root", |a, _| drop(a.sqrt())),
            operation("x/√10005", |a, _| drop(a.over_sqrt(&a.precision().ball(10_005)))),
            operation("quotient", |a, b| drop(a / b)),
            operation("conversion", |a, _| {
                let decimals = (a.precision().bits() - 192) * 30_102 / 100_000;
                radix::certain(a.clone(), Base::DECIMAL, decimals, &Progress::default());
            }),
        ]
    }
}
