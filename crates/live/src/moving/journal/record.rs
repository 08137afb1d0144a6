//! The journal's records. docs/journal.md describes them, and what was written must stay readable.

use crate::moving::codec::{Fields, put, put_bytes};
use crate::moving::meta_connection::can_name;
use crate::moving::server_stats::Process;

/// The positions of a source and a target.
pub(crate) type ServerPair = (usize, usize);

/// A server as a run found it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ServerSnapshot {
    pub(in crate::moving) process: Process,
    pub(crate) flushed: u64,
    pub(crate) evictions: u64,
    pub(crate) newest_cas: u64,
}

/// One copy of a key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Copied {
    pub(crate) source_cas: u64,
    /// 0 until the target has told it.
    pub(crate) target_cas: u64,
    /// Of the value and its flags.
    pub(crate) digest: u64,
    /// When the source was to expire, by its own clock; 0 for never.
    pub(crate) expires: u64,
}

impl Copied {
    pub(crate) fn numbers(self) -> [u64; 4] {
        [self.source_cas, self.target_cas, self.digest, self.expires]
    }

    pub(crate) fn of([source_cas, target_cas, digest, expires]: [u64; 4]) -> Self {
        Self {
            source_cas,
            target_cas,
            digest,
            expires,
        }
    }
}

/// What a record says of its copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JournalOp {
    /// They are about to be sent, and may have been.
    Intended = 3,
    /// Their replies were lost, but the target was found to hold the same bytes.
    Found = 4,
    /// They are about to be deleted, so their absence is not a client's doing.
    Removing = 5,
    /// The target stored them. It is written as [`Record::Replies`].
    Stored = 6,
    /// A finish has left the target without them. The numbers are those of the source just before,
    /// and its CAS value is 0 if it had none.
    Cleared = 8,
}

/// How far a journal has come. A finish that looks again goes back to `Finishing`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum JournalStage {
    #[default]
    Open = 0,
    /// Clients were seen to use the new cluster.
    Switched = 1,
    Finishing = 2,
    Finished = 3,
    /// Sources may have been deleted since, so the absence of one says nothing.
    Sweeping = 4,
    Swept = 5,
}

/// Whether a value that the journal doesn't know, on a key's new server, is a client's own write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Account {
    /// It is.
    Whole = 1,
    /// It may be a copy, since a run that made some has no end.
    CutShort = 2,
    /// It may be from before the journal, or from before clients went back to the old cluster.
    Leftovers = 3,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Record<'a> {
    /// The fingerprint of the change. It comes first.
    Change(&'a [u8]),
    /// A run begins, with these servers.
    Run(Vec<ServerSnapshot>),
    Copies(JournalOp, ServerPair, Vec<(&'a [u8], Copied)>),
    /// The target's CAS value for each of the pair's last intents, or 0 if it was not stored.
    Replies(ServerPair, Vec<u64>),
    Reached(JournalStage),
    Account(Account),
    /// A finish has ended. For each server, its time and its count of moved items when that run began.
    Finished(Vec<[u64; 2]>),
}

impl<'a> Record<'a> {
    pub(crate) fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let to = &mut bytes;
        match self {
            Self::Change(fingerprint) => {
                put(to, &[1]);
                put_bytes(to, fingerprint);
            }
            Self::Run(servers) => {
                put(to, &[2]);
                for server in servers {
                    let Process { id, started } = server.process;
                    put(
                        to,
                        &[
                            id,
                            started,
                            server.flushed,
                            server.evictions,
                            server.newest_cas,
                        ],
                    );
                }
            }
            Self::Copies(op, (source, target), copies) => {
                put(to, &[*op as u64, *source as u64, *target as u64]);
                for (key, copy) in copies {
                    put_bytes(to, key);
                    put(to, &copy.numbers());
                }
            }
            Self::Replies((source, target), values) => {
                put(to, &[6, *source as u64, *target as u64]);
                put(to, values);
            }
            Self::Reached(stage) => put(to, &[7, *stage as u64]),
            Self::Account(account) => put(to, &[9, *account as u64]),
            Self::Finished(servers) => {
                put(to, &[10]);
                put(to, servers.as_flattened());
            }
        }
        bytes
    }

    pub(crate) fn decode(bytes: &'a [u8]) -> Option<Self> {
        let mut fields = Fields(bytes);
        let pair = |fields: &mut Fields| {
            let [source, target] = fields.numbers()?.map(usize::try_from);
            source.ok().zip(target.ok())
        };
        let snapshot = |fields: &mut Fields| {
            let [id, started, flushed, evictions, newest_cas] = fields.numbers()?;
            let process = Process { id, started };
            Some(ServerSnapshot {
                process,
                flushed,
                evictions,
                newest_cas,
            })
        };
        let copy = |fields: &mut Fields<'a>| {
            let key = fields.bytes().filter(|key| can_name(key))?;
            Some((key, Copied::of(fields.numbers()?)))
        };
        Some(match fields.number()? {
            1 => Self::Change(fields.bytes()?),
            2 => Self::Run(fields.all(snapshot)?),
            6 => Self::Replies(pair(&mut fields)?, fields.all(Fields::number)?),
            7 => {
                use JournalStage::{Finished, Finishing, Sweeping, Swept, Switched};
                let stages = [Switched, Finishing, Finished, Sweeping, Swept];
                let number = fields.number()?;
                Self::Reached(stages.into_iter().find(|&stage| stage as u64 == number)?)
            }
            9 => {
                let accounts = [Account::Whole, Account::CutShort, Account::Leftovers];
                let number = fields.number()?;
                Self::Account(accounts.into_iter().find(|&one| one as u64 == number)?)
            }
            10 => Self::Finished(fields.all(Fields::numbers)?),
            kind => Self::Copies(
                JournalOp::numbered(kind)?,
                pair(&mut fields)?,
                fields.all(copy)?,
            ),
        })
    }
}

impl JournalOp {
    pub(crate) fn numbered(number: u64) -> Option<Self> {
        use JournalOp::{Cleared, Found, Intended, Removing, Stored};
        let ops = [Intended, Found, Removing, Stored, Cleared];
        ops.into_iter().find(|&op| op as u64 == number)
    }
}
