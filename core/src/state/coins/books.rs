//! The tables that hold deals and accounts. Both are sealed on disk, like the entries from which
//! they are computed.

use std::collections::BTreeSet;

use bytes::Bytes;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use super::account::{Account, AccountId, Sums};
use super::deal::{Deal, DealId, Obligation};
use crate::format::body::coins::Term;
use crate::format::body::stub::Stub;
use crate::format::codec;
use crate::format::id::{AgentId, DealKey, Prefix};
use crate::format::identity::Identity;
use crate::format::seal::Secret;
use crate::format::view::{Cursor, DealState, Place};
use crate::format::wire::Signature;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::Context;

const DEALS: Sealed<DealId, Deal> = Sealed::new(Tag::Deals);
const ACCOUNTS: Sealed<AccountId, Account> = Sealed::new(Tag::Accounts);
/// The present term of our own ledger.
const KEEPER: Table<(), Term> = Table::new(Tag::Keeper);
/// The signature of each debit's stub, by account and turn. A sound ledger has one debit in each
/// turn.
const TURNS: Table<(AccountId, u64, DealKey), Signature> = Table::new(Tag::Turns);
/// The entries that we have to write, by the friend in whose chat each goes, oldest first.
const OBLIGATIONS: Table<(AgentId, Obligation, Place, DealId), ()> = Table::new(Tag::Obligations);
/// Every deal that can be shown, newest first.
const HISTORY: Table<(Place, DealId), ()> = Table::new(Tag::DealHistory);
/// The deals that are offered or waiting, by who began them and then newest first.
const OPEN: Table<(AgentId, Place, DealId), ()> = Table::new(Tag::OpenDeals);

fn reversed(Cursor(rank, seq): Cursor) -> Cursor {
    Cursor(!rank, !seq)
}

/// A table whose values are sealed. A value always seals to the same bytes, so a check of the store
/// can compare it with a rebuilt one.
struct Sealed<K, V>(Tag, Table<K, Bytes>, std::marker::PhantomData<fn() -> V>);

impl<K: Serialize + DeserializeOwned, V: Serialize + DeserializeOwned + Default> Sealed<K, V> {
    const fn new(tag: Tag) -> Self {
        Self(tag, Table::new(tag), std::marker::PhantomData)
    }

    fn get(&self, txn: &Txn<'_>, identity: &Identity, key: &K) -> StoreResult<V> {
        let sealed = self.1.get(txn, key)?;
        sealed.map_or_else(|| Ok(V::default()), |sealed| self.open(identity, key, &sealed))
    }

    fn open(&self, identity: &Identity, key: &K, sealed: &[u8]) -> StoreResult<V> {
        let plain = Secret::for_disk(identity).open(&self.0.key(key), sealed);
        plain.and_then(|plain| codec::decode(&plain)).ok_or_else(|| self.0.damaged())
    }

    fn put(&self, cx: &mut Context<'_>, key: &K, value: &V) {
        let plain = Zeroizing::new(codec::encode(value));
        let sealed = Secret::for_disk(&cx.identity).seal_repeatably(&self.0.key(key), &plain);
        self.1.put(&mut cx.txn, key, &sealed);
    }
}

/// Read access to the deals and accounts.
#[derive(Clone, Copy)]
pub(crate) struct Books<'a> {
    pub(crate) txn: &'a Txn<'a>,
    pub(crate) identity: &'a Identity,
}

impl<'a> Books<'a> {
    pub(crate) fn of(cx: &'a Context<'_>) -> Self {
        Self { txn: &cx.txn, identity: &cx.identity }
    }

    pub(crate) fn deal(self, id: DealId) -> StoreResult<Deal> {
        DEALS.get(self.txn, self.identity, &id)
    }

    /// The offers whose keys begin with `prefix`.
    pub(crate) fn offers(self, prefix: Prefix) -> StoreResult<Vec<(DealId, Deal)>> {
        let mut offers = Vec::new();
        for entry in DEALS.1.scan_to_end(self.txn, prefix.lowest) {
            let (id, sealed) = entry?;
            if !prefix.matches(id.key.as_bytes()) {
                break;
            }
            let deal = DEALS.open(self.identity, &id, &sealed)?;
            offers.extend(deal.offer.is_some().then_some((id, deal)));
        }
        Ok(offers)
    }

    pub(crate) fn account(self, issuer: AgentId, holder: AgentId) -> StoreResult<Account> {
        ACCOUNTS.get(self.txn, self.identity, &AccountId { issuer, holder })
    }

    pub(crate) fn has_account(self, issuer: AgentId, holder: AgentId) -> StoreResult<bool> {
        ACCOUNTS.1.contains(self.txn, &AccountId { issuer, holder })
    }

    /// Every account. We are either the issuer or the holder of each.
    pub(crate) fn accounts(self) -> StoreResult<Vec<(AccountId, Account)>> {
        let open = |(id, sealed): (_, Bytes)| Ok((id, ACCOUNTS.open(self.identity, &id, &sealed)?));
        ACCOUNTS.1.scan(self.txn, ()).map(|entry| open(entry?)).collect()
    }

    /// Everyone with whom we have an account or an obligation.
    pub(crate) fn partners(self) -> StoreResult<BTreeSet<AgentId>> {
        let mut partners = BTreeSet::new();
        for entry in ACCOUNTS.1.scan(self.txn, ()) {
            let (AccountId { issuer, holder }, _) = entry?;
            partners.insert(if issuer == self.identity.id() { holder } else { issuer });
        }
        for entry in OBLIGATIONS.scan(self.txn, ()) {
            let ((partner, ..), ()) = entry?;
            partners.insert(partner);
        }
        Ok(partners)
    }

