//! The commands that keep an identity and its messages from being lost.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use cordial_core::view::{Custody, Device};
use cordial_storage::LogFile;
use serde::Serialize;
use zeroize::Zeroizing;

use super::context::Cli;
use super::flags::Force;
use super::{input, passphrase, set_aside, text};
use crate::Home;
use crate::api::{Error, Request};
use crate::calls::Failure;
use crate::words::{self, safety};

#[derive(Debug, Subcommand)]
pub(super) enum Safety {
    /// Show the 24 words that bring your profile back if this computer is lost
    #[command(
        after_help = "Once they are written down, type them back: cordial phrase confirm\n\nExample: cordial phrase"
    )]
    Phrase {
        #[command(subcommand)]
        command: Option<PhraseCommand>,
    },
    /// Lock every other computer out, as when one is stolen. It reads your recovery phrase from standard input
    #[command(
        after_help = "Your other computers come back with `cordial phrase confirm`.\n\nExample: cordial lock-out"
    )]
    LockOut,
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
        /// Where to write it. An earlier backup there is replaced if nothing would be lost
        file: PathBuf,
        #[command(flatten)]
        force: Force,
    },
    /// Write your feed and chats as web pages and JSON, to read without Cordial
    #[command(after_help = "Example: cordial export ~/cordial-export")]
    Export {
        /// A new or empty folder. An earlier export there is replaced if nothing would be lost
        dir: PathBuf,
        #[command(flatten)]
        force: Force,
    },
    /// Verify every block, index and attachment
    #[command(after_help = "Example: cordial check --repair")]
    Check {
        /// Rebuild the indexes from the sound blocks, and let friends resupply the rest
        #[arg(long)]
        repair: bool,
    },
    /// Erase from the disk now what has been deleted or has disappeared. Otherwise that takes up to an hour
    #[command(after_help = "Example: cordial compact")]
    Compact,
    /// List the stores that a repair or a restore has set aside
    #[command(after_help = "Example: cordial set-aside")]
    SetAside {
        #[command(subcommand)]
        command: Option<set_aside::SetAside>,
    },
    /// Print what the node has logged lately, for a bug report. It holds no text, name, address or secret
    #[command(after_help = "Example: cordial log > log.txt")]
    Log,
}

#[derive(Debug, Subcommand)]
pub(super) enum PhraseCommand {
    /// Type it back, which erases it from your computers, or brings this one back after a lock-out
    #[command(after_help = "It is read from standard input.\n\nExample: cordial phrase confirm")]
    Confirm,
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
    /// Give a computer a name
    #[command(after_help = "Example: cordial devices name 8f14e45f Kitchen")]
    Name {
        /// Its name so far, its id, or the start of it
        device: String,
        /// What to call it
        name: String,
    },
    /// Say that a newly announced computer is yours
    #[command(after_help = "Example: cordial devices acknowledge 8f14e45f")]
    Acknowledge {
        /// Its name, its id, or the start of it
        device: String,
    },
}

#[derive(Serialize)]
struct Phrase<'a> {
    phrase: &'a str,
}

#[derive(Serialize)]
struct Owner {
    id: cordial_core::AgentId,
    #[serde(flatten)]
    custody: Custody,
}

#[derive(Serialize)]
struct Saved {
    path: String,
    bytes: u64,
}

/// Returns `home` with its passphrase, asking for that at the terminal if the key is locked and
/// `command` needs it. Most commands do not need it while a node is running.
pub(super) async fn unlocked(home: Home, command: Option<&Safety>) -> Result<Home, Error> {
    let needs_it = match command {
        _ if !home.is_locked() => false,
        Some(Safety::Restore { .. } | Safety::Log | Safety::SetAside { .. }) => false,
        Some(Safety::Phrase { .. } | Safety::LockOut | Safety::Passphrase(_)) => true,
        _ => !home.is_running().await,
    };
    // Without a terminal nobody can be asked. Opening the key then fails with advice on what to do.
    if needs_it && std::io::stderr().is_terminal() {
        return passphrase::ask_for(home, passphrase::prompt).await;
    }
    Ok(home)
}

