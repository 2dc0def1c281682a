//! Times multiplication against GMP over a fine sweep of sizes, and then the root, the quotient
//! and the radix conversion in units of one product.

#![allow(unsafe_code)]

use std::hint::black_box;
use std::time::{Duration, Instant};

use clap::Parser;
use pidigits::unstable::{Arithmetic, Heap, install_heap};
use rug::Integer;
use rug::integer::Order;

#[global_allocator]
static HEAP: Heap = Heap;

/// Short work is repeated for at least this long.
const LEAST_SAMPLE: Duration = Duration::from_millis(3);

#[derive(Parser)]
struct Options {
    #[arg(long, default_value = "auto")]
    backend: String,
    #[arg(long, default_value_t = 1)]
    threads: usize,
    /// The shortest operands, in limbs
    #[arg(long, default_value_t = 16)]
    from: usize,
    /// The longest operands, in limbs
    #[arg(long, default_value_t = 4_200_000)]
    to: usize,
    /// Sizes for each doubling
    #[arg(long, default_value_t = 9)]
    sizes: u32,
    /// Alternating runs, of which the best counts
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> anyhow::Result<()> {
    // SAFETY: the heap is the global allocator, and nothing has run yet.
    unsafe { install_heap(|bytes| panic!("cannot allocate {bytes} bytes")) };
    let options = Options::parse();
    println!("back end {}, {} thread(s); times in ns per limb", options.backend, options.threads);
    Ok(Arithmetic::with(&options.backend, options.threads, |arithmetic| {
        sweep_products(arithmetic, &options);
        time_other_operations(arithmetic, &options);
    })?)
}

fn sweep_products(arithmetic: Arithmetic, options: &Options) {
    println!("\n{:>9} {:>8} {:>8} {:>7} {:>6}", "limbs", "ours", "GMP", "ratio", "step");
    let mut previous: Option<f64> = None;
    for limbs in sizes(options, options.sizes) {
        let [a, b] = [1, 2].map(|seed| random_integer(limbs, seed));
        let by_us = || arithmetic.product(&a, &b);
        let by_gmp = || Integer::from(&a * &b);
        assert!(by_us() == by_gmp(), "the products of {limbs} limbs differ");
        let tasks: [&dyn Fn(); 2] = [&|| drop(black_box(by_us())), &|| drop(black_box(by_gmp()))];
        let times = best_times(options.runs, &tasks);
        let [ours, gmp] = [0, 1].map(|task| 1e9 * times[task] / limbs as f64);
        let step = 100.0 * (ours / previous.replace(ours).unwrap_or(ours) - 1.0);
        println!("{limbs:>9} {ours:>8.1} {gmp:>8.1} {:>6.2}x {step:>+5.0}%", gmp / ours);
    }
}

fn time_other_operations(arithmetic: Arithmetic, options: &Options) {
    println!("\nOne product of balls, and the other operations in units of it");
    for limbs in sizes(options, 1) {
        let operations =
            arithmetic.operations(&random_integer(limbs, 1), &random_integer(limbs, 2));
        if limbs == options.from {
            let names: String = operations.iter().map(|it| format!("{:>11}", it.name)).collect();
            println!("{:>9}{names}", "limbs");
        }
        let tasks: Vec<&dyn Fn()> = operations.iter().map(|operation| &*operation.run).collect();
        let times = best_times(options.runs, &tasks);
        let ratios: String =
            times[1..].iter().map(|time| format!("{:>11.2}", time / times[0])).collect();
        println!("{limbs:>9}{:>11.1}{ratios}", 1e9 * times[0] / limbs as f64);
    }
}

fn sizes(options: &Options, per_doubling: u32) -> impl Iterator<Item = usize> {
    let size = move |step| options.from as f64 * (f64::from(step) / f64::from(per_doubling)).exp2();
    (0_u32..).map(move |step| size(step) as usize).take_while(|&limbs| limbs <= options.to)
}

fn random_integer(limbs: usize, seed: u64) -> Integer {
    let mut random = fastrand::Rng::with_seed(seed);
    let limbs: Vec<u64> = (0..limbs).map(|_| random.u64(1 << 60..)).collect();
    Integer::from_digits(&limbs, Order::Lsf)
}

/// Times the tasks in alternation, and returns the best of `runs` times for each, in seconds.
fn best_times(runs: usize, tasks: &[&dyn Fn()]) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; tasks.len()];
    for _ in 0..runs {
        for (task, best) in tasks.iter().zip(&mut best) {
            let (start, mut repeats) = (Instant::now(), 0);
            while repeats == 0 || start.elapsed() < LEAST_SAMPLE {
                task();
                repeats += 1;
            }
            *best = best.min(start.elapsed().as_secs_f64() / f64::from(repeats));
        }
    }
    best
}
