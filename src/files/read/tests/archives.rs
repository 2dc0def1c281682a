//! Compressed files and zip archives.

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

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let options = lzma_rust2::XzOptions::with_preset(0);
    let mut encoder = lzma_rust2::XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

/// A zip archive whose one entry says that it is Deflate64. That differs from Deflate only in
/// matches of 258 bytes or at great distances, which a few thousand digits do not have.
fn deflate64(bytes: &[u8]) -> Vec<u8> {
    let mut archive = zip(CompressionMethod::DEFLATE, &[("pi", bytes)]);
    let directory = memchr::memmem::rfind(&archive, b"PK\x01\x02").unwrap();
    (archive[8], archive[directory + 10]) = (9, 9);
    archive
}

fn zip(method: CompressionMethod, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn packings(bytes: &[u8]) -> Vec<Vec<u8>> {
    let (start, rest) = bytes.split_at(bytes.len() / 2);
    let zipped = |method| zip(method, &[("pi", bytes), ("__MACOSX/._pi", b"\0")]);
    let mut all = vec![zipped(CompressionMethod::DEFLATE), zipped(CompressionMethod::STORE)];
    for pack in [gzip, bzip2, xz, zstd] {
        all.extend([pack(bytes), [pack(start), pack(rest)].concat()]);
    }
    all.push(deflate64(bytes));
    all
}

#[test]
fn zeros_may_pad_a_compressed_file_but_nothing_else_may() {
    let text = format!("3.{}\n", decimals(1000)).into_bytes();
    for pack in [gzip, bzip2, xz, zstd] {
        assert_eq!(verify([pack(&text), vec![0; 10_001]].concat()).digits, 1000);
        assert!(refusal([&pack(&text), &b"\0\0more digits"[..]].concat()).contains("damaged"));
    }
    let metadata = b"\x50\x2a\x4d\x18\x02\0\0\0ab";
    assert_eq!(verify([metadata, &zstd(&text)[..], metadata].concat()).digits, 1000);
}

#[test]
fn a_zip_archive_with_two_files_of_one_name_is_refused() {
    let files = [("pi-1", &b"3.1415000000"[..]), ("pi-2", b"3.1415926535")];
    let mut archive = zip(CompressionMethod::STORE, &files);
    while let Some(at) = memchr::memmem::find(&archive, b"pi-2") {
        archive[at + 3] = b'1';
    }
    assert!(refusal(archive).contains("two files of one name"));
}

#[test]
fn notes_beside_the_digits_in_a_zip_archive_are_left_out() {
    let text = format!("3.{}\n", decimals(500));
    for note in [
        ("about.txt", "Here is 3.14159... to 500 places.".to_owned()),
        ("README.md", format!("3.{}", decimals(200))),
        ("index.html", format!("<html><pre>{text}</pre>")),
        ("SHA256SUMS", format!("{}  pi.txt\n", "0f3a".repeat(16))),
    ] {
        let files = [(note.0, note.1.as_bytes()), ("pi.txt", text.as_bytes())];
        let Finding { digits, verdict, .. } = verify(zip(CompressionMethod::DEFLATE, &files));
        assert_eq!((digits, verdict.summary.ignored), (500, vec![note.0.to_owned()]));
    }
}

#[test]
fn a_note_that_has_more_of_pi_than_the_other_file_is_not_left_out() {
    let [titled, long, short] = [("Pi\n", 100), ("", 5000), ("", 50)]
        .map(|(title, digits)| format!("{title}3.{}\n", decimals(digits)).into_bytes());
    for files in [[("pi.txt", &titled[..]), ("VERSION", b"10")], [("sums", &long), ("a", &short)]] {
        assert!(refusal(zip(CompressionMethod::DEFLATE, &files)).contains("digits both in"));
    }
}

#[test]
fn a_workbook_is_called_one() {
    let sheet = format!("<sheet><v>3.{}</v></sheet>", decimals(100));
    let spreadsheet = b"application/vnd.oasis.opendocument.spreadsheet";
    for mark in [("xl/workbook.xml", &b"<workbook/>"[..]), ("mimetype", spreadsheet)] {
        let archive = zip(CompressionMethod::DEFLATE, &[mark, ("sheet.xml", sheet.as_bytes())]);
        assert!(refusal(archive).contains("workbook"));
    }
    assert!(refusal(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0").contains("workbook"));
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
