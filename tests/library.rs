//! The library inside a program that has threads of its own.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{LazyLock, mpsc};
use std::thread;
use std::time::Duration;

use pidigits::Algorithm;
use rayon::ThreadPoolBuilder;
use rayon::prelude::*;
use rug::Float;
use rug::float::Constant;

/// Enough for a job to start a team, where there are several CPUs.
const DECIMALS: usize = 200_000;
const STREAMED_DECIMALS: usize = 20_000;

/// `3.` and `decimals` decimals, by MPFR.
fn reference(decimals: usize) -> String {
    let pi = Float::with_val(4 * decimals as u32 + 256, Constant::Pi);
    pi.to_string_radix(10, Some(decimals + 30))[..decimals + 2].to_owned()
}

/// Runs `call` as several tasks of a host's pool of `threads`, and gives their results.
fn in_host_pool<R: Send>(threads: usize, call: impl Fn() -> R + Sync) -> Vec<R> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| (0..3 * threads).into_par_iter().with_max_len(1).map(|_| call()).collect())
}

/// A worker that took up a second task while inside the library would have two calls under way.
fn assert_calls_do_not_nest(call: impl Fn() -> String + Sync, expected: &str) {
    let under_way = AtomicUsize::new(0);
    let counted = || {
        assert_eq!(under_way.fetch_add(1, SeqCst), 0, "a call began beneath another");
        let text = call();
        under_way.fetch_sub(1, SeqCst);
        text
    };
    assert!(in_host_pool(1, counted).iter().all(|text| text == expected));
}

#[test]
fn a_lazy_lock_around_digits_can_be_read_in_a_hosts_pool() {
    static PI: LazyLock<String> =
        LazyLock::new(|| pidigits::digits(Algorithm::default(), DECIMALS as u64).unwrap());
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(in_host_pool(2, || PI.as_str())));
    let texts = receiver.recv_timeout(Duration::from_secs(120)).expect("a deadlock");
    assert!(texts == [reference(DECIMALS).as_str(); 6]);
}

#[test]
fn digits_holds_a_hosts_worker_until_it_returns() {
    for decimals in [100, DECIMALS] {
        let call = || pidigits::digits(Algorithm::default(), decimals as u64).unwrap();
        assert_calls_do_not_nest(call, &reference(decimals));
    }
}

#[test]
fn stream_holds_a_hosts_worker_until_it_returns() {
    let digits = || pidigits::stream().map(|digit| char::from(b'0' + digit.unwrap()));
    let call = || digits().take(1 + STREAMED_DECIMALS).collect();
    assert_calls_do_not_nest(call, &reference(STREAMED_DECIMALS).replace('.', ""));
}

#[test]
fn hex_digits_holds_a_hosts_worker_until_it_returns() {
    assert_calls_do_not_nest(|| pidigits::hex_digits(1_000_000, 8).unwrap(), "26c65e52");
}
