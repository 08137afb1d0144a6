//! The calls that made a cluster what it is.
//!
//! Placement can depend on their order, so they are what gets stored, and what is replayed when
//! the server list changes.

use crate::client::{Adding, Client, ClientId};
use crate::value::Behaviors;
use crate::{Char, Result, Server, limits};

#[derive(Clone, Debug)]
pub(super) enum Step {
    Set(Behaviors),
    Add(Vec<Server>, Adding),
    Clone,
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

    /// Forgets the steps that no longer add anything.
    pub(super) fn drop_empty_lists(&mut self) {
        self.steps
            .retain(|step| !matches!(step, Step::Add(servers, _) if servers.is_empty()));
    }

    pub(super) fn replay(&self) -> Result<State> {
        let mut state = State {
            client: self.client.create(self.char),
            servers: Vec::new(),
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
            Step::Clone => {
                self.client.become_clone(&mut self.servers);
                Ok(())
            }
        }
    }
}
