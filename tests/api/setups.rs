//! Every client's typical configurations, from its own description.

use std::collections::HashSet;

use shardhash::{Cluster, ClusterBuilder, OptionRole, Server, Value};

/// A client with its behaviors, and what it takes of a server.
#[derive(Clone, Debug)]
pub struct Setup {
    pub client: String,
    pub behaviors: Vec<(String, Value)>,
    takes_weights: bool,
    needs_names: bool,
}

impl Setup {
    pub fn new(client: &str, behaviors: Vec<(String, Value)>) -> Self {
        let forms = [(true, false), (false, false), (true, true), (false, true)];
        let mut forms = forms.into_iter().map(|(takes_weights, needs_names)| Self {
            client: client.to_owned(),
            behaviors: behaviors.clone(),
            takes_weights,
            needs_names,
        });
        let builds = |setup: &Self| {
            let server = setup.server("127.0.0.1", 11211, 2);
            setup.builder().servers([server]).build().is_ok()
        };
        let found = forms.find(builds);
        found.unwrap_or_else(|| panic!("{client} takes no server with {behaviors:?}"))
    }

    /// A server that the client takes: with the weight, if it takes weights.
    pub fn server(&self, ip: &str, port: u16, weight: u32) -> Server {
        let server = Server::new(ip, port, if self.takes_weights { weight } else { 1 }).unwrap();
        match self.needs_names {
            true => server.with_name(&format!("cache-{ip}")).unwrap(),
            false => server,
        }
    }

    pub fn builder(&self) -> ClusterBuilder {
        let builder = Cluster::builder().client(&self.client);
        builder.behaviors(
            self.behaviors
                .iter()
                .map(|(name, value)| (name, value.clone())),
        )
    }

    /// Servers of weight 1.
    pub fn servers(&self, count: usize) -> Vec<Server> {
        let server = |n| self.server(&format!("127.0.{}.{}", n / 250, n % 250), 11211, 1);
        (1..=count).map(server).collect()
    }

    pub fn cluster(&self, count: usize) -> Cluster {
        self.builder().servers(self.servers(count)).build().unwrap()
    }

    /// Whether one of its behaviors has this role.
    pub fn sets(&self, role: OptionRole) -> bool {
        let options = shardhash::ClientInfo::named(&self.client).unwrap().options;
        let mut with_role = options.iter().filter(|option| option.role == role);
        with_role.any(|option| self.behaviors.iter().any(|(name, _)| name == option.name))
    }
}

/// Each range of each client's releases, each way to set it up, and each with a prefix.
pub fn all() -> Vec<Setup> {
    let mut found = Vec::new();
    for client in shardhash::clients() {
        let mut setups = client.setups();
        assert!(!setups.is_empty(), "{} has no setup", client.name);
        if let Some(prefix) = client.options.iter().find(|o| o.role == OptionRole::Prefix) {
            let mut behaviors = setups[0].1.clone();
            behaviors.push((prefix.name.into(), "app".into()));
            setups.push((client.name.into(), behaviors));
        }
        found.extend(
            setups
                .into_iter()
                .map(|(client, set)| Setup::new(&client, set)),
        );
    }
    found
}

/// Of those that differ only in their behaviors' values, the first.
pub fn families() -> Vec<Setup> {
    let (mut found, mut seen) = (all(), HashSet::new());
    found.retain(|setup| {
        let names: Vec<String> = setup.behaviors.iter().map(|row| row.0.clone()).collect();
        seen.insert((setup.cluster(1).client(), names))
    });
    found
}

/// Those with no behaviors.
pub fn defaults() -> Vec<Setup> {
    let mut found = families();
    found.retain(|setup| setup.behaviors.is_empty());
    found
}
