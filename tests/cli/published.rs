//! Published hashes of `3.` and the decimals, without the newline.

use std::io::Read;
use std::process::Stdio;

use md5::Md5;
use sha2::{Digest, Sha256};

use crate::support::{hex, pidigits};

const MILLION: &str = "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839";
const TEN_MILLION: &str = "46059c61a4de67d6c916fa958168789da324a03ee8a85c30e9ca292c3712eb25";

/// `None` if the CPU lacks the back end.
fn hash<D: Digest>(arguments: &str, digits: u64) -> Option<String> {
    let mut command = pidigits(&format!("{arguments} -d {digits}"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut text = child.stdout.as_mut().unwrap().take(digits + 2);
    let (mut hash, mut chunk) = (D::new(), vec![0; 1 << 16]);
    while let len @ 1.. = text.read(&mut chunk).unwrap() {
        hash.update(&chunk[..len]);
    }
    let rest = child.wait_with_output().unwrap();
    if String::from_utf8_lossy(&rest.stderr).contains("this CPU cannot run") {
        return None;
    }
    assert!(rest.status.success() && rest.stdout == b"\n", "{arguments}: {rest:?}");
    Some(hex(&hash.finalize()))
}

fn matches_on_every_back_end_and_team(digits: u64, published: &str) {
    for (algorithm, threads) in
        ["agm", "chudnovsky"].into_iter().flat_map(|it| [1, 2, 7].map(|n| (it, n)))
    {
        for backend in ["avx512", "avx2", "neon", "gmp"] {
            let arguments = format!("{algorithm} --backend {backend} --threads {threads}");
            match hash::<Sha256>(&arguments, digits) {
                Some(hash) => assert_eq!(hash, published, "{arguments}"),
                None => assert_ne!(backend, "gmp"),
            }
        }
    }
}

#[test]
fn a_million_digits_match_on_every_back_end_and_team() {
    matches_on_every_back_end_and_team(1_000_000, MILLION);
}

#[test]
fn ten_million_digits_match() {
    for arguments in ["agm --threads 7", "--threads 2", "--threads 7 --backend avx2"] {
        let hash = hash::<Sha256>(arguments, 10_000_000);
        assert!(hash.map_or(arguments.ends_with("avx2"), |it| it == TEN_MILLION), "{arguments}");
    }
}

#[test]
#[ignore = "takes a minute in a release build"]
fn ten_million_digits_match_on_every_back_end_and_team() {
    matches_on_every_back_end_and_team(10_000_000, TEN_MILLION);
}

#[test]
fn the_other_algorithms_match_at_a_million_digits() {
    for algorithm in ["borwein2", "borwein4", "machin", "sharp", "leibniz", "spigot"] {
        assert_eq!(hash::<Sha256>(algorithm, 1_000_000).unwrap(), MILLION, "{algorithm}");
    }
}

#[test]
#[ignore = "takes seconds in a release build, and 0.6 GB"]
fn a_hundred_million_digits_match() {
    assert_eq!(hash::<Md5>("chudnovsky", 100_000_000).unwrap(), "969bfe295b67da45b68086eb05a8b031");
}

#[test]
#[ignore = "takes minutes, and 6 GB"]
fn agm_matches_at_a_billion_digits() {
    assert_eq!(hash::<Md5>("agm", 1_000_000_000).unwrap(), "3901670f41a84174103bd6a8f07651c0");
}

#[test]
#[ignore = "takes minutes, and 10 GB"]
fn chudnovsky_matches_at_two_billion_digits() {
    assert_eq!(
        hash::<Md5>("chudnovsky", 2_000_000_000).unwrap(),
        "dcf466792a8958becbb05b74b983d8b1"
    );
}
