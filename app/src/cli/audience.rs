//! The commands about an audience: follow links, followers and profiles.

use std::time::Duration;

use clap::Subcommand;
use cordial_core::view::Profile;

use super::context::Cli;
use super::flags::Qr;
use super::{message_text, text};
use crate::api::{Client, Error, Request};
use crate::words::{self, audience};

#[derive(Debug, clap::Args)]
pub(super) struct Followers {
    /// Those whom you have removed
    #[arg(long)]
    removed: bool,
    #[command(subcommand)]
    change: Option<Change>,
}

#[derive(Debug, Subcommand)]
enum Change {
    /// Stop sending someone your posts, and taking their replies
    #[command(after_help = "Example: cordial followers remove Eve")]
    Remove {
        /// Their name, their id, or the start of it
        id: String,
        /// Let them follow you again
        #[arg(long)]
        undo: bool,
    },
}

impl Cli<'_> {
    pub(super) async fn followers(
        &self,
        Followers { removed, change }: Followers,
    ) -> Result<(), Error> {
        match change {
            Some(Change::Remove { id, undo }) => {
                let done = match undo {
                    true => "They can follow you again.".into(),
                    false => text::wrap(&format!("Removed. {}", audience::REMOVED), ["", ""]),
                };
                self.confirm(Request::RemoveFollower { person: id, removed: !undo }, &done).await
            }
            None if removed => {
                self.list(Request::RemovedFollowers, |it| text::people(it, "Nobody is removed."))
                    .await
            }
            None => {
                let none =
                    "Nobody follows you yet. `cordial invite --follow` makes a link for anyone.";
                self.list(Request::Followers, |people| text::people(people, none)).await
            }
        }
    }

    pub(super) async fn follow_link(
        &self,
        via: Option<String>,
        lifetime: Option<Duration>,
        qr: Qr,
    ) -> Result<(), Error> {
        let host = match &via {
            Some(given) => Some(self.ask(Request::Person(given.clone())).await?.label),
            None => None,
        };
        self.make_code(Request::InviteFollowers { lifetime, via }, qr, |link, _| {
            let usage = format!(
                "Put this follow link wherever you like. It works {} (`cordial invite revoke {}`).",
                words::until(link.expires),
                text::short(&link.id)
            );
            let caveat = audience::link_caveat(link.reachability).map(Into::into);
            let remarks =
                [usage, audience::revealed(host.as_deref()), audience::FIXED_ADDRESS.into()]
                    .into_iter()
                    .chain(caveat);
            remarks.fold(link.code.clone(), |all, it| all + "\n\n" + &text::wrap(&it, ["", ""]))
        })
        .await
    }

    pub(super) async fn profile(&self, given: Option<String>) -> Result<(), Error> {
        let find = async |client: &Client| {
            let me = client.ask(Request::Status).await?.id;
            Ok((client.ask(Request::Profile(given.unwrap_or(me.to_string()))).await?, me))
        };
        let (profile, me) = self.with_client(find).await?;
        self.output.print(&profile, |profile| describe(profile, profile.person.id == me))
    }
}

fn describe(profile: &Profile, is_me: bool) -> String {
    let Profile { person, pinned, .. } = profile;
    let relationship = if is_me { "This is you".into() } else { words::relationship(person) };
    let mut lines = vec![format!("{}: {relationship}", person.label), person.id.to_string()];
    lines.extend(person.about.lines().map(|line| format!("│ {line}")));
    let counts: Vec<_> = audience::counts(profile).into_iter().flatten().collect();
    lines.extend((!counts.is_empty()).then(|| counts.join(" · ")));
    lines.extend(audience::uncarried(person).map(|advice| text::wrap(&advice, ["", ""])));
    lines.extend(audience::out_of_reach(person).map(|advice| text::wrap(advice, ["", ""])));
    lines.extend(pinned.as_ref().map(|post| format!("\n{}", message_text::message(post, 0))));
    lines.join("\n")
}
