//! The types that an option can have, and how a user's value becomes one.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Context;
use crate::linalg::memory::try_copy;
use crate::problem::error::{Error, invalid, require_finite, require_length};
use crate::problem::names;

/// The value of an option. An integer serves as a real, and text as any scalar.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A count, or 0 or 1 for a switch.
    Integer(i64),
    /// A real number.
    Real(f64),
    /// A name, a path, or a number written out.
    Text(&'a str),
    /// An array; an empty one removes the option.
    Array(&'a [f64]),
    /// A path, which need not be UTF-8.
    Path(&'a Path),
}

macro_rules! value_from {
    ($($type:ty => |$value:ident| $conversion:expr;)*) => {$(
        impl<'a> From<$type> for Value<'a> {
            fn from($value: $type) -> Self {
                $conversion
            }
        }
    )*};
}

value_from! {
    i64 => |value| Self::Integer(value);
    i32 => |value| Self::Integer(value.into());
    usize => |value| Self::Integer(value.try_into().unwrap_or(i64::MAX));
    bool => |value| Self::Integer(value.into());
    f64 => |value| Self::Real(value);
    &'a str => |value| Self::Text(value);
    &'a Path => |value| Self::Path(value);
    &'a PathBuf => |value| Self::Path(value);
    &'a [f64] => |value| Self::Array(value);
    &'a Vec<f64> => |value| Self::Array(value);
}

impl<'a, const N: usize> From<&'a [f64; N]> for Value<'a> {
    fn from(value: &'a [f64; N]) -> Self {
        Self::Array(value)
    }
}

/// An option's value or a result, read back.
#[derive(Clone, Debug, PartialEq)]
pub enum Reading {
    Integer(i64),
    Real(f64),
    Text(OsString),
    Array(Vec<f64>),
}

/// The values that an option accepts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Range {
    /// Whatever its type holds, but not NaN.
    Any,
    /// From the first to the second, both included.
    Within(f64, f64),
    /// Finite and above zero.
    Positive,
    /// Finite and not below zero.
    NotNegative,
    /// From zero up to, but not including, one.
    Fraction,
    /// A positive entry for each variable.
    PerVariable,
    /// Positive entries, each below the one before.
    Falling,
    /// n + 1 points of n entries each.
    Simplex,
}

impl Range {
    fn holds(self, value: f64) -> bool {
        match self {
            Self::Any | Self::Simplex => !value.is_nan(),
            Self::Within(least, most) => (least..=most).contains(&value),
            Self::Positive | Self::PerVariable | Self::Falling => value > 0.0 && value.is_finite(),
            Self::NotNegative => value >= 0.0 && value.is_finite(),
            Self::Fraction => (0.0..1.0).contains(&value),
        }
    }

    /// The range of one number, to follow "must be".
    pub fn describe(self) -> String {
        match self {
            Self::Any | Self::Simplex => "a number".into(),
            Self::Within(least, f64::INFINITY) => format!("at least {least}"),
            Self::Within(least, most) => format!("from {least} to {most}"),
            Self::Positive | Self::PerVariable | Self::Falling => "positive and finite".into(),
            Self::NotNegative => "finite and at least 0".into(),
            Self::Fraction => "at least 0 and below 1".into(),
        }
    }

    fn check(self, value: f64) -> Result<(), Error> {
        if self.holds(value) { Ok(()) } else { Err(invalid!("the value must be {}, not {value:?}", self.describe())) }
    }
}

/// The type of an option.
pub trait Field {
    /// Takes the value, or changes nothing.
    fn assign(&mut self, value: Value, range: Range, context: &Context) -> Result<(), Error>;
    /// Nothing, where the method chooses.
    fn read(&self) -> Option<Reading>;
    /// The type and its range, for the reference page.
    #[cfg(test)]
    fn describe(&self, range: Range) -> String;
}

