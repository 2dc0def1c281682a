//! What the processor is called, and what kind it is.

/// Whether its arithmetic is 128 bits wide, and takes two steps over a vector of four lanes.
pub fn halves_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    {
        // Asking is slow in a virtual machine, and only AMD's before Zen 3 need to be asked.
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

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, unused_unsafe)]
fn signature() -> u32 {
    // SAFETY: every x86-64 has this leaf. Newer compilers know that, and need no `unsafe`.
    unsafe { std::arch::x86_64::__cpuid(1).eax }
}

/// For an AMD processor, or Hygon's copy of Zen 1.
#[cfg(any(test, target_arch = "x86_64"))]
fn is_before_zen_2(signature: u32) -> bool {
    let family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
    let model = (signature >> 4 & 0xf) | (signature >> 12 & 0xf0);
    family < 0x17 || family == 0x17 && model < 0x30 || family == 0x18
}

/// Its model name, or failing that its architecture.
pub fn model_name() -> String {
    // Only the first processor's entry is read, since a large machine is slow to list them all.
    let from_proc = || {
        use std::io::{BufRead, BufReader};
        let table = BufReader::new(std::fs::File::open("/proc/cpuinfo").ok()?);
        table.lines().map_while(Result::ok).find_map(|line| name_in(&line))
    };
    from_proc().unwrap_or_else(|| std::env::consts::ARCH.to_owned())
}

fn name_in(line: &str) -> Option<String> {
    let (key, value) = line.split_once(':')?;
    let name = value.split_whitespace().collect::<Vec<_>>().join(" ");
    let is_name = matches!(key.trim(), "model name" | "Model" | "cpu model" | "cpu" | "uarch");
    (is_name && !name.is_empty()).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zen_1_is_told_from_its_successors() {
        let [naples, picasso, rome, milan] = [0x80_0f12, 0x81_0f81, 0x83_0f10, 0xa0_0f11];
        assert_eq!([naples, picasso, rome, milan].map(is_before_zen_2), [true, true, false, false]);
    }

    #[test]
    fn the_name_is_told_from_the_model_number() {
        assert_eq!(name_in("model\t\t: 17"), None);
        assert_eq!(name_in("cpu MHz\t\t: 2600.0"), None);
        assert_eq!(name_in("model name\t: Xeon(R)   CPU: E5 ").unwrap(), "Xeon(R) CPU: E5");
    }
}
