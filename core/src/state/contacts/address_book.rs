//! Where each person was last reached.

use crate::format::address::Address;
use crate::format::id::AgentId;
use crate::format::limits;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Each person's addresses, newest first.
const ADDRESSES: Table<AgentId, Vec<Address>> = Table::new(Tag::Addresses);

pub(crate) fn addresses(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Vec<Address>> {
    ADDRESSES.get_or_default(txn, &agent)
}

pub(crate) fn remember(txn: &mut Txn<'_>, agent: AgentId, newest: &[Address]) -> StoreResult<()> {
    let known = addresses(txn, agent)?;
    let older = known.iter().filter(|address| !newest.contains(address));
    let mut merged: Vec<_> =
        newest.iter().chain(older).filter(|a| a.is_dialable()).cloned().collect();
    while merged.len() > limits::ADDRESSES {
        // A host name stays valid longer than an IP address, so the newest host name is never
        // evicted.
        let host = merged.iter().position(|address| matches!(address, Address::Host(..)));
        merged.remove(merged.len() - if host == Some(merged.len() - 1) { 2 } else { 1 });
    }
    if merged != known {
        ADDRESSES.put(txn, &agent, &merged);
    }
    Ok(())
}

/// Adds addresses behind the known ones, since they may be older. Returns whether any was new.
pub(crate) fn remember_older(
    txn: &mut Txn<'_>,
    agent: AgentId,
    others: &[Address],
) -> StoreResult<bool> {
    let mut merged = addresses(txn, agent)?;
    let new: Vec<_> = others.iter().filter(|other| !merged.contains(other)).cloned().collect();
    merged.truncate(limits::ADDRESSES.saturating_sub(new.len()));
    merged.extend_from_slice(&new);
    remember(txn, agent, &merged).map(|()| !new.is_empty())
}

pub(crate) fn forget_addresses(txn: &mut Txn<'_>, agent: AgentId) {
    ADDRESSES.remove(txn, &agent);
}
#[cfg(test)]
mod tests {
    use super::*;
    use crate::lace::store::MemoryStore;

    #[test]
    fn changing_addresses_never_push_a_host_name_out() {
        let (store, agent) = (MemoryStore::default(), AgentId::from_bytes([1; 32]));
        let mut txn = Txn::new(&store);
        let address = |text: &str| text.parse::<Address>().unwrap();
        remember(&mut txn, agent, &[address("home.example.org:1")]).unwrap();
        (1..=20).for_each(|n| {
            remember(&mut txn, agent, &[address(&format!("192.0.2.{n}:1"))]).unwrap()
        });

        let known = addresses(&txn, agent).unwrap();
        assert_eq!(known.len(), limits::ADDRESSES);
        assert_eq!(
            [&known[0], &known[known.len() - 1]],
            [&address("192.0.2.20:1"), &address("home.example.org:1")]
        );
    }
}
