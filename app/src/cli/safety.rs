//! The commands that keep an identity and its messages from being lost.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use cordial_core::view::Device;
use serde::Serialize;
use zeroize::Zeroizing;

use super::commands::Cli;
use super::{input, passphrase, text};
use crate::Home;
use crate::api::{Error, Request};
use crate::words::{self, safety};

#[derive(Debug, Subcommand)]
pub(super) enum Safety {
    /// Show the 24 words that bring your profile back if this computer is lost
    #[command(after_help = "Example: cordial phrase")]
    Phrase,
    /// Lock your key with a passphrase, or unlock it for good
    #[command(subcommand, after_help = "Example: cordial passphrase set")]
    Passphrase(Passphrase),
    /// List the computers that you use Cordial on
    #[command(
        after_help = "To link another: run `cordial restore` there, and `cordial accept` an invite made here.\n\nExample: cordial devices"
    )]
    Devices {
        #[command(subcommand)]
        command: Option<Devices>,
    },
    /// Get your profile back from its recovery phrase, which is read from standard input
    #[command(after_help = "Example: cordial restore --from cordial.backup < phrase.txt")]
    Restore {
        /// Also put back all that this backup holds
        #[arg(long, value_name = "BACKUP")]
        from: Option<PathBuf>,
    },
    /// Write all that is here to one file, which only your recovery phrase opens
    #[command(after_help = "Example: cordial backup /media/stick/cordial.backup")]
    Backup {
        /// Where to write it
        file: PathBuf,
    },
    /// Write your feed and chats as web pages and JSON, to read without Cordial
    #[command(after_help = "Example: cordial export ~/cordial-export")]
    Export {
        /// A new or empty folder, or an earlier export
        dir: PathBuf,
    },
    /// Verify every block, index and attachment
    #[command(after_help = "Example: cordial check --repair")]
    Check {
        /// Rebuild the indexes from the sound blocks, and let friends resupply the rest
        #[arg(long)]
        repair: bool,
    },
}

#[derive(Debug, Subcommand)]
pub(super) enum Passphrase {
    /// Set or change it. It is asked for, unless it is in a file or on standard input
    #[command(after_help = "Example: cordial passphrase set --passphrase-file secret.txt")]
    Set {
        /// The new one, where --passphrase-file has the present one
        #[arg(long, value_name = "FILE")]
        new_passphrase_file: Option<PathBuf>,
    },
    /// Do without one
    #[command(after_help = "Example: cordial passphrase remove")]
    Remove,
}

#[derive(Debug, Subcommand)]
pub(super) enum Devices {
    /// Take a computer that you no longer use off the list. That does not lock it out
    #[command(after_help = "Example: cordial devices forget 8f14e45f")]
    Forget {
        /// Its host name, its id, or the start of it
        device: String,
    },
}

#[derive(Serialize)]
struct Phrase<'a> {
    phrase: &'a str,
}

#[derive(Serialize)]
struct Saved {
    path: String,
    bytes: u64,
}

/// `home` with its passphrase, if it has one that a running node does not make needless.
pub(super) async fn unlocked(home: Home, command: Option<&Safety>) -> Result<Home, Error> {
    let needs_it = match command {
        _ if !home.is_locked() => false,
        Some(Safety::Restore { .. }) => false,
        Some(Safety::Phrase | Safety::Passphrase(_)) => true,
        _ => !home.is_running().await,
    };
    // Where nobody can be asked, opening the key says what to do.
    if needs_it && std::io::stderr().is_terminal() {
        return passphrase::ask_for(home, passphrase::prompt).await;
    }
    Ok(home)
}

