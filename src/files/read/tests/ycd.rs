//! y-cruncher's blocks.

use super::*;

/// Block `id` of a set, with junk after its last digit as y-cruncher leaves it.
pub fn block(base: Base, size: u64, id: u64, total: u64) -> Vec<u8> {
    let radix = base.get();
    let shown = if base == Base::HEX { "3.243f6" } else { "3.14159" };
    let mut bytes = format!(
        "#Compressed Digit File\r\n\r\nFileVersion:\t1.1.0\r\n\r\nBase:\t{radix}\r\n\r\n\
         FirstDigits:\t{shown}\r\n\r\nTotalDigits:\t{total}\r\n\r\n\
         Blocksize:\t{size}\r\nBlockID:\t{id}\r\n\r\nEndHeader\r\n\r\n\0"
    )
    .into_bytes();
    let last = if total == 0 { size * (id + 1) } else { total };
    let width = if base == Base::HEX { 16 } else { 19 };
    for word in pi(base, last).fraction[(size * id) as usize..].chunks(width) {
        let word = format!("{:7<width$}", str::from_utf8(word).unwrap());
        bytes.extend(u64::from_str_radix(&word, radix).unwrap().to_le_bytes());
    }
    bytes.extend([0xff; 21]);
    bytes
}

fn with_field(old: &str, new: &str) -> Vec<u8> {
    let mut bytes = block(Base::DECIMAL, 1000, 1, 0);
    let start = memchr::memmem::find(&bytes, old.as_bytes()).unwrap();
    bytes.splice(start..start + old.len(), new.bytes());
    bytes
}

#[test]
fn any_block_of_a_set_is_read_up_to_its_last_digit() {
    for base in [Base::DECIMAL, Base::HEX] {
        for (size, id, total, digits) in
            [(100_000, 0, 0, 100_000), (1000, 2, 0, 1000), (1000, 3, 3011, 11)]
        {
            let Finding { contents, digits: read, verdict } = verify(block(base, size, id, total));
            assert!(verdict.ok());
            assert_eq!((contents.base, contents.first, read), (base, size * id + 1, digits));
        }
    }
}

#[test]
fn a_damaged_word_is_found_by_position_and_byte() {
    let mut bytes = block(Base::DECIMAL, 1000, 1, 0);
    let word = memchr::memchr(0, &bytes).unwrap() + 1 + 8 * 5;
    bytes[word..word + 8].fill(0xff);
    let finding = verify(bytes);
    assert_eq!((finding.first_wrong(), finding.verdict.wrong), (Some(1001 + 19 * 5), 19));
    assert_eq!(
        finding.verdict.first_wrong.unwrap().spot.place,
        Place::Packed { byte: word as u64, block: None }
    );
}

#[test]
fn a_block_under_the_wrong_number_fails() {
    assert!(!verify(with_field("BlockID:\t1", "BlockID:\t0")).verdict.ok());
}

#[test]
fn a_truncated_block_is_refused() {
    let bytes = block(Base::DECIMAL, 1000, 0, 0);
    assert!(refusal(&bytes[..bytes.len() - 22]).contains("promises 1000 digits, it holds 988"));
    assert!(refusal(&bytes[..60]).contains("no usable end"));
}

#[test]
fn a_header_is_not_believed_unchecked() {
    for (old, new, cause) in [
        ("1.1.0", "9.0.0", "FileVersion is 9.0.0"),
        ("FileVersion:\t1.1.0", "", "FileVersion"),
        ("3.14159", "2.71828", "FirstDigits"),
        ("3.14159", "3.14150", "FirstDigits"),
        ("3.14159", "", "FirstDigits"),
        ("Base:\t10", "Base:\t10\r\nBase:\t16", "Base"),
        ("Base:\t10", "Base:\t7", "Base"),
        ("Blocksize:\t1000", "Blocksize:\t0", "Blocksize"),
        ("Blocksize:\t1000", "Blocksize:\t900000000000000000", "truncated"),
        ("BlockID:\t1", "BlockID:\t18446744073709551615", "BlockID"),
        ("BlockID:\t1", "", "BlockID"),
        ("TotalDigits:\t0", "TotalDigits:\t1000", "TotalDigits"),
    ] {
        assert!(refusal(with_field(old, new)).contains(cause), "{new}");
    }
}
