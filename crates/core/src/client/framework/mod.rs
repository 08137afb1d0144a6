//! A framework is a key rewrite over a client, which its settings choose and set up.

pub(super) mod django;
pub(super) mod drupal;
pub(super) mod flask;
pub(super) mod laravel;
pub(super) mod mediawiki;
pub(super) mod oslo_cache;
mod php_options;
pub(super) mod rails;
pub(super) mod symfony;

use std::fmt::Debug;

use shardhash_placement::Placement;

use super::advice::{Fix, Goal, Setting};
use super::digest::Digest;
use super::options::namespace;
use super::{AddMode, Advice, Candidate, Client, ClientId, Pool, Storage};
use crate::client::{ServerList, UnpackedList};
use crate::value::Behaviors;
use crate::{Char, Error, Result, Server, ServerSpec, Value};

/// From a stored key and a client's settings, to the framework over it that would store that key.
pub(super) type Recognizer = fn(&str, &Candidate) -> Option<Candidate>;

/// For the frameworks whose keys show them.
pub(super) static RECOGNIZERS: &[Recognizer] = &[
    drupal::that_stored,
    flask::that_stored,
    laravel::that_stored,
    mediawiki::that_stored,
    oslo_cache::that_stored,
];

/// What a framework does before its client. Whatever is not here is left to the client.
trait Framework: Clone + Debug + Send + Sync + 'static {
    /// How it hands the client its servers, if not in the client's usual way.
    const ADDS: Option<AddMode> = None;

    /// The digest that its rewrite makes of every key.
    const DIGEST: Option<Digest> = None;

    /// Applies one call's settings, handing `client` its share or replacing it.
    fn configure(
        &mut self,
        settings: &[(String, Value)],
        client: &mut Box<dyn Client>,
        servers: &mut [Server],
    ) -> Result<()>;

    /// The settings as the framework spells them.
    fn settings(&self, client: &dyn Client) -> Behaviors;

    /// Puts the framework's rewrite before the client's placement, with [`Placement::behind`].
    fn rewriting(&self, placement: Placement) -> Placement;

    /// What the rewrite puts before a key, without any prefix that the client adds.
    fn prefix(&self) -> Vec<u8>;

    /// How many bytes at the end of the prefix a single call can choose otherwise.
    fn variable_bytes(&self) -> usize {
        0
    }

    /// Whether those bytes are always a whole number and a colon.
    fn is_numbered(&self) -> bool {
        false
    }

    /// Why the application's keys can't be placed, if a function of its own makes the stored ones.
    fn key_function(&self) -> Option<String> {
        None
    }

    fn parse_servers(&self, client: &dyn Client, spec: &str) -> Result<Vec<Server>> {
        client.parse_servers(spec)
    }

    fn unpack_list(&self, _list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        Ok(None)
    }

    fn parse_fields(&self, client: &dyn Client, fields: &[Value]) -> Result<Server> {
        client.parse_fields(fields)
    }

    /// Refuses a server that the client would take, but that the framework can't give it.
    fn check_server(&self, _server: &Server) -> Result<()> {
        Ok(())
    }

    fn add_servers(
        &mut self,
        client: &mut Box<dyn Client>,
        new: &[Server],
        how: AddMode,
        servers: &mut ServerList,
    ) -> Result<()> {
        client.add_servers(new, Self::ADDS.unwrap_or(how), servers)
    }

    /// Rewrites one of the client's settings in the framework's own spelling.
    fn respell(&self, _setting: &mut Setting) {}

    /// The traps, with any settings in the client's spelling.
    fn advice(&self, client: &dyn Client, servers: &[Server]) -> Vec<Advice> {
        client.advice(servers)
    }

    /// As [`Client::warnings`], with any settings in the client's spelling.
    fn warnings(&self, client: &dyn Client, servers: &[Server]) -> Vec<Advice> {
        client.warnings(servers)
    }

    /// As [`Client::key_warning`], for the application's keys.
    fn key_warning(&self, _keys: &[&[u8]], _version_is_given: bool) -> Option<String> {
        None
    }
}

/// A client of the registry, as `name` or `name@version`, that has no settings yet.
fn client_named(name: &str, char: Char) -> Box<dyn Client> {
    let id: ClientId = name.parse().expect("frameworks name known clients");
    id.create(char)
}

