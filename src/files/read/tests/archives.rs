//! gzip and zip.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(method: CompressionMethod, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn packings(bytes: &[u8]) -> [Vec<u8>; 4] {
    let (start, rest) = bytes.split_at(bytes.len() / 2);
    let zipped = |method| zip(method, &[("pi", bytes), ("__MACOSX/._pi", b"\0")]);
    let members = [gzip(start), gzip(rest)].concat();
    [gzip(bytes), members, zipped(CompressionMethod::DEFLATE), zipped(CompressionMethod::STORE)]
}

#[test]
fn packed_text_and_blocks_are_read() {
    let text = format!("3.{}\n", decimals(1000)).into_bytes();
    for packed in [text, ycd::block(Base::HEX, 1000, 1, 0)].iter().flat_map(|it| packings(it)) {
        let finding = verify(packed);
        assert!(finding.verdict.ok() && finding.digits == 1000, "{finding:?}");
    }
}

#[test]
fn a_damaged_archive_is_refused_and_never_blamed_on_the_digits() {
    let mut random = fastrand::Rng::with_seed(8);
    let text = format!("3.{}\n", decimals(9000)).into_bytes();
    for packed in [text, ycd::block(Base::DECIMAL, 9000, 0, 0)].iter().flat_map(|it| packings(it)) {
        for _ in 0..12 {
            let (mut damaged, at) = (packed.clone(), random.usize(100..packed.len() - 300));
            if random.bool() {
                damaged.truncate(at)
            } else {
                damaged[at] ^= 1 << random.u8(..8)
            }
            match judge(damaged, Hints::default()) {
                Err(error) => assert!(!error.is_systemic(), "{error}"),
                // Not every bit of an archive matters.
                Ok(finding) => assert!(finding.verdict.ok() && finding.digits == 9000, "at {at}"),
            }
        }
    }
}

#[test]
fn an_archive_that_unpacks_past_the_limit_is_refused() {
    let mebibyte = gzip(&[b'1'; 1 << 20]);
    assert!(
        refusal([gzip(b"3.14159"), mebibyte.repeat(1000)].concat()).contains("limit of 16 MiB")
    );
}

#[test]
fn a_zip_archive_may_hold_a_set_or_one_file_of_digits() {
    let zip = |files: &[(&str, &[u8])]| zip(CompressionMethod::DEFLATE, files);
    let [first, second] = [0, 1].map(|id| ycd::block(Base::DECIMAL, 500, id, 0));
    let (text, notes) = (decimals(1000).into_bytes(), ("README", &b"Some digits."[..]));
    for files in [&[("b.ycd", &second[..]), notes, ("a.ycd", &first)][..], &[notes, ("pi", &text)]]
    {
        let Finding { digits, verdict, .. } = verify(zip(files));
        assert_eq!(
            (verdict.ok(), digits, verdict.summary.ignored),
            (true, 1000, vec!["README".into()])
        );
    }
    assert!(refusal(zip(&[("a", &text), ("b", &text)])).contains("both in a and in b"));
    assert!(refusal(zip(&[notes, ("LICENSE", b"None.")])).contains("no file of digits"));
}
