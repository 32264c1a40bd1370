//! `cordial demo`: three real nodes on loopback, in a temporary folder.
//!
//! Ann and Bob are friends, and so are Bob and Cat. Each line of the story is told only once the
//! node concerned has shown it to be true.

mod pictures;

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use cordial_core::view::{Chat, Message, Person};
use cordial_core::{BlockId, Composition, GroupChange, Poll, ProfileChange};
use tempfile::TempDir;

use crate::api::{AttachProgress, Client, Error, Id, Request, Secrecy};
use crate::calls::Failure;
use crate::{Home, Session};

const LONGEST_STORY: Duration = Duration::from_secs(60);
const WHOLE_FEED: Request::Feed = Request::Feed { author: None, from: None, limit: 50 };
const RECIPE: [&str; 3] = [
    "My plum tart, in three steps. First, rub cold butter into the flour, and let the dough rest.",
    "Halve the plums, and stand them close together, cut side up.",
    "Bake for forty minutes. The sugar goes on afterwards, or it will be soup.",
];
const BOBS_RESPONSES: [&str; 3] = [
    "Got it, straight from your node to mine.",
    "That one arrived too. Still no server in sight.",
    "I am only a demo, but I read every word.",
];

pub(crate) struct Demo {
    ann: Character,
    bob: Character,
    cat: Character,
    folder: TempDir,
}

struct Character {
    home: Home,
    session: Session,
    client: Client,
}

impl Demo {
    /// Starts the nodes and plays the story, after which Bob responds to whatever Cat posts.
    pub(crate) async fn play(tell: impl Fn(&str)) -> Result<Self, Error> {
        let folder =
            TempDir::with_prefix("cordial-demo-").map_err(Error::io("make a temporary folder"))?;
        let demo = Self {
            ann: Character::start(&folder, "Ann", "Keeps an orchard.").await?,
            bob: Character::start(&folder, "Bob", "Bakes, mostly on Sundays.").await?,
            cat: Character::start(&folder, "Cat", "New in the village.").await?,
            folder,
        };
        tell("Ann, Bob and Cat each run a node on this computer, with no server between them.");
        let too_slow = |_| Error::from(Failure::DemoTimeout);
        tokio::time::timeout(LONGEST_STORY, demo.story(&tell)).await.map_err(too_slow)??;
        tokio::spawn(respond_to_posts(demo.bob.client.clone()));
        Ok(demo)
    }

    async fn story(&self, tell: impl Fn(&str)) -> Result<(), Error> {
        let Self { ann, bob, cat, .. } = self;
        bob.accept_invite_of(ann).await?;
        tell("Bob accepted Ann's invite. They are friends.");
        cat.accept_invite_of(bob).await?;
        tell("Cat accepted Bob's invite. They are friends; Ann and Cat are not.");

        let hello = cat.post("Hello! I have just moved in by the old mill.").await?;
        bob.receive(hello).await?;
        cat.receive(bob.respond(hello, "Welcome! Come round for coffee.").await?).await?;
        tell("Cat posted, and got Bob's response.");

        let recipe = Request::PostThread(RECIPE.map(Into::into).into());
        cat.receive(bob.client.write(recipe).await?).await?;
        let mut question = Composition::from("What shall I bake for Sunday?");
        question.poll =
            Some(Poll::new(["Plum tart", "Plum dumplings", "Anything but plums"], false));
        let poll = bob.client.write(Request::Post(vec![question])).await?;
        ann.receive(poll).await?;
        ann.client.write(Request::Vote { message: poll.to_string(), options: vec![1] }).await?;
        cat.receive(poll).await?;
        let has_a_vote = |it: &Message| it.poll.as_ref().is_some_and(|poll| poll.voters == 1);
        cat.client.until(Request::Message(poll.to_string()), |it| has_a_vote(it)).await?;
        tell("Bob posted a thread and a poll. Ann voted, and Cat sees her vote by way of Bob.");

        let mut ripe = Composition::from(
            "The plums are ripe. Bring a basket on Saturday, and take all you can carry.",
        );
        for (original, alt) in pictures::of_the_orchard()? {
            let mut picture =
                ann.client.attach(original, Secrecy::Public, AttachProgress::default()).await?;
            picture.alt = alt.into();
            ripe.attachments.push(picture);
        }
        let plums = ann.client.write(Request::Post(vec![ripe])).await?;
        bob.receive(plums).await?;
        let at_cat = cat.client.ask(Request::Thread(plums.to_string())).await;
        let cat_has = if at_cat.is_ok() { "has it too" } else { "does not" };
        tell(&format!("Ann posted. Bob has it; Cat, who does not follow Ann, {cat_has}."));
        ann.receive(bob.respond(plums, "I will bring a ladder, and a tart the day after.").await?)
            .await?;
        tell("Bob responded, and Ann has his response.");
        bob.client.write(Request::Echo(plums.to_string())).await?;
        let seen = cat.receive(plums).await?;
        tell(&format!("Bob reposted it. Now Cat has it too, signed by {}.", seen.name));

        let Id { id: group } = bob
            .client
            .ask(Request::CreateGroup { name: "Plum pickers".into(), public: false })
            .await?;
        for friend in ["Ann", "Cat"] {
            let (group, change) = (group.clone(), GroupChange::Add(friend.into()));
            bob.client.ask(Request::ChangeGroup { group, change }).await?;
        }
        let send =
            |text: &str| Request::Send { chat: group.clone(), parent: None, message: text.into() };
        ann.receive(bob.client.write(send("What time on Saturday?")).await?).await?;
        ann.client.until(Request::Chats, |chats: &Vec<Chat>| !chats.is_empty()).await?;
        cat.receive(ann.client.write(send("Ten. The gate sticks, so give it a shove.")).await?)
            .await?;
        tell("Bob made a private group of the three. Ann wrote in it, and Cat can read that.");
        Ok(())
    }

