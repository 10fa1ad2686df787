//! Names as users type them.

use super::error::{Error, invalid};
use super::synonyms;

fn fold(byte: u8) -> u8 {
    if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() }
}

/// The item that a typed name stands for, whatever its case, its surrounding blanks, or '-' for '_'.
pub fn find<T>(typed: &str, items: impl IntoIterator<Item = T>, name: impl Fn(&T) -> &str) -> Option<T> {
    let typed = typed.trim();
    let matches = |known: &str| typed.len() == known.len() && typed.bytes().map(fold).eq(known.bytes().map(fold));
    items.into_iter().find(|item| matches(name(item)))
}

/// The error for a name that is not known, with the one that was likely meant, if any.
pub fn unknown<'a>(what: &str, typed: &str, known: impl Iterator<Item = &'a str>) -> Error {
    /// Longer text is cut, which keeps the message readable and the comparison quick.
    const SHOWN: usize = 60;
    /// Of the two measures of likeness, each of which is at most 1.
    const NEAR: f64 = 1.4;
    let typed: String = typed.trim().chars().take(SHOWN).collect();
    let (wanted, known) = (plain(&typed), known.collect::<Vec<_>>());
    if let Some(ours) = synonyms::ours(&wanted).find(|ours| known.contains(ours)) {
        return invalid!("unknown {what} \"{typed}\"; what other libraries call that is \"{ours}\" here");
    }
    let likeness = |name: &str| {
        let name = plain(name);
        // Edits find slips of the finger, and the common beginning finds abbreviations.
        let is_part = wanted.len() > 2 && (name.starts_with(&wanted) || (wanted.len() > 4 && name.contains(&wanted)));
        strsim::normalized_damerau_levenshtein(&wanted, &name)
            + strsim::jaro_winkler(&wanted, &name)
            + f64::from(is_part)
    };
    match known.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).filter(|name| likeness(name) >= NEAR) {
        Some(nearest) => invalid!("unknown {what} \"{typed}\"; the nearest known one is \"{nearest}\""),
        None => invalid!("unknown {what} \"{typed}\"; the manual's reference page lists them all"),
    }
}

/// In lower case, and with letters and digits alone.
fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}
