//! What the processor is called.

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
    fn the_name_is_told_from_the_model_number() {
        assert_eq!(name_in("model\t\t: 17"), None);
        assert_eq!(name_in("cpu MHz\t\t: 2600.0"), None);
        assert_eq!(name_in("model name\t: Xeon(R)   CPU: E5 ").unwrap(), "Xeon(R) CPU: E5");
    }
}