impl Cli<'_> {
    pub(super) async fn safety(&self, command: Safety) -> Result<(), Error> {
        let (home, output) = (self.home, self.output);
        match command {
            Safety::Phrase { command: None } => {
                let phrase = home.phrase().await?;
                output.print(&Phrase { phrase: &phrase }, |it| numbered(it.phrase))?;
                // The advice goes to standard error, so that output saved to a file holds only the
                // phrase and `restore` can read it back.
                let advice = format!("{} Then type them back with `cordial phrase confirm`.", safety::KEEP_PHRASE);
                output.aside(&text::wrap(&advice, ["\n", ""]));
                Ok(())
            }
            Safety::Phrase { command: Some(PhraseCommand::Confirm) } => {
                let before = self.ask(Request::Custody).await?;
                let done = match before {
                    Custody { locked_out: true, .. } => safety::BACK,
                    Custody { has_phrase: true, .. } => safety::CONFIRMED,
                    _ => "That is your phrase.",
                };
                let custody = home.confirm_phrase(&input::phrase()?).await?;
                let is_anew = custody.last_lock_out != before.last_lock_out;
                self.print_custody(custody, if is_anew { safety::LOCK_OUT_MADE } else { done }).await
            }
            Safety::LockOut => {
                // Fail on a profile that cannot be opened before anyone types 24 words.
                self.ask(Request::Custody).await?;
                self.print_custody(home.lock_out(&input::phrase()?).await?, safety::LOCK_OUT_MADE).await
            }
            Safety::Compact => output.print(&output.busy("Compacting", self.ask(Request::Compact)).await?, |it| {
                let [before, after] = [it.before, it.after].map(words::size);
                format!("What was deleted is off the disk. The store took {before}, and takes {after}.")
            }),
            Safety::SetAside { command } => self.set_aside(command).await,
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
            Safety::Devices { command: Some(Devices::Name { device, name }) } => self.list(Request::NameDevice { device, name }, devices).await,
            Safety::Devices { command: Some(Devices::Acknowledge { device }) } => {
                self.print_custody(self.ask(Request::AcknowledgeDevice(device)).await?, "It is no longer announced.").await
            }
            Safety::Restore { from } => self.restore(from.as_deref()).await,
            Safety::Backup { file, force } => {
                let path = file.display().to_string();
                let backup = self
                    .with_client(async |client| client.forced(force.is_on).back_up(&file).await);
                let bytes = output.metered("Writing", &home.meter, backup).await?;
                output.print(&Saved { path, bytes }, |_| safety::BACKED_UP.into())
            }
            Safety::Export { dir, force } => {
                let export =
                    self.with_client(async |client| client.forced(force.is_on).export(&dir).await);
                output.print(&output.metered("Writing", &home.meter, export).await?, safety::exported)
            }
            Safety::Log => {
                let log = LogFile::of(home.path()).read()?;
                output.print(&serde_json::json!({ "log": log }), |_| log.trim_end().into())
            }
            Safety::Check { repair } => {
                let report = output.metered("Checking", &home.meter, home.check(repair)).await?;
                let blocks = words::count(report.blocks, "block");
                output.print(&report, |report| {
                    format!("Verified {blocks}. {}", safety::report(report))
                })?;
                if report.ok { Ok(()) } else { Err(Failure::CheckFailed.into()) }
            }
        }
    }

    async fn print_custody(&self, custody: Custody, done: &str) -> Result<(), Error> {
        let status = self.ask(Request::Status).await?;
        self.output.print(&Owner { id: status.id, custody }, |Owner { custody, .. }| {
            let unheard = safety::unheard(custody, &status);
            let paragraphs = [Some(done.into()), unheard].into_iter().flatten();
            paragraphs.map(|it| text::wrap(&it, ["", ""])).collect::<Vec<_>>().join("\n\n")
        })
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
        // Check the current passphrase first, so that nobody types a new one twice only to learn
        // that the current one was wrong.
        self.home.require_profile()?;
        self.home.unlock().await?;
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
