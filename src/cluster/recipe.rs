//! The calls that made a cluster what it is.
//!
//! Placement can depend on their order, so they are what gets stored, and what is replayed when
//! the server list changes.

use std::collections::HashSet;

use crate::client::{Adding, Client, ClientId, Pool};
use crate::placement::{CRC32, KeyHash, Placement, Table};
use crate::value::Behaviors;
use crate::{Char, Result, Server, limits};

#[derive(Clone, Debug)]
pub(super) enum Step {
    Set(Behaviors),
    Add(Vec<Server>, Adding),
    Clone,
    /// The server went down (true) or came back.
    Mark(Server, bool),
}

#[derive(Clone, Debug)]
pub(super) struct Recipe {
    pub(super) client: ClientId,
    pub(super) char: Char,
    pub(super) steps: Vec<Step>,
}

impl Recipe {
    pub(super) fn new(client: ClientId, char: Char) -> Self {
        Self {
            client,
            char,
            steps: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, step: Step) {
        if let Step::Mark(server, _) = &step {
            // In a run of marks only each server's last counts, so flapping takes no room.
            let mut run = self
                .steps
                .iter()
                .rev()
                .take_while(|step| matches!(step, Step::Mark(..)));
            if let Some(back) =
                run.position(|step| matches!(step, Step::Mark(same, _) if same == server))
            {
                self.steps.remove(self.steps.len() - 1 - back);
            }
        }
        match (self.steps.last_mut(), step) {
            (Some(Step::Add(servers, how)), Step::Add(more, same)) if *how == same => {
                servers.extend(more);
            }
            (_, step) => self.steps.push(step),
        }
    }

    /// The lists of servers that the steps add, first to last.
    pub(super) fn server_lists(&mut self) -> impl DoubleEndedIterator<Item = &mut Vec<Server>> {
        self.steps.iter_mut().filter_map(|step| match step {
            Step::Add(servers, _) => Some(servers),
            _ => None,
        })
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
            servers: Vec::new(),
            down: HashSet::new(),
        };
        self.steps.iter().try_for_each(|step| state.apply(step))?;
        Ok(state)
    }
}

/// A client object.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) client: Box<dyn Client>,
    pub(super) servers: Vec<Server>,
    down: HashSet<Address>,
}

impl State {
    /// A failed [`Step::Set`] may leave part of its work done; other steps leave none.
    pub(super) fn apply(&mut self, step: &Step) -> Result<()> {
        match step {
            Step::Set(behaviors) => self.client.set_behaviors(behaviors, &mut self.servers),
            Step::Add(new, how) => {
                limits::check("servers", self.servers.len() + new.len(), limits::SERVERS)?;
                self.client.add_servers(new, *how, &mut self.servers)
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
                self.client.become_clone(&mut self.servers);
                Ok(())
            }
        }
    }

    pub(super) fn is_down(&self, server: &Server) -> bool {
        !self.down.is_empty() && self.down.contains(&address(server))
    }

    pub(super) fn is_all_down(&self) -> bool {
        self.servers.iter().all(|server| self.is_down(server))
    }

    pub(super) fn compile(&self) -> Placement {
        if self.is_all_down() {
            return Placement::new(KeyHash::Other(&CRC32), Table::EMPTY);
        }
        let down: Vec<bool> = self
            .servers
            .iter()
            .map(|server| self.is_down(server))
            .collect();
        self.client.compile(Pool {
            servers: &self.servers,
            down: &down,
        })
    }
}

type Address = (String, u16);

fn address(server: &Server) -> Address {
    let (host, port) = server.address();
    (host.to_owned(), port)
}
