//! Unpacks compressed bytes as they are read, and refuses an archive that is damaged or boundless.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bzip2::bufread::BzDecoder;
use deflate64::Deflate64Decoder;
use flate2::bufread::{DeflateDecoder, GzDecoder};
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::FrameDecoderError::ReadFrameHeaderError;
use ruzstd::decoding::errors::ReadFrameHeaderError::SkipFrame;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use zip::CompressionMethod;

use super::error::ReadError;

/// Unpacking stops past so many bytes plus so many for each packed byte read. Digits are random:
/// even binary ones, one to a line in UTF-32, do not shrink that much.
const FREE_BYTES: u64 = 16 << 20;
const MOST_RATIO: u64 = 200;
/// The most memory that an xz header may ask for. `xz -9` needs 65 MiB.
const XZ_MEMORY_KIB: u32 = 1 << 20;
const WRONG_CHECKSUM: &str = "its checksum does not match";

pub type Bytes = Box<dyn Read + Send>;

type Packed = BufReader<Counted>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Codec {
    Stored,
    Deflate,
    Deflate64,
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    /// The codec of a compressed file, by its first bytes.
    pub fn of_file(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // "BZh9" alone could be digits in a high base, so the mark of a block must follow.
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            // A frame of metadata, which `pzstd` writes first.
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn archive_name(self) -> &'static str {
        match self {
            Self::Stored | Self::Deflate | Self::Deflate64 => "zip",
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Compression {
    codec: Codec,
    /// The checksum that a zip archive keeps apart from the entry's bytes.
    crc: Option<u32>,
}

impl Compression {
    pub fn file(codec: Codec) -> Self {
        Self { codec, crc: None }
    }

    /// For an entry of a zip archive. `None` if its method is unknown.
    pub fn entry(method: CompressionMethod, crc: u32) -> Option<Self> {
        let known = [
            (CompressionMethod::STORE, Codec::Stored),
            (CompressionMethod::DEFLATE, Codec::Deflate),
            (CompressionMethod::DEFLATE64, Codec::Deflate64),
            (CompressionMethod::BZIP2, Codec::Bzip2),
            (CompressionMethod::XZ, Codec::Xz),
            (CompressionMethod::ZSTD, Codec::Zstd),
        ];
        let (_, codec) = known.into_iter().find(|&(known, _)| known == method)?;
        Some(Self { codec, crc: Some(crc) })
    }

    pub fn unpack(self, bytes: Bytes) -> Bytes {
        let taken = Arc::new(AtomicU64::new(0));
        let packed = BufReader::new(Counted { bytes, taken: Arc::clone(&taken) });
        let (stream, crc) = (None, flate2::Crc::new());
        Box::new(Unpacked { compression: self, next: Some(packed), stream, taken, given: 0, crc })
    }
}

/// Counts the bytes that are taken from it.
struct Counted {
    bytes: Bytes,
    taken: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer).inspect(|&count| _ = self.taken.fetch_add(count as u64, Relaxed))
    }
}

/// One compressed stream. A file may be several in a row, as `cat` and parallel packers make them.
enum Stream {
    /// The only stream of a zip archive's entry.
    Sole(Bytes),
    Gzip(Box<GzDecoder<Packed>>),
    Bzip2(BzDecoder<Packed>),
    Xz(Box<XzReader<Packed>>),
    Zstd {
        decoder: Box<FrameDecoder>,
        packed: Packed,
    },
}

impl Stream {
    /// Opens the next stream. Returns `None` if only zstd's frames of metadata are left.
    fn open(codec: Codec, mut packed: Packed) -> io::Result<Option<Self>> {
        Ok(Some(match codec {
            Codec::Stored => Self::Sole(Box::new(packed)),
            Codec::Deflate => Self::Sole(Box::new(DeflateDecoder::new(packed))),
            Codec::Deflate64 => Self::Sole(Box::new(Deflate64Decoder::with_buffer(packed))),
            Codec::Gzip => Self::Gzip(Box::new(GzDecoder::new(packed))),
            Codec::Bzip2 => Self::Bzip2(BzDecoder::new(packed)),
            Codec::Xz => Self::Xz(Box::new(XzReader::new_mem_limit(packed, false, XZ_MEMORY_KIB))),
            Codec::Zstd => {
                let mut decoder = Box::new(FrameDecoder::new());
                while let Err(error) = decoder.init(&mut packed) {
                    let ReadFrameHeaderError(SkipFrame { length, .. }) = error else {
                        return Err(io::Error::other(error));
                    };
                    io::copy(&mut packed.by_ref().take(length.into()), &mut io::sink())?;
                    if packed.fill_buf()?.is_empty() {
                        return Ok(None);
                    }
                }
                Self::Zstd { decoder, packed }
            }
        }))
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Sole(decoder) => decoder.read(buffer),
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Bzip2(decoder) => decoder.read(buffer),
            Self::Xz(decoder) => decoder.read(buffer),
            Self::Zstd { decoder, packed } => {
                while decoder.can_collect() == 0 && !decoder.is_finished() {
                    let block = BlockDecodingStrategy::UptoBlocks(1);
                    decoder.decode_blocks(&mut *packed, block).map_err(io::Error::other)?;
                }
                decoder.read(buffer)
            }
        }
    }

    /// The bytes of the next stream, if one follows this, which has been read to its end.
    fn rest(self) -> io::Result<Option<Packed>> {
        let mut packed = match self {
            Self::Sole(_) => return Ok(None),
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Bzip2(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            // Unlike the others, this decoder leaves the comparison of checksums to its caller.
            Self::Zstd { decoder, packed } => match decoder.get_checksum_from_data() {
                Some(sum) if Some(sum) != decoder.get_calculated_checksum() => {
                    return Err(io::Error::other(WRONG_CHECKSUM));
                }
                _ => packed,
            },
        };
        // Tapes, `tar` and some transfers pad a file with zeros.
        loop {
            let bytes = packed.fill_buf()?;
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok((!bytes.is_empty()).then_some(packed)),
                zeros => packed.consume(zeros),
            }
        }
    }
}

/// Joins the streams, keeps to the limit, and tells a damaged archive from a failing disk.
struct Unpacked {
    compression: Compression,
    /// The bytes of a stream that is yet to be opened.
    next: Option<Packed>,
    stream: Option<Stream>,
    taken: Arc<AtomicU64>,
    given: u64,
    crc: flate2::Crc,
}

impl Unpacked {
    fn decode(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(packed) = self.next.take() {
                self.stream = Stream::open(self.compression.codec, packed)?;
            }
            let Some(mut stream) = self.stream.take() else {
                let is_intact = self.compression.crc.is_none_or(|crc| crc == self.crc.sum());
                return if is_intact { Ok(0) } else { Err(io::Error::other(WRONG_CHECKSUM)) };
            };
            let count = stream.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                self.stream = Some(stream);
                return Ok(count);
            }
            self.next = stream.rest()?;
        }
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decode(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None => {
                let (kind, cause) = (self.compression.codec.archive_name(), error.to_string());
                io::Error::other(ReadError::DamagedArchive { kind, cause })
            }
        })?;
        self.given += count as u64;
        if self.given > FREE_BYTES + MOST_RATIO * self.taken.load(Relaxed) {
            let (mebibytes, ratio) = (FREE_BYTES >> 20, MOST_RATIO);
            return Err(io::Error::other(ReadError::Overpacked { mebibytes, ratio }));
        }
        if self.compression.crc.is_some() {
            self.crc.update(&buffer[..count]);
        }
        Ok(count)
    }
}