impl Cli<'_> {
    pub(super) async fn safety(&self, command: Safety) -> Result<(), Error> {
        let (home, output) = (self.home, self.output);
        match command {
            Safety::Phrase => {
                let phrase = home.phrase().await?;
                output.print(&Phrase { phrase: &phrase }, |it| numbered(it.phrase))?;
                // Apart from the words, so that a file of them can be read back as it is.
                output.aside(&text::wrap(safety::KEEP_PHRASE, ["\n", ""]));
                Ok(())
            }
            Safety::Passphrase(Passphrase::Set { new_passphrase_file }) => {
                let new = self.new_passphrase(new_passphrase_file.as_deref()).await?;
                let done = "Your key is locked. If you forget the passphrase, only your recovery phrase gets you in.";
                output.print(&home.change_passphrase(Some(&new)).await?, |_| done.into())
            }
            Safety::Passphrase(Passphrase::Remove) => output
                .print(&home.change_passphrase(None).await?, |_| {
                    "Your key has no passphrase.".into()
                }),
            Safety::Devices { command: None } => self.list(Request::Devices, devices).await,
            Safety::Devices { command: Some(Devices::Forget { device }) } => {
                let left = |left: &[_]| format!("Forgotten. These are left:\n{}", devices(left));
                self.list(Request::ForgetDevice(device), left).await
            }
            Safety::Restore { from } => self.restore(from.as_deref()).await,
            Safety::Backup { file } => {
                let path = file.display().to_string();
                let file = std::path::absolute(&file).map_err(Error::io("find the folder"))?;
                let bytes = output.busy("Writing", self.ask(Request::Backup(file))).await?;
                output.print(&Saved { path, bytes }, |_| safety::BACKED_UP.into())
            }
            Safety::Export { dir } => {
                let export = self.with_client(async |client| client.export(&dir).await);
                output.print(&output.busy("Writing", export).await?, safety::exported)
            }
            Safety::Check { repair } => {
                let report = output.busy("Checking", home.check(repair)).await?;
                let blocks = words::count(report.blocks, "block");
                output.print(&report, |report| {
                    format!("Verified {blocks}. {}", safety::report(report))
                })?;
                let advice = "this profile is damaged; `cordial check --repair` mends it";
                if report.ok { Ok(()) } else { Err(Error::new(Error::DAMAGED_PROFILE, advice)) }
            }
        }
    }

    async fn restore(&self, backup: Option<&Path>) -> Result<(), Error> {
        let is_new = !cordial_storage::Folder::exists(self.home.path());
        self.home.can_restore(backup.is_some()).await?;
        let phrase = input::phrase()?;
        let id = self.output.busy("Restoring", self.home.restore(&phrase, backup)).await?;
        self.output.print(&id, |_| match (backup, is_new) {
            (Some(_), _) => {
                "Restored. Friends send what is newer than the backup when Cordial runs.".into()
            }
            (None, true) => {
                format!("Restored. {} Run: cordial accept CODE --wait", safety::RESTORING)
            }
            (None, false) if self.home.is_locked() => "Your key is back.".into(),
            (None, false) => "Your key is back, with no passphrase.".into(),
        })
    }

    async fn new_passphrase(&self, file: Option<&Path>) -> Result<Zeroizing<String>, Error> {
        if let Some(file) = file.or(self.passphrase_file.filter(|_| !self.home.is_locked())) {
            return input::passphrase(file);
        }
        // Nobody should type a new one twice to learn that the old one was wrong.
        self.home.phrase().await?;
        if !std::io::stdin().is_terminal() {
            let given = input::passphrase(Path::new("-"))?;
            return self
                .passphrase_file
                .filter(|_| given.is_empty())
                .map_or(Ok(given), input::passphrase);
        }
        passphrase::ask_for_new()
    }
}

fn numbered(phrase: &str) -> String {
    let words: Vec<_> =
        (1..).zip(phrase.split(' ')).map(|(at, word)| format!("{at:2}. {word:10}")).collect();
    words
        .chunks(safety::WORDS_PER_ROW)
        .map(|line| line.concat().trim_end().to_owned())
        .collect::<Vec<_>>()
        .join("\n")
}

fn devices(devices: &[Device]) -> String {
    let line =
        |it| format!("{} · {}", safety::device_name(it), safety::presence(it, words::full_time));
    devices.iter().map(|it| format!("{}  {}", it.device, line(it))).collect::<Vec<_>>().join("\n")
}
