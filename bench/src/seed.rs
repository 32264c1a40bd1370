//! Builds and caches the profile of a friend who holds every post. Each author writes in a profile
//! of their own, and then syncs with that friend.

use std::fs;
use std::path::Path;

use cordial::api::{Request, Status};

use crate::profile::{Profile, invite};
use crate::{Result, Work};

/// The authors take this many turns, so that their posts are mixed in time.
const TURNS: u64 = 100;

const WORDS: &str = "a and at by for from in is it my of on our so the to we with apple autumn bell boat candle cloud cousin \
    dinner fence field harbour holiday jam kettle ladder lamp meadow orchard parcel pear plum porch school snow soup \
    station summer supper table train village asked baked carried fixed kept laughed lost picked sang slept waited";

pub(crate) struct Seed {
    pub(crate) friend: Profile,
    pub(crate) authors: Vec<String>,
    pub(crate) posts: u64,
}

/// The text of post `number`: 140 bytes, the same in every run.
pub(crate) fn text(number: u64) -> String {
    let (words, mut state): (Vec<_>, _) = (WORDS.split(' ').collect(), number);
    let mut text = format!("n{number}n");
    while text.len() < 140 {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        text = text + " " + words[(state >> 33) as usize % words.len()];
    }
    format!("{}.", &text[..139])
}

impl Seed {
    pub(crate) async fn get(cache: &Path, work: Work) -> Result<Self> {
        let folder = cache.join(format!("cordial-{}-{}", work.posts, work.authors));
        let (friend, list) = (Profile::at(folder.join("friend")), folder.join("authors"));
        if !list.exists() {
            eprintln!("Writing {} posts", work.posts);
            let _ = fs::remove_dir_all(&folder);
            fs::write(&list, fill(&friend, work).await?.join("\n"))?;
        }
        let authors = fs::read_to_string(list)?.lines().map(String::from).collect();
        Ok(Self { friend, authors, posts: work.posts })
    }
}

/// Has the authors write their posts and sync them to `friend`, and returns the authors' ids.
async fn fill(friend: &Profile, Work { posts, authors }: Work) -> Result<Vec<String>> {
    let (scratch, mut ids, mut writers) = (tempfile::tempdir()?, Vec::new(), Vec::new());
    for author in 0..authors {
        let Profile(home) = Profile::at(scratch.path().join(author.to_string()));
        ids.push(home.init(&format!("Author {author}")).await?.id);
        writers.push((home.open().await?, home));
    }
    let at_once = posts.div_ceil(authors * TURNS);
    for (first, (session, _)) in (0..posts).step_by(at_once as usize).zip(writers.iter().cycle()) {
        let texts = (first..posts.min(first + at_once)).map(|number| text(number).as_str().into());
        session.client().ask(Request::Post(texts.collect())).await?;
    }

    friend.0.init("Friend").await?;
    let (collector, mut collected) = (friend.0.go_online().await?, 0);
    for (session, home) in writers {
        session.close().await?;
        let (author, friend) = (home.go_online().await?, collector.client());
        collected += author.client().ask(Request::Status).await?.posts;
        author.client().ask(invite(&friend).await?).await?;
        friend.until(Request::Status, |it: &Status| it.posts == collected).await?;
        author.close().await?;
    }
    collector.client().until(Request::Status, |it: &Status| it.unverified == 0).await?;
    collector.close().await?;
    Ok(ids)
}
