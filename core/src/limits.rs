//! Every limit, by name.
//!
//! Sizes hold on writing and on receipt. Counts of what people do hold on writing only:
//! nodes that refused each other's blocks by count would stop agreeing.

use std::time::Duration;

const KIB: usize = 1024;

/// Bytes in the text of a message.
pub const TEXT_BYTES: usize = 32 * KIB;
/// Bytes in a block's body.
pub const BODY_BYTES: usize = 256 * KIB;
/// Bytes in the body of a post, a response or a profile, with any fields of later versions. It
/// leaves room to put one of each into an echo.
pub const ECHOED_BODY_BYTES: usize = 64 * KIB;
const _: () = assert!(2 * ECHOED_BODY_BYTES + 4 * KIB <= BODY_BYTES);
/// Characters in a person's name.
pub const NAME_CHARS: usize = 64;
/// Characters in what a person says about themselves.
pub const ABOUT_CHARS: usize = 1000;
/// People whom one person follows.
pub const FOLLOWS: usize = 5000;
/// Pointers in a block, so that an ordinary post fits one datagram.
pub const POINTERS: usize = 4;
/// Branches of one chain. An author who passes it is paused.
pub const BRANCHES: usize = 8;

/// Bytes in a datagram: what QUIC can carry on any path, before it has measured one.
pub const DATAGRAM_BYTES: usize = 1100;
/// Bytes of blocks after which a page of a backlog ends.
pub const PAGE_BYTES: usize = 128 * KIB;
/// Bytes in any link message: a page, the largest block, and framing.
pub const FRAME_BYTES: usize = PAGE_BYTES + BODY_BYTES + 8 * KIB;
/// Undisclosed blocks of one chain that are pushed to a peer. More make a backlog.
pub const PUSH_WINDOW: usize = 32;
/// Pages asked of one peer at a time.
pub const FETCHES_PER_LINK: usize = 16;
/// Missing bodies asked for in one request.
pub const BODIES_PER_FETCH: usize = 256;
/// Devices of one author that a peer's disclosures are remembered for.
pub const DEVICES_DISCLOSED: usize = 256;
/// Bytes of one peer's blocks that wait for a predecessor.
pub const WAITING_BYTES_PER_LINK: usize = 512 * KIB;
/// Bytes of all blocks that wait for a predecessor.
pub const WAITING_BYTES: usize = 8 * KIB * KIB;

/// Friend requests that await an answer. One stranger can hold one.
pub const FRIEND_REQUESTS: usize = 200;
/// Links with strangers. A further one takes the place of the oldest.
pub const STRANGER_LINKS: usize = 32;
/// Links with one person's devices. A further one takes the place of the oldest.
pub const LINKS_PER_AGENT: usize = 16;
/// Addresses in an invite, and addresses remembered for one person.
pub const ADDRESSES: usize = 8;

/// How long a dial, and then the wait for the peer's hello, may take.
pub const DIAL_TIME: Duration = Duration::from_secs(5);
