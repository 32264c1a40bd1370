//! The commands for the stores that a repair or a restore has set aside.

use std::path::PathBuf;

use clap::Subcommand;
use cordial_storage::SetAside as Store;
use serde::Serialize;

use super::context::Cli;
use super::{input, text};
use crate::api::Error;
use crate::words;

#[derive(Debug, Subcommand)]
pub(super) enum SetAside {
    /// Make a profile of one in a new folder, to look into. It reads your recovery phrase from standard input
    #[command(after_help = "Example: cordial set-aside open 1 ~/old-profile")]
    Open {
        /// Its name or its number
        store: String,
        /// A new or empty folder
        dir: PathBuf,
    },
    /// Delete one for good
    #[command(after_help = "Example: cordial set-aside delete 1")]
    Delete {
        /// Its name or its number
        store: String,
    },
}

#[derive(Serialize)]
struct Listed {
    name: String,
    bytes: u64,
}

impl Cli<'_> {
    pub(super) async fn set_aside(&self, command: Option<SetAside>) -> Result<(), Error> {
        let home = self.home;
        home.require_profile()?;
        let mut done = String::new();
        match command {
            Some(SetAside::Open { store, dir }) => {
                let name = Store::named(home.path(), &store)?.name();
                self.output
                    .busy("Opening", home.open_set_aside(&name, &input::phrase()?, &dir))
                    .await?;
                let path = dir.display().to_string();
                return self.output.print(&serde_json::json!({ "path": path }), |_| {
                    format!("Opened. With --home {path}, `cordial check --repair` and then `cordial export` give what can be read.")
                });
            }
            Some(SetAside::Delete { store }) => {
                let store = Store::named(home.path(), &store)?;
                done = format!("Deleted {}. What is left:\n", store.name());
                store.delete()?;
            }
            None => {}
        }
        let listed = |store: &Store| Listed { name: store.name(), bytes: store.bytes() };
        self.output.print(&Vec::from_iter(Store::all(home.path())?.iter().map(listed)), |all| {
            done + &text::list(all, "\n", "No store is set aside.", |it| {
                format!("{}  {}", it.name, words::size(it.bytes))
            })
        })
    }
}
