//! Asking for a passphrase at a terminal.

use cordial_core::ErrorCode;
use zeroize::Zeroizing;

use crate::Home;
use crate::api::Error;
use crate::calls::Failure;

const TRIES: usize = 3;

pub(super) fn prompt(label: &str) -> Result<Zeroizing<String>, Error> {
    rpassword::prompt_password(label).map(Zeroizing::new).map_err(Error::io("ask for a passphrase"))
}

/// Asks for the passphrase, up to [`TRIES`] times, and returns `home` with the one that opens its
/// key. If `prompt` fails, returns `home` unchanged.
pub(super) async fn ask_for(
    home: Home,
    mut prompt: impl FnMut(&str) -> Result<Zeroizing<String>, Error>,
) -> Result<Home, Error> {
    let mut tries = 0;
    loop {
        let label = if tries == 0 { "Passphrase: " } else { "That is not it. Passphrase: " };
        let Ok(typed) = prompt(label) else { return Ok(home) };
        let tried = home.clone().with_passphrase(&typed);
        tries += 1;
        match tried.unlock().await {
            Err(error) if error.code == ErrorCode::WrongPassphrase && tries < TRIES => {}
            result => return result.map(|()| tried),
        }
    }
}

pub(super) fn ask_for_new() -> Result<Zeroizing<String>, Error> {
    let (new, again) = (prompt("New passphrase: ")?, prompt("Once more: ")?);
    if new == again { Ok(new) } else { Err(Failure::PassphrasesDiffer.into()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_mistyped_passphrase_can_be_typed_twice_more() {
        let dir = tempfile::tempdir().unwrap();
        let home = Home::new(dir.path(), None);
        home.clone().with_passphrase("plum").init("Ann").await.unwrap();
        let typing = |answers: [&'static str; 4]| {
            let mut answers = answers.into_iter();
            move |_: &str| Ok(Zeroizing::new(answers.next().unwrap().to_owned()))
        };

        let opened = ask_for(home.clone(), typing(["pear", "", "plum", "fig"])).await.unwrap();
        assert_eq!(opened.phrase().await.unwrap().split(' ').count(), 24);
        let refused = ask_for(home, typing(["pear", "", "fig", "plum"])).await.unwrap_err();
        assert_eq!(refused.code.as_str(), "wrong-passphrase");
    }
}
