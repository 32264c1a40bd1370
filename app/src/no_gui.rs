//! What stands in for the window in a build without the `gui` feature.

use crate::Home;
use crate::api::Error;
use crate::calls::Failure;

pub(crate) fn check() -> Result<(), Error> {
    Err(Failure::NoGui.into())
}

pub(crate) fn open(_home: Home, _link: Option<String>, _is_hidden: bool) -> Result<(), Error> {
    check()
}