    /// The profile to open a window on.
    pub(crate) fn home(&self) -> Home {
        self.cat.home.clone()
    }

    pub(crate) async fn feed(&self) -> Result<Vec<Message>, Error> {
        Ok(self.cat.client.ask(WHOLE_FEED).await?.messages)
    }

    pub(crate) async fn end(self) -> Result<(), Error> {
        tokio::try_join!(
            self.ann.session.close(),
            self.bob.session.close(),
            self.cat.session.close()
        )?;
        self.folder.close().map_err(Error::io("remove the demo's folder"))
    }
}

impl Character {
    async fn start(folder: &TempDir, name: &str, about: &str) -> Result<Self, Error> {
        let home =
            Home::new(folder.path().join(name), Some(SocketAddr::from((Ipv4Addr::LOCALHOST, 0))));
        home.init(name).await?;
        // Nobody will want these profiles back, so the window need not ask for their phrases to be kept.
        home.confirm_phrase(&home.phrase().await?).await?;
        let session = home.go_online().await?;
        let client = session.client();
        client.ask(Request::SetProfile(ProfileChange::about(about))).await?;
        Ok(Self { home, session, client })
    }

    async fn accept_invite_of(&self, inviter: &Self) -> Result<(), Error> {
        let invitation = inviter.client.ask(Request::usual_invite()).await?;
        let accepted = self.client.ask(Request::Accept(invitation.code)).await?;
        let inviter = Request::Person(accepted.person.id.to_string());
        self.client.until(inviter, |inviter: &Person| inviter.follows_me).await.map(drop)
    }

    async fn post(&self, text: &str) -> Result<BlockId, Error> {
        self.client.write(Request::Post(vec![text.into()])).await
    }

    async fn respond(&self, parent: BlockId, text: &str) -> Result<BlockId, Error> {
        self.client
            .write(Request::Respond { parent: parent.to_string(), message: text.into() })
            .await
    }

    async fn receive(&self, id: BlockId) -> Result<Message, Error> {
        let mut watch = self.client.watch(Some(0)).await?;
        loop {
            match watch.next().await? {
                message if message.id == id => return Ok(message),
                _ => {}
            }
        }
    }
}

/// Has Bob respond to each new post by someone else, until his node stops.
async fn respond_to_posts(bob: Client) -> Result<(), Error> {
    let mut watch = bob.watch(None).await?;
    for text in BOBS_RESPONSES.into_iter().cycle() {
        let mut post = watch.next().await?;
        while post.mine || post.parent.is_some() {
            post = watch.next().await?;
        }
        bob.write(Request::Respond { parent: post.id.to_string(), message: text.into() }).await?;
    }
    Ok(())
}
