//! The extension's INI settings, and the libmemcached state that they start a client in.

use super::release::{self, V2_2, V3_0, V3_1};
use super::{Behavior, MemcachedSt, cast};
use crate::client::options::{Options, choose};
use crate::client::php_ini::SAVE_HANDLER;
use crate::client::spec::{ValueKind, names};
use crate::client::{OptionSpec, Version, in_behavior};
use crate::value::Behaviors;
use crate::{Char, Result, Value};

pub(super) const HASH_TYPE: &str = "memcached.sess_consistent_hash_type";
pub(super) const PREFIX: &str = "memcached.sess_prefix";
const CONSISTENT: &str = "memcached.sess_consistent_hash";

pub(super) fn settings() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(SAVE_HANDLER, ValueKind::OneOf(|| vec!["memcached"])),
        OptionSpec::placement("memcached.default_consistent_hash", ValueKind::Flag),
        OptionSpec::placement(CONSISTENT, ValueKind::Flag),
        OptionSpec::placement(HASH_TYPE, ValueKind::OneOf(|| names(HASH_TYPES))),
        OptionSpec::placement("memcached.sess_number_of_replicas", ValueKind::Number),
        OptionSpec::ejects("memcached.sess_remove_failed_servers"),
        OptionSpec::ejects("memcached.sess_remove_failed"),
        OptionSpec::prefix(PREFIX),
        OptionSpec::secret("memcached.sess_tls_key_file_pass"),
        OptionSpec::secret("memcached.sess_sasl_password"),
    ];
    let inert = "memcached.sess_locking memcached.sess_lock_wait memcached.sess_lock_max_wait \
        memcached.sess_lock_wait_min memcached.sess_lock_wait_max memcached.sess_lock_retries \
        memcached.sess_lock_expire memcached.sess_binary_protocol \
        memcached.sess_randomize_replica_read memcached.sess_server_failure_limit \
        memcached.sess_connect_timeout memcached.sess_sasl_username memcached.sess_persistent \
        memcached.compression_type memcached.compression_factor memcached.compression_threshold \
        memcached.serializer memcached.store_retry_count memcached.default_binary_protocol \
        memcached.default_connect_timeout memcached.compression_level memcached.item_size_limit \
        memcached.sess_binary memcached.use_sasl memcached.default_use_tls memcached.sess_use_tls \
        memcached.sess_tls_cert_file memcached.sess_tls_key_file memcached.sess_tls_ca_cert_file \
        memcached.sess_tls_ca_cert_dir memcached.sess_tls_hostname memcached.sess_tls_protocol \
        memcached.sess_tls_ciphers memcached.sess_tls_ciphersuites \
        memcached.sess_tls_prefer_server_ciphers memcached.sess_tls_skip_cert_verify \
        memcached.sess_tls_skip_hostname_verify";
    OptionSpec::list(&matter, inert)
}

const HASH_TYPES: &[(&str, Behavior)] = &[
    ("ketama", Behavior::Ketama),
    ("ketama_weighted", Behavior::KetamaWeighted),
];

/// The settings that only pass a value on to libmemcached, and only when it isn't 0.
#[rustfmt::skip]
const PASSED_ON: &[(&str, Behavior)] = &[
    // `DISTRIBUTION_CONSISTENT` is 1, as is a flag that is on.
    ("memcached.default_consistent_hash", Behavior::Distribution),
    ("memcached.default_binary_protocol", Behavior::BinaryProtocol),
    ("memcached.default_connect_timeout", Behavior::ConnectTimeout),
    ("memcached.sess_binary_protocol", Behavior::BinaryProtocol),
    ("memcached.sess_binary", Behavior::BinaryProtocol),
    ("memcached.sess_remove_failed", Behavior::RemoveFailedServers),
    ("memcached.sess_server_failure_limit", Behavior::ServerFailureLimit),
    ("memcached.sess_number_of_replicas", Behavior::NumberOfReplicas),
    ("memcached.sess_randomize_replica_read", Behavior::RandomizeReplicaRead),
    ("memcached.sess_remove_failed_servers", Behavior::RemoveFailedServers),
    ("memcached.sess_connect_timeout", Behavior::ConnectTimeout),
];

/// PHP passes over a setting that its release of the extension doesn't have.
fn is_read_by(release: Version, setting: &str) -> bool {
    match setting.trim_start_matches("memcached.") {
        "sess_prefix" => true,
        "sess_binary" => release < V3_0,
        "sess_remove_failed" => (V2_2..V3_0).contains(&release),
        "sess_consistent_hash"
        | "sess_number_of_replicas"
        | "sess_randomize_replica_read"
        | "sess_connect_timeout" => release >= V2_2,
        "sess_consistent_hash_type" => release >= V3_1,
        _ => release >= V3_0,
    }
}

