//! The calls that C programs make on a `memcached_st`, which only clients built on one can take.

use super::php_memcached::PhpMemcached;
use super::pylibmc::Pylibmc;
use super::{Behavior, Libmemcached, MemcachedSt};
use crate::client::Client;
use crate::{Cluster, Error, Result, Server, Value};

/// What the clients that aren't built on libmemcached call a namespace.
const NAMESPACES: [&str; 2] = ["namespace", "key_prefix"];

/// `memcached_behavior_get`.
pub fn behavior_get(cluster: &Cluster, number: u32) -> Result<i64> {
    let handle = require(cluster, &|| {
        format!(
            "has no behavior {number}; numbered behaviors belong to clients built on libmemcached"
        )
    })?;
    Ok(handle.number(Behavior::from_number(number)?))
}

/// `memcached_behavior_set`, and the calls for a namespace, a bucket map and a custom hash.
pub fn set(cluster: &mut Cluster, behavior: Behavior, value: Value) -> Result<()> {
    let name = behavior.c_name();
    let Err(refusal) = cluster.set_behavior(&name, value.clone()) else {
        return Ok(());
    };
    // If even an empty one is refused, the fault is not in the value.
    if behavior == Behavior::Namespace && cluster.clone().set_behavior(&name, "").is_err() {
        return set_own_namespace(cluster, value.bytes()?);
    }
    if find(cluster.client_object()).is_some() {
        return Err(refusal);
    }
    let (client, family) = (cluster.client(), cluster.client_family());
    Err(Error::invalid(format!(
        "{client} is not built on libmemcached, whose settings it doesn't take; set its own by name, \
         as `shardhash clients {family}` lists them"
    )))
}

fn set_own_namespace(cluster: &mut Cluster, prefix: &[u8]) -> Result<()> {
    let options = cluster.prefix_options();
    match options.iter().find(|name| NAMESPACES.contains(name)) {
        // To Dalli and Rails an empty namespace is not none: they still add the colon.
        Some(name)
            if prefix.is_empty() && cluster.clone().set_behavior(name, Value::None).is_ok() =>
        {
            cluster.set_behavior(name, Value::None)
        }
        Some(name) => cluster.set_behavior(name, prefix),
        None => {
            let fix = match options.is_empty() {
                true => "put the prefix before each key that you look up".to_owned(),
                false => format!("set {} by name", options.join(" or ")),
            };
            let client = cluster.client();
            Err(Error::invalid(format!("{client} has no namespace; {fix}")))
        }
    }
}

/// `memcached_reset`.
pub(super) fn reset(cluster: &mut Cluster) -> Result<()> {
    require(cluster, &|| {
        "can't be reset; leave RESET out, and make a new handle".to_owned()
    })?;
    *cluster = cluster.restarted()?;
    Ok(())
}

/// `memcached_servers_reset`.
pub fn servers_reset(cluster: &mut Cluster) -> Result<()> {
    require(cluster, &|| {
        "can't empty its server list; set the new list".to_owned()
    })?;
    cluster.clear_servers()
}

/// `memcached_server_push`, which takes each server as it stands.
pub fn server_push(cluster: &mut Cluster, servers: Vec<Server>) -> Result<()> {
    require(cluster, &|| {
        "takes no such list; write its servers in its own syntax".to_owned()
    })?;
    cluster.push_parsed(servers)
}

fn require<'a>(cluster: &'a Cluster, refusal: &dyn Fn() -> String) -> Result<&'a MemcachedSt> {
    find(cluster.client_object())
        .ok_or_else(|| Error::invalid(format!("{} {}", cluster.client(), refusal())))
}

fn find(client: &dyn Client) -> Option<&MemcachedSt> {
    let own = client.downcast::<Libmemcached>().map(|client| &client.0);
    own.or_else(|| Some(&client.downcast::<Pylibmc>()?.memcached_st))
        .or_else(|| Some(&client.downcast::<PhpMemcached>()?.memcached_st))
        .or_else(|| find(client.inner()?))
}
