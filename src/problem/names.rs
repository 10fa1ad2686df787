//! Names as users type them.

use super::error::{Error, invalid};

fn fold(byte: u8) -> u8 {
    if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() }
}

/// Whether a typed name is a known one, whatever its case, its surrounding blanks, or '-' for '_'.
pub fn matches(typed: &str, known: &str) -> bool {
    let typed = typed.trim();
    typed.len() == known.len() && typed.bytes().map(fold).eq(known.bytes().map(fold))
}

/// The error for a name that is not known, with the nearest one that is.
pub fn unknown<'a>(what: &str, typed: &str, known: impl Iterator<Item = &'a str>) -> Error {
    /// Longer text is cut, which keeps the message readable and the comparison quick.
    const SHOWN: usize = 60;
    let typed: String = typed.trim().chars().take(SHOWN).collect();
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let wanted = plain(&typed);
    let likeness = |name: &str| {
        let name = plain(name);
        // Edits find slips of the finger, and the common beginning finds abbreviations.
        strsim::normalized_damerau_levenshtein(&wanted, &name) + strsim::jaro_winkler(&wanted, &name)
    };
    let nearest = known.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default();
    invalid!("unknown {what} \"{typed}\"; the nearest known one is \"{nearest}\"")
}