/// A type of option that holds one value.
pub trait Scalar: Sized {
    fn parse(value: Value, range: Range, context: &Context) -> Result<Self, Error>;
    fn reading(&self) -> Reading;
    #[cfg(test)]
    fn describe(range: Range) -> String;
}

impl<T: Scalar> Field for T {
    fn assign(&mut self, value: Value, range: Range, context: &Context) -> Result<(), Error> {
        T::parse(value, range, context).map(|parsed| *self = parsed)
    }

    fn read(&self) -> Option<Reading> {
        Some(self.reading())
    }

    #[cfg(test)]
    fn describe(&self, range: Range) -> String {
        <T as Scalar>::describe(range)
    }
}

impl<T: Scalar> Field for Option<T> {
    fn assign(&mut self, value: Value, range: Range, context: &Context) -> Result<(), Error> {
        T::parse(value, range, context).map(|parsed| *self = Some(parsed))
    }

    fn read(&self) -> Option<Reading> {
        self.as_ref().map(T::reading)
    }

    #[cfg(test)]
    fn describe(&self, range: Range) -> String {
        <T as Scalar>::describe(range)
    }
}

fn number(value: Value) -> Result<f64, Error> {
    match value {
        Value::Integer(integer) => Ok(integer as f64),
        Value::Real(real) => Ok(real),
        // Fortran writes the exponent of a double with a D.
        Value::Text(text) => text
            .trim()
            .replace(['d', 'D'], "e")
            .parse()
            .map_err(|_| invalid!("\"{:.60}\" is not a number", text.trim())),
        Value::Path(_) => number(Value::Text(text(value)?)),
        Value::Array(_) => Err(invalid!("it takes one number, not an array")),
    }
}

fn text(value: Value<'_>) -> Result<&str, Error> {
    match value {
        Value::Text(text) => Ok(text.trim()),
        Value::Path(path) => path.to_str().ok_or_else(|| invalid!("the value is not valid UTF-8")),
        _ => Err(invalid!("it takes a string, not a number or an array")),
    }
}

