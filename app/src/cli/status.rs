//! The `status` command: who one is, how one can be reached, and why any friend is not linked.

use cordial_core::view::{Custody, Person};
use cordial_storage::SetAside;

use super::context::Cli;
use super::text::wrap;
use crate::api::{Client, Error, Request, Status};
use crate::words::{self, network};

const LABEL_WIDTH: usize = 9;

/// The JSON output: the fields of the status and of the key's custody, plus the people with whom a link is expected but
/// missing.
#[derive(serde::Serialize)]
struct Report {
    #[serde(flatten)]
    status: Status,
    #[serde(flatten)]
    custody: Custody,
    unlinked: Vec<Person>,
    set_aside: bool,
}

impl Cli<'_> {
    pub(super) async fn status(&self) -> Result<(), Error> {
        let report = async |client: &Client| {
            let status = client.ask(Request::Status).await?;
            let mut unlinked = client.ask(Request::People).await?;
            unlinked.retain(words::is_unexpectedly_offline);
            let (custody, set_aside) =
                (client.ask(Request::Custody).await?, !SetAside::all(self.home.path())?.is_empty());
            Ok(Report { status, custody, unlinked, set_aside })
        };
        self.output.print(&self.with_client(report).await?, text)
    }
}

fn text(Report { status, custody, unlinked, set_aside }: &Report) -> String {
    let Status { name, id, device, posts, blocks, traffic, .. } = status;
    let mut lines = vec![
        entry("name", name),
        entry("id", &id.to_string()),
        entry("device", &device.to_string()),
        entry(
            "holds",
            &format!("{}, in {}", words::count(*posts, "post"), words::count(*blocks, "block")),
        ),
    ];
    if status.unverified > 0 {
        lines.push(entry(
            "",
            &format!("{} still to be checked", words::count(status.unverified, "signature")),
        ));
    }
    if status.carrying > 0 {
        let envelopes = words::count(status.carrying, "sealed envelope");
        lines.push(entry("carries", &format!("{envelopes} for friends")));
    }
    lines.push(entry("network", network::reachability(status.reachability)));
    lines.push(entry("", &network::explanation(status)));
    if let Some(listen) = status.listen {
        lines.push(entry("listen", &listen.to_string()));
        let found = &status.network;
        lines
            .extend(found.addresses.iter().map(|own| entry("address", &network::own_address(own))));
        lines.push(entry("router", &network::mapping(found.mapping)));
        lines.extend(network::stun(found.stun).map(|stun| entry("stun", &stun)));
        lines.push(entry("nearby", network::discovery(found.discovery)));
        let (sent, received) = (traffic.bytes_sent, traffic.bytes_received);
        lines.push(entry("traffic", &format!("{sent} bytes sent, {received} received")));
        lines.push(entry("online", &words::count(status.online, "friend")));
        lines.extend(status.catch_up.map(|it| entry("", &network::catching_up(it))));
    }
    for (person, absence) in unlinked.iter().filter_map(|it| Some((it, it.absence.as_ref()?))) {
        lines.push(format!(
            "\n{} · {}",
            person.label,
            network::last_seen(person, words::full_time)
        ));
        let (why, help) = network::absence(person, absence);
        let details = [Some(why), network::tried(absence), help].into_iter().flatten();
        lines.extend(details.map(|detail| entry("", &detail)));
    }
    if status.requests > 0 {
        let requests = words::count(status.requests, "request");
        lines.push(format!("\n{requests}: see `cordial requests list`."));
    }
    lines.extend(unanswered_deals(status).map(|it| format!("\n{it}")));
    lines.extend(status.restoring.then(|| format!("\n{}", words::safety::RESTORING)));
    lines.extend(words::safety::sync_warnings(status).map(|it| format!("\n{it}")));
    lines.extend(status.clock_skew.map(|skew| format!("\n{}", words::clock_warning(skew))));
    let reminder = custody.has_phrase.then(|| "Your recovery phrase is still on this computer. Write it down from `cordial phrase`, and type it back with `cordial phrase confirm`.".into());
    let set_aside =
        set_aside.then(|| format!("{} See `cordial set-aside`.", words::safety::SET_ASIDE));
    lines.extend(
        about_the_key(custody, status)
            .chain(reminder)
            .chain(set_aside)
            .map(|it| wrap(&it, ["\n", ""])),
    );
    lines.join("\n")
}

/// What the person has to know of lock-outs, and of computers that have come into use.
pub(super) fn about_the_key<'a>(
    custody: &'a Custody,
    status: &Status,
) -> impl Iterator<Item = String> + use<'a> {
    let locked_out = custody
        .locked_out
        .then(|| format!("{} Run `cordial phrase confirm`.", words::safety::LOCKED_OUT));
    let sightings = custody.sightings.iter().map(|it| {
        let news = words::safety::sighting(it);
        format!("{news} If that was you, run `cordial devices acknowledge {}`. If not, run `cordial lock-out`.", it.device)
    });
    locked_out.into_iter().chain(sightings).chain(words::safety::unheard(custody, status))
}

pub(super) fn unanswered_deals(status: &Status) -> Option<String> {
    let deals = (status.deals > 0).then(|| words::count(status.deals, "deal"))?;
    Some(format!("{deals} in coins to answer: see `cordial coins balance`."))
}

/// `text` in a column beside `label`.
fn entry(label: &str, text: &str) -> String {
    wrap(text, [&format!("{label:LABEL_WIDTH$}"), &" ".repeat(LABEL_WIDTH)])
}
