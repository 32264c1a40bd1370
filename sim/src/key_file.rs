//! What a thief makes of a computer's secrets. They are decoded by the documented format, without the
//! engine's help.

use cordial_core::{Generation, Identity, PublicKey, Succession, Timestamp};
use serde::{Deserialize, Serialize};

const DOCUMENTED: &str = "the secrets are in the documented format";

#[derive(Serialize, Deserialize)]
pub(crate) struct Secrets {
    seed: Option<[u8; 32]>,
    pub(crate) first_key: [u8; 32],
    others: [[u8; 32]; 3],
    public_halves: [PublicKey; 2],
    later: Option<(Succession, Vec<Node>)>,
}

/// A node of the tree of working keys.
#[derive(Serialize, Deserialize)]
struct Node {
    first: u64,
    height: u8,
    secret: [u8; 32],
}

impl Secrets {
    pub(crate) fn of(identity: &Identity) -> Self {
        postcard::from_bytes(&identity.to_bytes()).expect(DOCUMENTED)
    }

    /// The later working key of `generation`, if it lies below a node that is here.
    pub(crate) fn key_of(&self, generation: Generation) -> Option<[u8; 32]> {
        let leaf = generation.time().as_millis();
        let node =
            self.later.as_ref()?.1.iter().find(|it| it.first >> it.height == leaf >> it.height)?;
        let purpose = |bit: u8| {
            ["cordial v2 earlier keys", "cordial v2 later keys"][(leaf >> bit & 1) as usize]
        };
        Some(
            (0..node.height)
                .rev()
                .fold(node.secret, |secret, bit| blake3::derive_key(purpose(bit), &secret)),
        )
    }
}

/// The identity with which a thief claims to have locked the owner of `stolen` out at `time`, under a
/// root of the thief's own.
pub fn forge_lock_out(stolen: &Identity, time: Timestamp) -> Identity {
    let Secrets { first_key, others, .. } = Secrets::of(stolen);
    let secrets = Secrets { first_key, others, ..Secrets::of(&Identity::from_seed(&[0xee; 32])) };
    let forged = Identity::from_bytes(&postcard::to_stdvec(&secrets).expect(DOCUMENTED));
    forged.and_then(|it| it.lock_out(stolen.generation(), time)).expect(DOCUMENTED)
}
