//! How wide the processor's vector arithmetic really is.

/// Whether the processor computes only 128 bits at a time, and so takes two steps over a vector of
/// four lanes.
pub fn halves_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    {
        // CPUID is slow in a virtual machine, so the cached features come first. Only AMD has
        // SSE4a, and has had VAES since Zen 3.
        static HALVES: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
            is_x86_feature_detected!("sse4a")
                && !is_x86_feature_detected!("vaes")
                && is_before_zen_2(signature())
        });
        *HALVES
    }
    #[cfg(not(target_arch = "x86_64"))]
    true
}

/// The family, model and stepping, as CPUID packs them.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, unused_unsafe)]
fn signature() -> u32 {
    // SAFETY: every x86-64 has this leaf. Newer compilers know that, and need no `unsafe`.
    unsafe { std::arch::x86_64::__cpuid(1).eax }
}

/// Reads the signature of an AMD or Hygon processor. Family 17h is Zen 1 and, from model 30h, Zen
/// 2. Family 18h is Hygon's copy of Zen 1.
#[cfg(any(test, target_arch = "x86_64"))]
fn is_before_zen_2(signature: u32) -> bool {
    let family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
    let model = (signature >> 4 & 0xf) | (signature >> 12 & 0xf0);
    family < 0x17 || family == 0x17 && model < 0x30 || family == 0x18
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zen_1_is_told_from_its_successors() {
        let [naples, picasso, rome, milan] = [0x80_0f12, 0x81_0f81, 0x83_0f10, 0xa0_0f11];
        assert_eq!([naples, picasso, rome, milan].map(is_before_zen_2), [true, true, false, false]);
    }
}
