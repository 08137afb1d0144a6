//! PHP's memcached extension: a `Memcached` object, or the session handler.

mod cast;
mod constants;
mod dialect;
mod file;
mod ini;
mod release;
mod save_path;
mod spec;

pub(in crate::client) use cast::int_of_string;
use constants::OPTIONS;
pub(in crate::client) use constants::Opt;
pub(in crate::client) use file::EXTENSION;
use ini::{Ini, setting_named};
pub(in crate::client) use spec::SPEC;

use super::{Behavior, FORK, MemcachedSt, delegate_to_memcached_st};
use crate::client::options::unknown_option;
use crate::client::php_ini::{SAVE_HANDLER, SAVE_PATH};
use crate::client::{AddMode, Client, ServerList, UnpackedList, Version, in_behavior};
use crate::server::{DEFAULT_PORT, parse_port, parse_weight, without_brackets};
use crate::value::Behaviors;
use crate::{Char, Error, Hash, Result, Server, ServerSpec, Value};

#[derive(Clone, Debug)]
pub(super) struct PhpMemcached {
    release: Version,
    char: Char,
    ini: Ini,
    pub(super) memcached_st: MemcachedSt,
    /// Each option that `setOption` was given, with its last value.
    given: Vec<(Opt, Value)>,
}

fn create(release: Version, char: Char) -> Box<dyn Client> {
    Box::new(PhpMemcached {
        release,
        char,
        ini: Ini::new(release),
        memcached_st: MemcachedSt::new(release::library(release), char),
        given: Vec::new(),
    })
}

impl PhpMemcached {
    fn set_ini(&mut self, settings: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let Some((first, _)) = settings.first() else {
            return Ok(());
        };
        self.ini.set(settings)?;
        if !self.given.is_empty() || !(servers.is_empty() || self.ini.for_sessions()) {
            return Err(Error::invalid(format!(
                "{first} can't change a Memcached object that is in use; \
                 give INI settings before any server or OPT_* option"
            )));
        }
        self.memcached_st = self.ini.start(self.char)?;
        for server in servers {
            *server = as_added(&self.normalize_server(server.clone())?, AddMode::AsList);
        }
        Ok(())
    }

    /// `Memcached::setOption`.
    fn set_option(&mut self, option: Opt, value: &Value, servers: &mut [Server]) -> Result<()> {
        if self.ini.for_sessions() {
            return Err(Error::invalid(
                "the session handler takes only INI settings; \
                 use a memcached.sess_* setting, or give none of those",
            ));
        }
        let value = match (option, value) {
            (Opt::Library(Behavior::Namespace), Value::Int(digits)) => digits.to_string().into(),
            (Opt::Library(Behavior::Namespace), Value::Bool(on)) => {
                if *on { "1" } else { "" }.into()
            }
            (Opt::Library(Behavior::Namespace | Behavior::BucketMap), _) => value.clone(),
            _ => option.number(value)?.into(),
        };
        let memcached_st = &mut self.memcached_st;
        match (option, &value) {
            (Opt::Own(_), _) => {}
            // The extension undoes what libmemcached leaves on.
            (Opt::Library(Behavior::KetamaWeighted), Value::Int(0)) => {
                memcached_st.set(Behavior::KetamaWeighted, &value, servers)?;
                memcached_st.set(Behavior::Hash, &Hash::Default.into(), servers)?;
                memcached_st.set(Behavior::KetamaHash, &Hash::Default.into(), servers)?;
                memcached_st.set(Behavior::Distribution, &"modula".into(), servers)?;
            }
            // It skips a value that is already set, so the ring isn't rebuilt.
            (Opt::Library(behavior), &Value::Int(number))
                if self.release >= release::V3_2
                    && behavior != Behavior::KetamaWeighted
                    && behavior != Behavior::BucketMap
                    && memcached_st.number(behavior) == number => {}
            (Opt::Library(behavior), _) => memcached_st.set(behavior, &value, servers)?,
        }
        self.given.retain(|(kept, _)| *kept != option);
        self.given.push((option, value));
        Ok(())
    }

    /// `Memcached::getOption`; `None` for one of the extension's own that was not given.
    fn option(&self, option: Opt) -> Option<Value> {
        match option {
            Opt::Library(behavior @ (Behavior::Namespace | Behavior::BucketMap)) => {
                self.memcached_st.get(behavior)
            }
            Opt::Library(behavior) => Some(self.memcached_st.number(behavior).into()),
            Opt::Own(_) => Some(self.given.iter().find(|row| row.0 == option)?.1.clone()),
        }
    }
}

