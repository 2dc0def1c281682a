//! Looking things up by the names that people type.

use crate::error::{Error, Result};

/// A name is suggested for a mistyped one only if their `likeness` is above this.
const NEAR_MISS: f64 = 0.75;

/// The choice that is called `typed`, whatever its letter case. `names` gives a choice's own
/// name and then its aliases.
pub fn look_up<T: Copy>(
    kind: &'static str,
    typed: &str,
    choices: impl IntoIterator<Item = T>,
    names: impl Fn(T) -> Vec<&'static str>,
) -> Result<T> {
    let wanted = typed.trim().to_lowercase();
    let choices: Vec<T> = choices.into_iter().collect();
    if let Some(&found) = choices.iter().find(|&&choice| names(choice).contains(&wanted.as_str())) {
        return Ok(found);
    }
    let nearest = choices
        .iter()
        .flat_map(|&choice| names(choice))
        .filter(|name| likeness(name, &wanted) > NEAR_MISS)
        .max_by(|a, b| likeness(a, &wanted).total_cmp(&likeness(b, &wanted)));
    let advice = match nearest {
        Some(name) => format!("did you mean {name}?"),
        None => {
            let all: Vec<&str> = choices.iter().map(|&choice| names(choice)[0]).collect();
            format!("choose from {}", all.join(", "))
        }
    };
    Err(Error::UnknownName { kind, name: typed.to_owned(), advice })
}

/// The Jaro similarity of two names, from 0 to 1, plus 1 if they are a single edit or transposition
/// apart. Jaro's measure alone would miss two swapped letters in a short name.
fn likeness(name: &str, typed: &str) -> f64 {
    strsim::jaro(name, typed) + f64::from(strsim::osa_distance(name, typed) == 1)
}