/// The one of `choices` that a value names.
pub fn choose<T: Copy>(value: Value, choices: &[(&'static str, T)]) -> Result<T, Error> {
    let typed = text(value)?;
    let names = choices.iter().map(|choice| choice.0);
    let found = names::find(typed, choices, |choice| choice.0);
    found.map(|choice| choice.1).ok_or_else(|| {
        invalid!("{}, of {}", names::unknown("choice", typed, names.clone()), names.collect::<Vec<_>>().join(", "))
    })
}

impl Scalar for f64 {
    fn parse(value: Value, range: Range, _: &Context) -> Result<Self, Error> {
        let real = number(value)?;
        range.check(real).map(|()| real)
    }

    fn reading(&self) -> Reading {
        Reading::Real(*self)
    }

    #[cfg(test)]
    fn describe(range: Range) -> String {
        if range == Range::Any { "real".into() } else { format!("real, {}", range.describe()) }
    }
}

impl Scalar for i64 {
    fn parse(value: Value, range: Range, _: &Context) -> Result<Self, Error> {
        // Large integers do not survive a passage through f64.
        let exact = match value {
            Value::Integer(integer) => Some(integer),
            Value::Text(text) => text.trim().parse().ok(),
            _ => None,
        };
        let real = number(value)?;
        if real.fract() != 0.0 || real.abs() > i64::MAX as f64 {
            return Err(invalid!("the value must be a whole number that fits in 64 bits, not {real:?}"));
        }
        range.check(real).map(|()| exact.unwrap_or(real as i64))
    }

    fn reading(&self) -> Reading {
        Reading::Integer(*self)
    }

    #[cfg(test)]
    fn describe(range: Range) -> String {
        if range == Range::Any { "integer".into() } else { format!("integer, {}", range.describe()) }
    }
}

impl Scalar for usize {
    fn parse(value: Value, range: Range, context: &Context) -> Result<Self, Error> {
        i64::parse(value, range, context).map(|integer| integer.try_into().unwrap_or(usize::MAX))
    }

    fn reading(&self) -> Reading {
        Reading::Integer((*self).try_into().unwrap_or(i64::MAX))
    }

    #[cfg(test)]
    fn describe(range: Range) -> String {
        <i64 as Scalar>::describe(range)
    }
}

/// A limit on a count, which `inf` lifts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget(pub usize);

impl Scalar for Budget {
    fn parse(value: Value, range: Range, context: &Context) -> Result<Self, Error> {
        if number(value)? == f64::INFINITY {
            Ok(Self(usize::MAX))
        } else {
            usize::parse(value, range, context).map(Self)
        }
    }

    fn reading(&self) -> Reading {
        self.0.reading()
    }

    #[cfg(test)]
    fn describe(range: Range) -> String {
        <usize as Scalar>::describe(range)
    }
}

impl Scalar for bool {
    fn parse(value: Value, _: Range, context: &Context) -> Result<Self, Error> {
        const WORDS: [(&str, bool); 8] = [
            ("true", true),
            ("false", false),
            ("yes", true),
            ("no", false),
            ("on", true),
            ("off", false),
            ("t", true),
            ("f", false),
        ];
        match value {
            Value::Text(word) if number(value).is_err() => choose(Value::Text(word.trim().trim_matches('.')), &WORDS),
            _ => i64::parse(value, Range::Within(0.0, 1.0), context).map(|integer| integer == 1),
        }
    }

    fn reading(&self) -> Reading {
        Reading::Integer((*self).into())
    }

    #[cfg(test)]
    fn describe(_: Range) -> String {
        "0 or 1".into()
    }
}

/// A path.
impl Scalar for OsString {
    fn parse(value: Value, _: Range, _: &Context) -> Result<Self, Error> {
        if let Value::Path(path) = value { Ok(path.into()) } else { text(value).map(Self::from) }
    }

    fn reading(&self) -> Reading {
        Reading::Text(self.clone())
    }

    #[cfg(test)]
    fn describe(_: Range) -> String {
        "path".into()
    }
}

/// The name of a method, as the table of methods spells it.
impl Scalar for &'static str {
    fn parse(value: Value, _: Range, context: &Context) -> Result<Self, Error> {
        (context.find_method)(text(value)?)
    }

    fn reading(&self) -> Reading {
        Reading::Text((*self).into())
    }

    #[cfg(test)]
    fn describe(_: Range) -> String {
        "a method's name".into()
    }
}

impl Field for Vec<f64> {
    fn assign(&mut self, value: Value, range: Range, context: &Context) -> Result<(), Error> {
        let Value::Array(entries) = value else { return Err(invalid!("it takes an array, not a single value")) };
        let expected = match range {
            Range::PerVariable if !entries.is_empty() => context.n,
            Range::Simplex if !entries.is_empty() => context.n.saturating_mul(context.n + 1),
            _ => entries.len(),
        };
        require_length("the array", entries.len(), expected)?;
        let copy = try_copy(entries)?;
        let first = context.first_index;
        require_finite("the array", entries, first)?;
        if let Some(index) = entries.iter().position(|&entry| !range.holds(entry)) {
            return Err(invalid!("entry {} must be {}, not {:?}", first + index, range.describe(), entries[index]));
        }
        if range == Range::Falling
            && let Some(index) = entries.windows(2).position(|pair| pair[1] >= pair[0])
        {
            let index = first + index;
            return Err(invalid!("the entries must fall, but entry {} is not below entry {index}", index + 1));
        }
        *self = copy;
        Ok(())
    }

    fn read(&self) -> Option<Reading> {
        (!self.is_empty()).then(|| Reading::Array(self.clone()))
    }

    #[cfg(test)]
    fn describe(&self, range: Range) -> String {
        match range {
            Range::PerVariable => "array of n positive reals",
            Range::Falling => "array of positive, falling reals",
            Range::Simplex => "array of (n + 1) n reals",
            _ => "array",
        }
        .into()
    }
}
