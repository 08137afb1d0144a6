//! The extension's INI settings, and the libmemcached state that they start a client in.

use super::{Behavior, Machine};
use crate::client::options::{Options, choose};
use crate::client::spec::{Takes, names};
use crate::client::{OptionSpec, Version, in_behavior};
use crate::value::Behaviors;
use crate::{Char, Result, Value};

pub(super) const LIBRARY: Version = Version(1, 1, 4);

const SAVE_HANDLER: &str = "session.save_handler";

pub(super) fn settings() -> Vec<OptionSpec> {
    let matter = [
        OptionSpec::placement(SAVE_HANDLER, Takes::OneOf(|| vec!["memcached"])),
        OptionSpec::placement("memcached.default_consistent_hash", Takes::Flag),
        OptionSpec::placement("memcached.sess_consistent_hash", Takes::Flag),
        OptionSpec::placement(
            "memcached.sess_consistent_hash_type",
            Takes::OneOf(|| names(HASH_TYPES)),
        ),
        OptionSpec::placement("memcached.sess_number_of_replicas", Takes::Number),
        OptionSpec::ejects("memcached.sess_remove_failed_servers"),
        OptionSpec::prefix("memcached.sess_prefix"),
        OptionSpec::secret("memcached.sess_sasl_password"),
    ];
    let inert = "memcached.sess_locking memcached.sess_lock_wait memcached.sess_lock_max_wait \
        memcached.sess_lock_wait_min memcached.sess_lock_wait_max memcached.sess_lock_retries \
        memcached.sess_lock_expire memcached.sess_binary_protocol \
        memcached.sess_randomize_replica_read memcached.sess_server_failure_limit \
        memcached.sess_connect_timeout memcached.sess_sasl_username memcached.sess_persistent \
        memcached.compression_type memcached.compression_factor memcached.compression_threshold \
        memcached.serializer memcached.store_retry_count memcached.default_binary_protocol \
        memcached.default_connect_timeout";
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
    ("memcached.sess_server_failure_limit", Behavior::ServerFailureLimit),
    ("memcached.sess_number_of_replicas", Behavior::NumberOfReplicas),
    ("memcached.sess_randomize_replica_read", Behavior::RandomizeReplicaRead),
    ("memcached.sess_remove_failed_servers", Behavior::RemoveFailedServers),
    ("memcached.sess_connect_timeout", Behavior::ConnectTimeout),
];

#[derive(Clone, Debug, Default)]
pub(super) struct Ini {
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

fn is_for_sessions(setting: &str) -> bool {
    setting == SAVE_HANDLER || setting.starts_with("memcached.sess_")
}

impl Ini {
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
        self.given.read_back(&[
            (SAVE_HANDLER, "memcached".into()),
            ("memcached.sess_binary_protocol", true.into()),
            ("memcached.sess_consistent_hash", true.into()),
            ("memcached.sess_consistent_hash_type", "ketama".into()),
            ("memcached.sess_prefix", "memc.sess.key.".into()),
        ])
    }

    /// libmemcached as `new Memcached()` leaves it, or as the session handler does.
    pub(super) fn start(&self, char: Char) -> Result<Machine> {
        let mut machine = Machine::new(LIBRARY, char);
        let (mut consistent, mut hash_type) = (false, Behavior::Ketama);
        let mut prefix = Value::None;
        let mut apply = |name: &str, value: &Value| -> Result<()> {
            match name {
                "memcached.sess_consistent_hash" => consistent = number(value)? != 0,
                "memcached.sess_consistent_hash_type" => {
                    hash_type = choose("hash type", HASH_TYPES, value)?;
                }
                "memcached.sess_prefix" => prefix = value.clone(),
                _ => {}
            }
            let Some(&(_, behavior)) = PASSED_ON.iter().find(|row| row.0 == name) else {
                return Ok(());
            };
            match number(value)? {
                0 => Ok(()),
                _ if is_for_sessions(name) != self.for_sessions => Ok(()),
                _ if behavior == Behavior::Distribution => {
                    machine.set(behavior, &1.into(), &mut [])
                }
                number => machine.set(behavior, &number.into(), &mut []),
            }
        };
        for (name, value) in self.read_back() {
            apply(&name, &value).map_err(in_behavior(&name))?;
        }
        if consistent {
            machine.set(hash_type, &true.into(), &mut [])?;
        }
        machine
            .set(Behavior::Namespace, &prefix, &mut [])
            .map_err(in_behavior("memcached.sess_prefix"))?;
        Ok(machine)
    }
}

/// PHP reports a setting that is `Off` as empty.
fn number(value: &Value) -> Result<i64> {
    match value {
        Value::Text(text) if text.is_empty() => Ok(0),
        _ => value.int(),
    }
}