impl Client for PhpMemcached {
    /// The syntax of `session.save_path`. `addServer` takes an IPv6 host without its brackets.
    fn parse_servers(&self, spec: &str) -> Result<Vec<Server>> {
        let library = match self.ini.for_sessions() {
            true => save_path::check_spaces(spec).map(|()| self.memcached_st.version())?,
            false => FORK,
        };
        let servers = save_path::parse(spec, self.release, library)?;
        let bare = |s: &Server| Server::new(without_brackets(s.host()), s.port(), s.weight());
        servers.iter().map(bare).collect()
    }

    /// What only a save path can have selects the session handler.
    fn unpack_list(&self, list: &[ServerSpec]) -> Result<Option<UnpackedList>> {
        let is_path =
            |spec: &ServerSpec| matches!(spec, ServerSpec::Text(t) if save_path::is_one(t));
        let selects = !self.ini.for_sessions() && self.given.is_empty() && list.iter().any(is_path);
        let handler = || vec![(SAVE_HANDLER.to_owned(), "memcached".into())];
        Ok(selects.then(|| UnpackedList::new(handler(), list.to_vec())))
    }

    fn parse_fields(&self, fields: &[Value]) -> Result<Server> {
        let (host, port, weight) = match fields {
            [host, port] => (host, port, 1),
            [host, port, weight] => (host, port, parse_weight(&weight.digits()?)?),
            _ => {
                let wanted = "(host, port) or (host, port, weight)";
                return Err(Value::List(fields.to_vec()).wrong_type(wanted));
            }
        };
        Server::new(host.text()?, parse_port(&port.digits()?)?, weight)
    }

    fn normalize_server(&self, server: Server) -> Result<Server> {
        let server = super::normalize_server(server)?;
        let (host, port) = server.address();
        // `session.save_path` needs brackets round an IPv6 host, and they are hashed with it.
        if self.ini.for_sessions() && host.contains(':') && !server.is_socket() {
            return Server::new(&format!("[{host}]"), port, server.weight());
        }
        Ok(server)
    }

    fn add_servers(&mut self, new: &[Server], how: AddMode, all: &mut ServerList) -> Result<()> {
        if self.ini.for_sessions() {
            // The handler has its servers before its settings, so weights don't turn weighting on.
            all.extend(new.iter().map(|server| as_added(server, AddMode::AsList)));
        } else {
            let ports = if self.release < release::V2_2 {
                AddMode::AsList
            } else {
                how
            };
            let new: Vec<Server> = new.iter().map(|server| as_added(server, ports)).collect();
            self.memcached_st.add_servers(&new, how, all);
        }
        Ok(())
    }

    fn adds_while_running(&self) -> bool {
        true
    }

    fn add_mode(&self) -> AddMode {
        AddMode::AsList
    }

    /// INI settings come first wherever they stand, since PHP reads them before any call.
    fn set_behaviors(&mut self, list: &[(String, Value)], servers: &mut [Server]) -> Result<()> {
        let (mut settings, mut options) = (Vec::new(), Vec::new());
        for (name, value) in list {
            if let Some(setting) = setting_named(name) {
                settings.push((setting.to_owned(), value.clone()));
            } else if let Some(option) = Opt::named(name) {
                options.push((name, option, value));
            } else if name.eq_ignore_ascii_case(SAVE_PATH) {
                return Err(Error::invalid(
                    "session.save_path is the server list; give its value as the servers, and \
                     set session.save_handler to memcached",
                ));
            } else {
                let (what, known) = ("php-memcached option", spec::options());
                return Err(unknown_option(what, name, SPEC.name, &known));
            }
        }
        self.set_ini(&settings, servers)?;
        options.into_iter().try_for_each(|(name, option, value)| {
            self.set_option(option, value, servers)
                .map_err(in_behavior(name))
        })
    }

    fn behaviors(&self) -> Behaviors {
        let mut behaviors = self.ini.read_back();
        if !self.ini.for_sessions() {
            let named = || OPTIONS.iter().map(|row| row.1);
            let given = self.given.iter().map(|row| row.0);
            let all = named().chain(given.filter(|given| named().all(|named| named != *given)));
            behaviors.extend(all.filter_map(|option| Some((option.name(), self.option(option)?))));
        }
        behaviors
    }

    fn key_warning(&self, _: &[&[u8]], version_is_given: bool) -> Option<String> {
        let setting = self.ini.one_of_2_x().filter(|_| !version_is_given)?;
        Some(format!(
            "only php-memcached 2.x reads {setting}, and it places sessions differently; name the \
             release, as in php-memcached@2.2.0"
        ))
    }

    delegate_to_memcached_st!(memcached_st);
}

/// A socket's port is part of its label: `addServers` makes it 0, `addServer` turns 0 into 11211.
fn as_added(server: &Server, how: AddMode) -> Server {
    server.clone().with_port(match (how, server.port()) {
        (AddMode::AsList, _) if server.is_socket() => 0,
        (_, 0) => DEFAULT_PORT,
        (_, port) => port,
    })
}
