//! Handing each frame to the feature that it is for.

use super::Engine;
use crate::format::block::Block;
use crate::format::id::{BlockId, SpaceId, Topic};
use crate::format::io::LinkId;
use crate::format::wire::{Channel, Frame, GroupFrame, TopicState};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::sync::{Origin, PageSummary};
use crate::peers::friendship::{self, referrals};
use crate::peers::links::Sender;
use crate::peers::{joining, late_deletes, lock_outs, marks, member_sync, readers};
use crate::state::{Context, history};

impl Engine {
    pub(super) fn received(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        channel: Channel,
        frame: Frame<Block>,
    ) -> StoreResult<()> {
        let Self { links, replication, dialling, gossip, .. } = self;
        if let Frame::LockOuts(news) = frame {
            return lock_outs::on_news(cx, links.get(link), news);
        }
        let Some(known) = links.get(link) else { return Ok(()) };
        let from @ Sender { agent, .. } =
            Sender { link, agent: known.agent, address: known.address };
        replication.count(channel, &frame);
        match frame {
            Frame::Group(space, GroupFrame::Deletes(deletes)) => {
                late_deletes::on_deletes(cx, from, space, &deletes)
            }
            Frame::Group(space, GroupFrame::DeletesTaken(ids)) => {
                self.deletes_taken(cx, from, space, &ids)
            }
            _ if known.is_shunned => Ok(()),
            Frame::Hello(hello) => self.greeted(cx, from, hello),
            _ if !known.is_established() => Ok(()),
            Frame::Knock(knock) => friendship::on_knock(cx, from, (knock, known.root())),
            Frame::Answer(answer) => friendship::on_answer(cx, agent, answer),
            Frame::Referrals(askers) => referrals::on_frame(cx, agent, askers),
            Frame::Disclosure(topics) => {
                self.mail.on_disclosure(cx, agent, &topics)?;
                let is_of_ours =
                    |it: &TopicState| it.topic.author == cx.me && it.topic.space.is_sealed();
                if topics.iter().any(is_of_ours) {
                    // They can take a delete only once they have its message.
                    late_deletes::offer(cx, link, agent)?;
                }
                replication.sync.on_disclosure(cx, link, topics)?;
                if replication.sync.takes_foreword(link, Topic::public(cx.me)) {
                    // They may have our chain from someone who lacks our follow of them.
                    let blocks = history::foreword(&cx.txn, cx.me, agent)?;
                    cx.send(link, Channel::Backlog, Frame::Foreword(blocks));
                }
                self.dispatcher.on_disclosure(cx, &replication.sync, (link, agent))?;
                friendship::check_pending_unfollow(cx, &replication.sync, link, agent)
            }
            Frame::Fetch(id, chain, wanted) => {
                let foreword = |txn: &Txn<'_>| history::foreword(txn, chain.topic.author, agent);
                replication.sync.on_fetch(cx, link, (id, chain, wanted), foreword)
            }
            Frame::Blocks(parcels) => replication.take(cx, Origin::Pushed(link), parcels),
            Frame::Foreword(blocks) => replication.take_foreword(cx, link, &blocks),
            Frame::Page(id, parcels) => {
                let page = PageSummary::of(&parcels);
                replication.take_page(cx, from, id, parcels)?;
                // Whom to ask for the next page depends on what this page brought, so that is
                // routed first.
                self.spread(cx)?;
                self.replication.sync.on_page(cx, link, id, page)
            }
            Frame::Group(space, frame) => self.received_for_group(cx, from, space, frame),
            Frame::Editions { editions, asks } => gossip.on_editions(cx, from, &editions, asks),
            Frame::Addresses(blocks) => gossip.on_blocks(cx, links, dialling, from, blocks),
            Frame::Mail(mail) => self.mail.on_frame(cx, links, replication, from, mail),
            Frame::Path(frame) => self.paths.on_frame(cx, links, dialling, gossip, from, frame),
            Frame::File(frame) => self.files.on_frame(cx, links, from, frame),
            Frame::Reader(frame) => readers::on_frame(cx, links, dialling, from, frame),
            Frame::Dispatch(frame) => self.dispatcher.on_frame(cx, links, from, frame),
            Frame::Notes(notes) if agent == cx.me => {
                self.snapshots.merge_notes(cx, dialling, &notes)
            }
            Frame::Heard(generation, holdings) => {
                self.lock_outs.on_heard(cx, (link, agent), generation, holdings)
            }
            Frame::Notes(_) | Frame::LockOuts(_) | Frame::Unknown => Ok(()),
            Frame::RecoverySnapshot(frame) => {
                self.snapshots.on_frame(cx, links, dialling, from, frame)
            }
        }
    }

    fn received_for_group(
        &mut self,
        cx: &mut Context<'_>,
        from: Sender,
        space: SpaceId,
        frame: GroupFrame<Block>,
    ) -> StoreResult<()> {
        match frame {
            GroupFrame::Join { token, consent, profile } => {
                joining::on_request(cx, from, space, (token, consent, profile))
            }
            GroupFrame::Answer(answer) => joining::on_answer(cx, from.agent, space, answer),
            GroupFrame::MembershipClaim { both_members, asks, landmarks } => self
                .member_sync
                .on_claim(cx, &mut self.gossip, from, space, (both_members, asks, &landmarks)),
            GroupFrame::RosterChanges(roster_changes) => {
                member_sync::on_roster_changes(cx, &self.replication, from, space, &roster_changes)
            }
            GroupFrame::Lacks(ids) => self.member_sync.on_lacks(cx, from, space, &ids),
            GroupFrame::Keys(wraps) => member_sync::on_keys(cx, space, &wraps),
            GroupFrame::Unnamed(people) => member_sync::on_unnamed(cx, from, space, people),
            GroupFrame::Profiles(blocks) => {
                member_sync::on_profiles(cx, from.agent, space, &blocks)
            }
            GroupFrame::Marks(sealed) => marks::on_marks(cx, self.ways(), from, space, sealed),
            GroupFrame::MarksTaken(labels) => marks::on_taken(cx, from.agent, space, &labels),
            GroupFrame::Typing => self.typing.on_frame(cx, from.agent, space),
            // These need no hello, and have been routed already.
            GroupFrame::Deletes(_) | GroupFrame::DeletesTaken(_) => Ok(()),
        }
    }

    /// Once our last delete has been taken, hangs up on those whom we kept a link with for it.
    fn deletes_taken(
        &mut self,
        cx: &mut Context<'_>,
        from: Sender,
        space: SpaceId,
        ids: &[BlockId],
    ) -> StoreResult<()> {
        late_deletes::on_taken(cx, from.agent, space, ids)?;
        self.dialling.consider_parting(cx);
        if self.links.get(from.link).is_some_and(|link| link.is_shunned)
            && !late_deletes::are_owed_to(cx, from.agent)?
        {
            self.links.close(cx, from.link);
        }
        Ok(())
    }
}
