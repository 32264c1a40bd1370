//! What stands in for the window in a build without the `gui` feature.

use crate::Home;
use crate::api::Error;

pub(crate) fn check() -> Result<(), Error> {
    Err(Error::new("no-display", "this build of Cordial was made without the `gui` feature."))
}

pub(crate) fn open(_home: Home, _link: Option<String>, _is_hidden: bool) -> Result<(), Error> {
    check()
}
