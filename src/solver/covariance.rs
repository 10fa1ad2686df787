//! The covariance and the standard errors of a fit's parameters.

use crate::oracle::Point;
use crate::oracle::setting::Setting;
use crate::problem::error::Error;

/// Writes the n by n covariance of the user's variables. The point is of a fit, and has derivatives.
pub fn write_covariance(_setting: &Setting, _point: &Point, _covariance: &mut [f64]) -> Result<(), Error> {
    Err(Error::WrongState("the covariance was not obtained".into()))
}

pub fn write_standard_errors(_setting: &Setting, _point: &Point, _errors: &mut [f64]) -> Result<(), Error> {
    Err(Error::WrongState("the standard errors were not obtained".into()))
}

/// What the closing message should add about the parameters that the data do not determine.
pub fn remark(_setting: &Setting, _point: &Point) -> Option<String> {
    None
}