/// A new `client` that `F` has given its `options`, and then the `servers`.
fn restarted<F: Framework>(
    mut client: Box<dyn Client>,
    options: &[(String, Value)],
    servers: &mut [Server],
) -> Result<Box<dyn Client>> {
    client.set_behaviors(options, &mut [])?;
    let normalize = |server: &Server| client.normalize_server(server.clone());
    let listed = Result::<Vec<_>>::from_iter(servers.iter().map(normalize))?;
    let (mut added, how) = (ServerList::default(), F::ADDS.unwrap_or(client.add_mode()));
    client.add_servers(&listed, how, &mut added)?;
    servers.clone_from_slice(added.in_order());
    Ok(client)
}

/// A prefix, whose digits may have been read as a number. No value is no prefix.
fn text_of(value: &Value) -> Result<String> {
    match value {
        Value::None => Ok(String::new()),
        Value::Int(digits) => Ok(digits.to_string()),
        _ => namespace(value).map(str::to_owned),
    }
}

fn without_weight(framework: &str, server: &Server) -> Result<()> {
    match server.weight() {
        1 => Ok(()),
        weight => Err(Error::invalid(format!(
            "{framework} has no way to give {server} the weight {weight}; leave it out"
        ))),
    }
}

/// A framework with the client that it calls. It takes a new server only by being restarted.
#[derive(Clone, Debug)]
struct FrameworkClient<F> {
    framework: F,
    client: Box<dyn Client>,
}

impl<F: Framework> FrameworkClient<F> {
    fn respelled(&self, mut advice: Vec<Advice>) -> Vec<Advice> {
        let settings = advice.iter_mut().flat_map(|a| &mut a.fixes).flatten();
        settings.for_each(|setting| self.framework.respell(setting));
        advice
    }
}

impl<F: Framework> Client for FrameworkClient<F> {
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        self.framework.parse_servers(&*self.client, spec)
    }

    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        self.framework.unpack_list(list)
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        self.framework.parse_fields(&*self.client, fields)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        let server = self.client.normalize_server(server)?;
        self.framework.check_server(&server).map(|()| server)
    }

    fn add_servers(&mut self, new: &[Server], how: AddMode, all: &mut ServerList) -> Result<()> {
        self.framework.add_servers(&mut self.client, new, how, all)
    }

    fn add_mode(&self) -> AddMode {
        F::ADDS.unwrap_or(self.client.add_mode())
    }

    fn set_behaviors(&mut self, given: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        self.framework.configure(given, &mut self.client, servers)
    }

    fn behaviors(&self) -> Behaviors {
        self.framework.settings(&*self.client)
    }

    fn become_clone(&mut self, servers: &mut [Server]) {
        self.client.become_clone(servers);
    }

    fn advice(&self, servers: &[Server]) -> Vec<Advice> {
        self.respelled(self.framework.advice(&*self.client, servers))
    }

    fn warnings(&self, servers: &[Server]) -> Vec<Advice> {
        self.respelled(self.framework.warnings(&*self.client, servers))
    }

    fn fixes_for(&self, goal: Goal) -> Option<Vec<Fix>> {
        let mut fixes = self.client.fixes_for(goal)?;
        let settings = fixes.iter_mut().flatten();
        settings.for_each(|setting| self.framework.respell(setting));
        Some(fixes)
    }

    fn key_warning(&self, keys: &[&[u8]], version_is_given: bool) -> Option<String> {
        self.framework.key_warning(keys, version_is_given)
    }

    fn rival(&self, pool: Pool) -> Option<(Placement, &'static str)> {
        let (placement, when) = self.client.rival(pool)?;
        Some((self.framework.rewriting(placement), when))
    }

    fn why_no_server(&self, servers: &[Server]) -> String {
        self.client.why_no_server(servers)
    }

    fn storage(&self) -> Storage {
        let mut storage = self.client.storage();
        storage.framework.prefix = self.framework.prefix();
        storage.framework.variable_bytes = self.framework.variable_bytes();
        storage.framework.is_numbered = self.framework.is_numbered();
        storage.framework.key_function = self.framework.key_function().map(Into::into);
        storage.digest = F::DIGEST;
        storage
    }

    fn mark(&mut self, server: &Server, down: bool) -> Result<()> {
        self.client.mark(server, down)
    }

    fn inner(&self) -> Option<&dyn Client> {
        Some(&*self.client)
    }

    fn compile(&self, pool: Pool) -> Placement {
        self.framework.rewriting(self.client.compile(pool))
    }
}
