//! What the keys show, as data.

use shardhash_core::Server;

use crate::coverage::Missing;
use crate::{Match, Settings, Shape};

/// Why there is no match. Each says only what the keys show.
pub(crate) enum Why {
    OneServer,
    Unreadable,
    FewKeys {
        needed: f64,
    },
    ClumpedKeys {
        worth: f64,
    },
    /// This explains the keys too, and places others differently. It may have an unlisted server.
    Ambiguous(Option<Box<Settings>>),
    /// The top bits of the keys' hash values are all alike.
    NarrowHashes,
    /// The same client would fit if it left this start of the keys unhashed.
    PossiblePrefix(Vec<u8>),
    UnclearStrays,
    IdleServer {
        server: Server,
        seconds: u32,
    },
    MissingServer {
        share: f64,
        empty: Option<Server>,
    },
    SeveralClients,
    /// The servers that are not on all of the lists.
    SeveralLists(Vec<Server>),
    SeveralPrefixes,
    /// The strays have hash values to themselves, and most of them concern the `suspect`.
    NearMiss {
        suspect: Option<Server>,
    },
    /// The strays are scattered, and many. So many of them lack the prefix.
    UnexplainedKeys {
        foreign: usize,
    },
    /// Two orders of one list explain the keys, which one unknown client could do too.
    Reordered,
    OneFullServer(Server),
    UnknownNames,
    UnknownClient,
}

/// What the keys show, before it is put in words.
#[derive(Default)]
pub(crate) struct Conclusion {
    pub(crate) why: Option<Why>,
    /// The matches, or else the placements that explain a part of the keys.
    pub(crate) placements: Vec<Match>,
    pub(crate) same_after_resize: Option<bool>,
    pub(crate) shape: Option<Shape>,
    pub(crate) missing: Option<Missing>,
    /// The keys in use, and how many of them the placements explain.
    pub(crate) keys: usize,
    pub(crate) explained: usize,
    /// How many writers that takes. One with an unlisted server is not among the placements.
    pub(crate) writers: usize,
    pub(crate) leftovers: usize,
    pub(crate) unused_for: u32,
    pub(crate) earlier: Option<Settings>,
    pub(crate) empty: Vec<Server>,
    /// Keys that are also on another server, and are no leftovers.
    pub(crate) copies: usize,
}
