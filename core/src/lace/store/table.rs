//! Typed tables within the one key space.

use std::marker::PhantomData;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{StoreResult, Tag, Txn};
use crate::format::codec;

/// A map from `K` to `V`, ordered by the encoding of `K`. With `K = ()` it is a single value.
pub(crate) struct Table<K, V>(Tag, PhantomData<fn() -> (K, V)>);

impl<K: Serialize + DeserializeOwned, V: Serialize + DeserializeOwned> Table<K, V> {
    pub(crate) const fn new(tag: Tag) -> Self {
        Self(tag, PhantomData)
    }

    pub(crate) fn get(&self, txn: &Txn<'_>, key: &K) -> StoreResult<Option<V>> {
        let value = txn.get(&self.0.key(key))?;
        value.map(|bytes| codec::decode(&bytes).ok_or_else(|| self.0.damaged())).transpose()
    }

    pub(crate) fn get_or_default(&self, txn: &Txn<'_>, key: &K) -> StoreResult<V>
    where
        V: Default,
    {
        Ok(self.get(txn, key)?.unwrap_or_default())
    }

    /// Like [`Self::get_or_default`], for a large value that one transaction reads many times. It is decoded once.
    pub(crate) fn shared(&self, txn: &Txn<'_>, key: &K) -> StoreResult<Rc<V>>
    where
        V: Default + 'static,
    {
        if let Some(value) = txn.recall(&self.0.key(key)) {
            return Ok(value);
        }
        let value = Rc::new(self.get_or_default(txn, key)?);
        txn.remember(self.0.key(key), Rc::clone(&value));
        Ok(value)
    }

    /// Like [`Self::put`], for a value that is read by [`Self::shared`].
    pub(crate) fn share(&self, txn: &mut Txn<'_>, key: &K, value: V)
    where
        V: 'static,
    {
        self.put(txn, key, &value);
        txn.remember(self.0.key(key), Rc::new(value));
    }

    pub(crate) fn contains(&self, txn: &Txn<'_>, key: &K) -> StoreResult<bool> {
        Ok(txn.get(&self.0.key(key))?.is_some())
    }

    pub(crate) fn put(&self, txn: &mut Txn<'_>, key: &K, value: &V) {
        txn.put(self.0.key(key), codec::encode(value));
    }

    /// Changes the value under `key`, starting from the default if there is none.
    pub(crate) fn update<T>(
        &self,
        txn: &mut Txn<'_>,
        key: &K,
        change: impl FnOnce(&mut V) -> T,
    ) -> StoreResult<T>
    where
        V: Default,
    {
        let mut value = self.get_or_default(txn, key)?;
        let result = change(&mut value);
        self.put(txn, key, &value);
        Ok(result)
    }

    pub(crate) fn remove(&self, txn: &mut Txn<'_>, key: &K) {
        txn.remove(self.0.key(key));
    }

    /// Removes the entries whose keys begin with `prefix`.
    pub(crate) fn remove_all(&self, txn: &mut Txn<'_>, prefix: impl Serialize) -> StoreResult<()> {
        let all: Vec<_> = self.scan(txn, prefix).collect::<StoreResult<_>>()?;
        all.iter().for_each(|(key, _)| self.remove(txn, key));
        Ok(())
    }

    /// The entries whose keys begin with the fields in `prefix`; all of them for `()`.
    pub(crate) fn scan<'t>(
        &self,
        txn: &'t Txn<'t>,
        prefix: impl Serialize,
    ) -> impl Iterator<Item = StoreResult<(K, V)>> {
        let prefix = self.0.key(&prefix);
        Self::read(self.0, txn, prefix.clone(), prefix)
    }

    /// Like [`Self::scan`], but without the entries before `start`.
    pub(crate) fn scan_from<'t, P: Serialize>(
        &self,
        txn: &'t Txn<'t>,
        prefix: P,
        start: &K,
    ) -> impl Iterator<Item = StoreResult<(K, V)>> + use<'t, K, V, P> {
        Self::read(self.0, txn, self.0.key(&prefix), self.0.key(start))
    }

    /// The entries from the first whose key begins with the fields in `start`, or sorts after them,
    /// to the end of the table.
    pub(crate) fn scan_to_end<'t>(
        &self,
        txn: &'t Txn<'t>,
        start: impl Serialize,
    ) -> impl Iterator<Item = StoreResult<(K, V)>> {
        Self::read(self.0, txn, self.0.key(&()), self.0.key(&start))
    }

    fn read<'t>(
        tag: Tag,
        txn: &'t Txn<'t>,
        prefix: Vec<u8>,
        start: Vec<u8>,
    ) -> impl Iterator<Item = StoreResult<(K, V)>> {
        txn.range_from(&start)
            .take_while(move |entry| !matches!(entry, Ok((key, _)) if !key.starts_with(&prefix)))
            .map(move |entry| {
                let (key, value) = entry?;
                codec::decode(&key[1..]).zip(codec::decode(&value)).ok_or_else(|| tag.damaged())
            })
    }
}
