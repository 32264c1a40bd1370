//! Asking for a passphrase at a terminal.

use zeroize::Zeroizing;

use crate::Home;
use crate::api::Error;

const TRIES: usize = 3;

pub(super) fn prompt(words: &str) -> Result<Zeroizing<String>, Error> {
    rpassword::prompt_password(words).map(Zeroizing::new).map_err(Error::io("ask for a passphrase"))
}

/// `home` with the passphrase that opens its key, or as it is if nobody answers the `prompt`.
pub(super) async fn ask_for(
    home: Home,
    mut prompt: impl FnMut(&str) -> Result<Zeroizing<String>, Error>,
) -> Result<Home, Error> {
    let mut tries = 0;
    loop {
        let words = if tries == 0 { "Passphrase: " } else { "That is not it. Passphrase: " };
        let Ok(typed) = prompt(words) else { return Ok(home) };
        let tried = home.clone().with_passphrase(&typed);
        tries += 1;
        match tried.unlock().await {
            Err(error) if error.code == Error::WRONG_PASSPHRASE && tries < TRIES => {}
            result => return result.map(|()| tried),
        }
    }
}

pub(super) fn ask_for_new() -> Result<Zeroizing<String>, Error> {
    let (new, again) = (prompt("New passphrase: ")?, prompt("Once more: ")?);
    if new == again {
        Ok(new)
    } else {
        Err(Error::new("invalid", "the two differ; nothing was changed"))
    }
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
        assert_eq!(refused.code, "wrong-passphrase");
    }
}