    pub(crate) fn keeper(self) -> StoreResult<Option<Term>> {
        KEEPER.get(self.txn, &())
    }

    /// Up to `most` of the deals that have this `obligation` in the chat with `partner`, oldest
    /// first.
    pub(crate) fn obligations(
        self,
        partner: AgentId,
        obligation: Obligation,
        most: usize,
    ) -> StoreResult<Vec<DealId>> {
        OBLIGATIONS
            .scan(self.txn, (partner, obligation))
            .take(most)
            .map(|entry| Ok(entry?.0.3))
            .collect()
    }

    /// The deals, newest first, starting at the place `from`.
    pub(super) fn history(
        self,
        from: Option<Cursor>,
    ) -> impl Iterator<Item = StoreResult<(Cursor, DealId)>> {
        let start = from.map(reversed).unwrap_or_default();
        HISTORY.scan_to_end(self.txn, start.to_place()).map(|entry| {
            let ((place, id), ()) = entry?;
            Ok((reversed(Cursor::from_place(place)), id))
        })
    }

    /// The open deals, each with who began it, newest first. Only the newest `most` of each
    /// person's are included.
    pub(super) fn open(self, most: usize) -> StoreResult<Vec<(AgentId, DealId)>> {
        let (mut open, mut next) = (Vec::new(), OPEN.scan(self.txn, ()).next());
        while let Some(((author, ..), ())) = next.transpose()? {
            for entry in OPEN.scan(self.txn, author).take(most) {
                let ((_, place, id), ()) = entry?;
                open.push((place, author, id));
            }
            // This key sorts after all of this author's deals, so the scan moves to the next
            // author.
            next = OPEN.scan_to_end(self.txn, (author, [u8::MAX; 32])).next();
        }
        open.sort_by_key(|(place, ..)| *place);
        Ok(open.into_iter().map(|(_, author, id)| (author, id)).collect())
    }

    /// The stubs of two debits that claim `turn`, where they exist: that of the deal `id`, and that
    /// of some other deal on the same account.
    pub(super) fn debits(self, id: DealId, turn: u64) -> StoreResult<(Option<Stub>, Option<Stub>)> {
        let stub = |key, signature| Stub { key, outcome: Ok(Some(turn)), signature };
        let own = TURNS.get(self.txn, &(id.account(), turn, id.key))?.map(|it| stub(id.key, it));
        let mut all = TURNS.scan(self.txn, (id.account(), turn));
        let rival =
            all.find(|it| !matches!(it, Ok(((.., key), _)) if *key == id.key)).transpose()?;
        Ok((own, rival.map(|((.., key), signature)| stub(key, signature))))
    }
}

/// Makes `term` the current term of our ledger, unless a later one is known.
pub(crate) fn begin_term(txn: &mut Txn<'_>, term: Term) -> StoreResult<()> {
    if KEEPER.get(txn, &())? < Some(term) {
        KEEPER.put(txn, &(), &term);
    }
    Ok(())
}

pub(super) fn note_turn(
    txn: &mut Txn<'_>,
    id: DealId,
    turn: u64,
    signature: Signature,
) -> StoreResult<()> {
    let key = (id.account(), turn, id.key);
    TURNS.put(txn, &key, &TURNS.get(txn, &key)?.map_or(signature, |held| held.max(signature)));
    Ok(())
}

pub(super) fn change_account<T>(
    cx: &mut Context<'_>,
    id: AccountId,
    change: impl FnOnce(&mut Account) -> T,
) -> StoreResult<T> {
    let mut account = ACCOUNTS.get(&cx.txn, &cx.identity, &id)?;
    let result = change(&mut account);
    ACCOUNTS.put(cx, &id, &account);
    Ok(result)
}

/// Changes a deal, and with it the accounts and the lists that follow from it.
pub(super) fn change_deal(
    cx: &mut Context<'_>,
    id: DealId,
    change: impl FnOnce(&mut Deal),
) -> StoreResult<()> {
    let mut deal = DEALS.get(&cx.txn, &cx.identity, &id)?;
    post(cx, id, &deal, Sums::checked_sub)?;
    list(cx, id, &deal, false);
    change(&mut deal);
    post(cx, id, &deal, Sums::checked_add)?;
    list(cx, id, &deal, true);
    DEALS.put(cx, &id, &deal);
    Ok(())
}

fn post(
    cx: &mut Context<'_>,
    id: DealId,
    deal: &Deal,
    apply: fn(Sums, Sums) -> Option<Sums>,
) -> StoreResult<()> {
    for (account, sums) in deal.postings(id) {
        let change = |it: &mut Account| apply(it.sums, sums).map(|sums| it.sums = sums);
        change_account(cx, account, change)?.ok_or_else(|| Tag::Accounts.damaged())?;
    }
    Ok(())
}

fn list(cx: &mut Context<'_>, id: DealId, deal: &Deal, is_listed: bool) {
    fn set<K: Serialize + DeserializeOwned>(it: Table<K, ()>, txn: &mut Txn<'_>, key: K, on: bool) {
        if on { it.put(txn, &key, &()) } else { it.remove(txn, &key) }
    }
    let Some((at, _)) = deal.began else { return };
    if let Some((partner, obligation)) = deal.obligation(id, cx.me) {
        set(OBLIGATIONS, &mut cx.txn, (partner, obligation, at.to_place(), id), is_listed);
        cx.effects.books_to_review.insert(partner);
    }
    if deal.is_known() {
        let key = (reversed(at).to_place(), id);
        set(HISTORY, &mut cx.txn, key, is_listed);
        if matches!(deal.state(), DealState::Offered | DealState::Waiting) {
            set(OPEN, &mut cx.txn, (deal.author(id), key.0, id), is_listed);
        }
    }
}
