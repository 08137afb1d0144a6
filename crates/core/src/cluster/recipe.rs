//! The calls that made a cluster what it is.
//!
//! Placement can depend on their order, so they are what gets stored, and what is replayed when
//! the server list changes.

use std::collections::HashSet;
use std::sync::Arc;

use shardhash_placement::{CRC32, KeyHash, Placement, Table};

use super::server_lookup::ServerLookup;
use crate::client::{AddMode, Client, ClientId, Pool, ServerList};
use crate::lazy::Lazy;
use crate::server::odd_host::OddHosts;
use crate::value::Behaviors;
use crate::{Advice, Char, Result, Server, limits};

#[derive(Clone, Debug)]
pub(super) enum Step {
    Set(Behaviors),
    Add(Vec<Server>, AddMode),
    Clone,
    /// The server went down (true) or came back.
    Mark(Server, bool),
    /// Empties the list. What its servers did to the client's settings lasts.
    Reset,
}

impl Step {
    /// Masks any password, so that none reaches the client's state or the stored form.
    pub(super) fn mask_passwords(&mut self, client: &ClientId) {
        if let Self::Set(behaviors) = self {
            client.spec.mask_passwords(behaviors);
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub(super) client: ClientId,
    pub(super) char: Char,
    pub(super) steps: Vec<Step>,
    /// What a release saved is being read, so any host is taken, and text only as itself.
    pub(super) is_being_restored: bool,
    /// A warning about the file that the steps were read from. It is not stored.
    pub(super) doubt: Option<Arc<Advice>>,
    /// How many steps there were when spent marks were last dropped.
    compacted: usize,
}

impl Recipe {
    pub(super) fn new(client: ClientId, char: Char) -> Self {
        Self {
            client,
            char,
            steps: Vec::new(),
            is_being_restored: false,
            doubt: None,
            compacted: 0,
        }
    }

    pub(super) fn push(&mut self, step: Step) {
        // Only when the steps have doubled, so that marking every server takes linear time.
        if self.steps.len() > 2 * self.compacted {
            self.compact();
        }
        match (self.steps.last_mut(), step) {
            (Some(Step::Add(servers, how)), Step::Add(more, same)) if *how == same => {
                servers.extend(more);
            }
            (_, step) => self.steps.push(step),
        }
    }

    /// In a run of marks only each server's last counts, so flapping takes no room.
    pub(super) fn compact(&mut self) {
        let mut later = HashSet::new();
        self.steps.reverse();
        self.steps.retain(|step| match step {
            Step::Mark(server, _) => later.insert(server.clone()),
            _ => {
                later = HashSet::new();
                true
            }
        });
        self.steps.reverse();
        self.compacted = self.steps.len();
    }

    /// The lists of servers that the steps add after any reset, first to last.
    pub(super) fn server_lists(&mut self) -> impl DoubleEndedIterator<Item = &mut Vec<Server>> {
        let start = self
            .steps
            .iter()
            .rposition(|step| matches!(step, Step::Reset))
            .unwrap_or(0);
        self.steps[start..]
            .iter_mut()
            .filter_map(|step| match step {
                Step::Add(servers, _) => Some(servers),
                _ => None,
            })
    }

    /// Puts `servers` in the first list, in place of all that there are.
    pub(super) fn set_list(&mut self, mut servers: Vec<Server>) {
        for list in self.server_lists() {
            *list = std::mem::take(&mut servers);
        }
        self.tidy();
    }

    /// After a change to the lists, forgets those that are empty and the marks of servers that have
    /// left, so that one that rejoins is up.
    pub(super) fn tidy(&mut self) {
        let listed: HashSet<Address> = self.server_lists().flatten().map(|s| address(s)).collect();
        self.steps.retain(|step| match step {
            Step::Add(servers, _) => !servers.is_empty(),
            Step::Mark(server, _) => listed.contains(&address(server)),
            _ => true,
        });
    }

    pub(super) fn replay(&self) -> Result<State> {
        let mut state = State {
            client: self.client.create(self.char),
            servers: ServerList::default(),
            down: HashSet::new(),
            odd_hosts: OddHosts::default(),
            server_lookup: Lazy::new(),
            work: 0,
        };
        self.steps.iter().try_for_each(|step| state.apply(step))?;
        Ok(state)
    }
}

/// A client object.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) client: Box<dyn Client>,
    pub(super) servers: ServerList,
    down: HashSet<Address>,
    pub(super) odd_hosts: OddHosts,
    /// Made when a server is first looked for.
    server_lookup: Lazy<ServerLookup>,
    /// What counts towards [`limits::STEPS`].
    pub(super) work: usize,
}

impl State {
    /// In the order that indexes refer to.
    #[inline]
    pub(super) fn servers(&self) -> &[Server] {
        self.servers.in_order()
    }

    /// A failed [`Step::Set`] may leave part of its work done; other steps leave none.
    pub(super) fn apply(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Set(behaviors) => {
                self.count_work(behaviors.len().saturating_mul(self.servers.len()));
                self.client
                    .set_behaviors(behaviors, self.servers.in_order_mut())
            }
            Step::Add(new, how) => {
                limits::check("servers", self.servers.len() + new.len(), limits::SERVERS)?;
                self.client.add_servers(new, *how, &mut self.servers)?;
                self.odd_hosts.note(new);
                if let Some(mut server_lookup) = self.server_lookup.take() {
                    Arc::make_mut(&mut server_lookup).extend(new);
                    self.server_lookup = server_lookup.into();
                }
                Ok(())
            }
            Step::Mark(server, down) => {
                self.client.mark(server, *down)?;
                if *down {
                    self.down.insert(address(server));
                } else {
                    self.down.remove(&address(server));
                }
                Ok(())
            }
            Step::Clone => {
                self.count_work(self.servers.len());
                self.client.become_clone(self.servers.in_order_mut());
                Ok(())
            }
            Step::Reset => {
                self.servers = ServerList::default();
                self.down.clear();
                self.odd_hosts = OddHosts::default();
                self.server_lookup.take();
                Ok(())
            }
        }
    }

    pub(super) fn count_work(&mut self, work: usize) {
        self.work = self.work.saturating_add(work);
    }

    pub(super) fn server_lookup(&self) -> &ServerLookup {
        self.server_lookup
            .get_or_init(|| ServerLookup::of(self.servers()))
    }

    pub(super) fn is_down(&self, server: &Server) -> bool {
        !self.down.is_empty() && self.down.contains(&address(server))
    }

    pub(super) fn is_all_down(&self) -> bool {
        self.servers
            .in_any_order()
            .iter()
            .all(|server| self.is_down(server))
    }

    pub(super) fn compile(&self) -> Placement {
        self.with_pool(|pool| self.client.compile(pool))
            .unwrap_or_else(|| Placement::new(KeyHash::Other(&CRC32), Table::EMPTY))
    }

    /// `None` if no server is up.
    pub(super) fn with_pool<T>(&self, make: impl FnOnce(Pool) -> T) -> Option<T> {
        if self.is_all_down() {
            return None;
        }
        let down: Vec<bool> = self
            .servers()
            .iter()
            .map(|server| self.is_down(server))
            .collect();
        Some(make(Pool {
            servers: self.servers(),
            down: &down,
        }))
    }
}

/// Refuses to read or write steps that would take too long to replay.
pub(crate) fn check_steps(work: usize) -> Result<()> {
    limits::check("steps times servers", work, limits::STEPS)
}

type Address = (String, u16);

fn address(server: &Server) -> Address {
    let (host, port) = server.address();
    (host.to_owned(), port)
}
