//! The fourth layer: everything that passes between this node and others, except block
//! dissemination, which is in `lace::sync`.
//!
//! Each feature is a struct that owns its state, or a few functions if it has none. A feature is
//! passed the other features that it needs. Those are always higher in this list, so there are no
//! dependency cycles:
//!
//! | module | job |
//! |---|---|
//! | [`links`] | who is at the other end of each connection |
//! | [`relations`] | who is a stranger, and who may learn whose address |
//! | [`lock_outs`] | spreading the news of a lock-out, and turning its computer away |
//! | [`clock`] | noticing that our clock has been wrong |
//! | [`presence`] | when each friend was last online |
//! | [`replication`] | taking blocks in, however they came |
//! | [`dialling`] | whom to dial and when, and meeting through a friend |
//! | [`gossip`] | spreading address blocks |
//! | [`paths`] | where this device is, and repairing links after a network change |
//! | [`files`] | fetching attachments, also by way of a friend |
//! | [`member_sync`] | agreeing on who is in a private group, and handing its keys on |
//! | [`marks`] | telling authors what we hold and have read |
//! | [`typing`] | who is typing |
//! | [`late_deletes`] | deleting a message where our chain no longer goes |
//! | [`mail`] | envelopes that friends carry |
//! | [`readers`] | serving those who came by a follow link, and reading by one |
//! | [`dispatch`] | taking a reply, reaction, quote or mention to the person whom it addresses |
//! | [`bundle`] | dissemination by file |
//! | [`recovery`] | syncing notes between one's devices, and leaving snapshots with friends |
//! | [`friendship`], [`joining`] | from an invite to a friendship, or into a group |

pub(crate) mod bundle;
pub(crate) mod clock;
pub(crate) mod dialling;
pub(crate) mod dispatch;
pub(crate) mod files;
pub(crate) mod friendship;
pub(crate) mod gossip;
pub(crate) mod joining;
pub(crate) mod late_deletes;
pub(crate) mod links;
pub(crate) mod lock_outs;
pub(crate) mod mail;
pub(crate) mod marks;
pub(crate) mod member_sync;
pub(crate) mod paths;
pub(crate) mod presence;
pub(crate) mod readers;
pub(crate) mod recovery;
pub(crate) mod relations;
pub(crate) mod replication;
pub(crate) mod typing;
