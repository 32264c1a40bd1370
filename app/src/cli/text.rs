//! The command line's output for people.

use std::collections::HashMap;

use cordial_core::Settings;
use cordial_core::view::{Delivery, FriendRequest, Invite, Message, Pending, Person};

use crate::api::{Accepted, Id, Invitation, Status};
use crate::words;

/// Enough of an id to be unique among millions, and so to be given as an argument.
const SHORT_ID: usize = 12;
const DEEPEST_INDENT: usize = 8;

pub(super) fn short(id: &impl ToString) -> String {
    id.to_string().chars().take(SHORT_ID).collect()
}

fn list<T>(items: &[T], between: &str, if_empty: &str, line: impl FnMut(&T) -> String) -> String {
    if items.is_empty() {
        if_empty.to_owned()
    } else {
        items.iter().map(line).collect::<Vec<_>>().join(between)
    }
}

pub(super) fn welcome(id: &Id) -> String {
    format!(
        "Your profile is ready. Your id is {}\nNext: `cordial invite` makes a code to send to a friend.",
        id.id
    )
}

pub(super) fn status(status: &Status) -> String {
    let Status { name, id, device, posts, blocks, traffic, .. } = status;
    let mut lines = vec![
        format!("name     {name}"),
        format!("id       {id}"),
        format!("device   {device}"),
        format!("network  {}", words::reachability(status.reachability)),
        format!("holds    {}, in {}", words::count(*posts, "post"), words::count(*blocks, "block")),
    ];
    if let Some(listen) = status.listen {
        lines.push(format!("listen   {listen}"));
        lines.push(format!("online   {}", words::count(status.online, "friend")));
        lines.push(format!(
            "traffic  {} bytes sent, {} received",
            traffic.bytes_sent, traffic.bytes_received
        ));
    }
    if status.requests > 0 {
        lines.push(format!(
            "\n{}: see `cordial requests list`.",
            words::count(status.requests, "friend request")
        ));
    }
    lines.extend(status.clock_skew.map(|skew| format!("\n{}", words::clock_warning(skew))));
    lines.join("\n")
}

pub(super) fn settings(settings: &Settings) -> String {
    let address = |address: &Option<String>| address.clone().unwrap_or_else(|| "unset".into());
    [
        format!("echo-responses  {}", settings.echo_responses),
        format!("always-on       {}", settings.always_on),
        format!("public-address  {}", address(&settings.public_address)),
        format!("stun            {}", address(&settings.stun)),
    ]
    .join("\n")
}

pub(super) fn invitation(invitation: &Invitation) -> String {
    let (until, id) = (words::full_time(invitation.expires), short(&invitation.id));
    format!(
        "{}\n\nSend this to your friend, privately. It works until {until},\nunless you run `cordial invite revoke {id}`.",
        invitation.code
    )
}

pub(super) fn invites(invites: &[Invite]) -> String {
    list(invites, "\n", "No invite is open. `cordial invite` makes one.", |invite| {
        let (id, until) = (short(&invite.id), words::full_time(invite.expires));
        format!("{id}  used {} of {}, until {until}", invite.used_by.len(), invite.uses)
    })
}

pub(super) fn accepted(accepted: &Accepted, running: bool) -> String {
    let Accepted { person, reply } = accepted;
    let name = &person.label;
    match person.pending {
        None => format!("You and {name} are friends."),
        Some(Pending::Connecting) => {
            let when = if running {
                "when they can be reached"
            } else {
                "once you start Cordial or `cordial serve`"
            };
            format!(
                "You follow {name}. The rest happens by itself {when}.\n\
                 If it does not, and they have accepted no code of yours, send them this one:\n\n{reply}"
            )
        }
        Some(_) => format!("You follow {name}. {}", words::standing(person)),
    }
}

pub(super) fn waiting(Accepted { person, reply }: &Accepted) -> String {
    format!(
        "Waiting for {} to answer. Ctrl+C is safe: it finishes by itself later.\n\
         If they cannot be reached, send them this reply code to accept:\n\n{reply}\n",
        person.label
    )
}

pub(super) fn requests(requests: &[FriendRequest]) -> String {
    list(requests, "\n", "Nobody is asking to be friends.", |request| {
        format!("{}  {}", short(&request.id), words::request(request))
    })
}

pub(super) fn people(people: &[Person]) -> String {
    list(people, "\n", "Nobody yet. `cordial invite` makes a code to send to a friend.", |person| {
        let presence = if person.connected { "online " } else { "offline" };
        let line = format!(
            "{}  {presence}  {}: {}",
            short(&person.id),
            person.label,
            words::standing(person)
        );
        words::fork_warning(person).map_or(line.clone(), |warning| format!("{line}\n    {warning}"))
    })
}

pub(super) fn feed(messages: &[Message]) -> String {
    list(messages, "\n\n", "Nothing here yet. `cordial post TEXT` writes a post.", |m| {
        message(m, 0)
    })
}

pub(super) fn thread(messages: &[Message]) -> String {
    let mut depths = HashMap::new();
    list(messages, "\n\n", "", |m| {
        let depth = m.parent.and_then(|parent| depths.get(&parent)).map_or(0, |depth| depth + 1);
        depths.insert(m.id, depth);
        message(m, depth)
    })
}

/// The text is set in behind a bar, so that no line of it can pass for a heading of ours.
pub(super) fn message(message: &Message, depth: usize) -> String {
    let mut heading =
        vec![message.label.clone(), words::full_time(message.time), short(&message.id)];
    heading.extend(words::responding_to(message).filter(|_| depth == 0));
    heading.extend(words::reposted_by(message));
    heading
        .extend((message.delivery == Some(Delivery::Queued)).then(|| "not delivered yet".into()));
    let indent = "  ".repeat(depth.min(DEEPEST_INDENT));
    let text = message.text.lines().map(|line| format!("\n{indent}│ {line}"));
    format!("{indent}{}{}", heading.join(" · "), text.collect::<String>())
}