#[derive(Clone, Debug)]
pub(super) struct Ini {
    release: Version,
    given: Options,
    for_sessions: bool,
}

/// A setting's full name; `memcached.` may be left out.
pub(super) fn setting_named(name: &str) -> Option<&'static str> {
    settings().iter().map(|setting| setting.name).find(|full| {
        let short = full.trim_start_matches("memcached.");
        full.eq_ignore_ascii_case(name) || short.eq_ignore_ascii_case(name)
    })
}

pub(super) fn is_for_sessions(setting: &str) -> bool {
    setting == SAVE_HANDLER || setting.starts_with("memcached.sess_")
}

impl Ini {
    pub(super) fn new(release: Version) -> Self {
        Self {
            release,
            given: Options::default(),
            for_sessions: false,
        }
    }

    /// Whether these are the session handler's settings, not a `Memcached` object's.
    pub(super) fn for_sessions(&self) -> bool {
        self.for_sessions
    }

    /// Takes settings by their full names.
    pub(super) fn set(&mut self, list: &[(String, Value)]) -> Result<()> {
        self.given.set("PHP", &settings(), list, |name, value| {
            self.for_sessions |= is_for_sessions(name);
            match name {
                SAVE_HANDLER => choose("save handler", &[("memcached", ())], value),
                _ => Ok(()),
            }
        })
    }

    pub(super) fn read_back(&self) -> Behaviors {
        if !self.for_sessions {
            return self.given.read_back(&[]);
        }
        let rewritten = self.release >= V3_0;
        let prefix = match (V3_0..V3_1).contains(&self.release) {
            true => "memc.sess.",
            false => "memc.sess.key.",
        };
        let mut defaults = vec![
            (SAVE_HANDLER, "memcached".into()),
            ("memcached.sess_binary", false.into()),
            ("memcached.sess_binary_protocol", true.into()),
            (CONSISTENT, rewritten.into()),
            (HASH_TYPE, "ketama".into()),
            (PREFIX, prefix.into()),
        ];
        defaults.retain(|(name, _)| *name == SAVE_HANDLER || is_read_by(self.release, name));
        self.given.read_back(&defaults)
    }

    /// libmemcached as `new Memcached()` leaves it, or as the session handler does.
    pub(super) fn start(&self, char: Char) -> Result<MemcachedSt> {
        let mut memcached_st = MemcachedSt::new(release::library(self.release), char);
        let mut hash_type = match self.release < V3_0 {
            true => Behavior::KetamaWeighted,
            false => Behavior::Ketama,
        };
        let (mut consistent, mut prefix) = (false, Value::None);
        let mut apply = |name: &str, value: &Value| -> Result<()> {
            match name {
                CONSISTENT => consistent = cast::setting(value)? != 0,
                HASH_TYPE => hash_type = choose("hash type", HASH_TYPES, value)?,
                PREFIX => prefix = value.clone(),
                _ => {}
            }
            let Some(&(_, behavior)) = PASSED_ON.iter().find(|row| row.0 == name) else {
                return Ok(());
            };
            match cast::setting(value)? {
                0 => Ok(()),
                _ if is_for_sessions(name) != self.for_sessions => Ok(()),
                _ if matches!(
                    behavior,
                    Behavior::Distribution | Behavior::RemoveFailedServers
                ) =>
                {
                    memcached_st.set(behavior, &1.into(), &mut [])
                }
                number => memcached_st.set(behavior, &number.into(), &mut []),
            }
        };
        for (name, value) in self.read_back() {
            if is_read_by(self.release, &name) {
                apply(&name, &value).map_err(in_behavior(&name))?;
            }
        }
        if self.logs_in() {
            memcached_st.set(Behavior::BinaryProtocol, &true.into(), &mut [])?;
        }
        if consistent {
            memcached_st.set(hash_type, &true.into(), &mut [])?;
        }
        memcached_st
            .set(Behavior::Namespace, &prefix, &mut [])
            .map_err(in_behavior(PREFIX))?;
        Ok(memcached_st)
    }

    /// A setting that was given, and that only 2.x reads.
    pub(super) fn one_of_2_x(&self) -> Option<&'static str> {
        let names = ["memcached.sess_binary", "memcached.sess_remove_failed"];
        names
            .into_iter()
            .find(|name| self.given.get(name).is_some())
    }

    /// A login turns the binary protocol on, and with it the replicas.
    fn logs_in(&self) -> bool {
        let user = self.given.get("memcached.sess_sasl_username");
        let has_user = user.is_some_and(|user| user.bytes().is_ok_and(|name| !name.is_empty()));
        let switch = self.given.get("memcached.use_sasl");
        let is_on = switch.is_some_and(|value| cast::setting(value).is_ok_and(|on| on != 0));
        has_user && (self.release >= V3_0 || (self.release >= V2_2 && is_on))
    }
}
