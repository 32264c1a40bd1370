//! Whether a message costs more for someone who is in many groups, and a roster change in a group that has had
//! many. The figures are the processor time of two linked nodes together.

use cordial::api::{Client, Request};
use cordial_core::GroupChange;
use cordial_core::view::{Chat, Member};

use crate::profile::{Node, two_friends};
use crate::{Result, seed};

const GROUPS: [usize; 2] = [130, 520];
const MESSAGES: u64 = 400;
const CHANGES_BEFORE: [usize; 2] = [100, 400];
const CHANGES: usize = 80;

pub(crate) async fn run() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let [(_, ann), (_, bob)] = two_friends(&scratch.path().join("groups")).await?;
    let (mut made, mut costs) = (0, Vec::new());
    for groups in GROUPS {
        for number in made..groups {
            // One person can bring another only so many groups.
            let (founder, member) = if number % 2 == 0 { (&ann, "Bob") } else { (&bob, "Ann") };
            found(&founder.client, &format!("Group {number}"), member).await?;
        }
        made = groups;
        let has_all = |chats: &Vec<Chat>| {
            chats.iter().filter(|it| it.name.starts_with("Group")).count() == groups
        };
        for node in [&ann, &bob] {
            node.client.until(Request::Chats, has_all).await?;
        }
        costs.push(
            cpu_millis([&ann, &bob], talk(&ann.client, &bob.client)).await? / MESSAGES as f64,
        );
    }
    print("a message, in", GROUPS, "groups", &costs);

    let [(_, ann), (_, bob)] = two_friends(&scratch.path().join("roster")).await?;
    found(&ann.client, "Family", "Bob").await?;
    bob.client
        .until(Request::Chats, |chats: &Vec<Chat>| chats.iter().any(|it| it.name == "Family"))
        .await?;
    let (mut made, mut costs) = (0, Vec::new());
    for before in CHANGES_BEFORE {
        change_roster(&ann.client, &bob.client, before - made).await?;
        let changing = change_roster(&ann.client, &bob.client, CHANGES);
        costs.push(cpu_millis([&ann, &bob], changing).await? / CHANGES as f64);
        made = before + CHANGES;
    }
    print("a roster change, after", CHANGES_BEFORE, "of them", &costs);
    Ok(())
}

fn print(what: &str, [few, many]: [usize; 2], unit: &str, costs: &[f64]) {
    println!(
        "{what} {few} and {many} {unit}: {:.2} and {:.2} ms, which is {:.2} times",
        costs[0],
        costs[1],
        costs[1] / costs[0]
    );
}

/// The processor time that `work` takes the `nodes`, from rest to rest.
async fn cpu_millis(nodes: [&Node; 2], work: impl Future<Output = Result<()>>) -> Result<f64> {
    let at_rest = async || -> Result<f64> {
        let (one, other) = tokio::join!(nodes[0].process.rest(), nodes[1].process.rest());
        one.and(other)?;
        Ok((nodes[0].process.cpu()? + nodes[1].process.cpu()?).as_secs_f64() * 1e3)
    };
    let before = at_rest().await?;
    work.await?;
    Ok(at_rest().await? - before)
}

async fn found(founder: &Client, name: &str, member: &str) -> Result<()> {
    let group = founder.ask(Request::CreateGroup { name: name.into(), public: false }).await?.id;
    founder.ask(Request::ChangeGroup { group, change: GroupChange::Add(member.into()) }).await?;
    Ok(())
}

async fn talk(ann: &Client, bob: &Client) -> Result<()> {
    let mut arrivals = bob.watch(None).await?;
    for text in (0..MESSAGES).map(seed::text) {
        ann.write(Request::Send {
            chat: "Group 0".into(),
            parent: None,
            message: text.as_str().into(),
        })
        .await?;
        assert_eq!(arrivals.next().await?.text, text);
    }
    Ok(())
}

/// Has Ann remove Bob and add him again, an even `count` of times in all, and waits until he has heard of each.
async fn change_roster(ann: &Client, bob: &Client, count: usize) -> Result<()> {
    for number in 0..count {
        let adds = number % 2 == 1;
        let change =
            if adds { GroupChange::Add("Bob".into()) } else { GroupChange::Remove("Bob".into()) };
        let group = ann.ask(Request::ChangeGroup { group: "Family".into(), change }).await?.id;
        bob.until(Request::Members(group), |it: &Vec<Member>| it.len() == 1 + usize::from(adds))
            .await?;
    }
    Ok(())
}
