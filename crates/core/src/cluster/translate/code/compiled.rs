//! The Java, Go and C clients.

use super::{Code, Setting};
use crate::Server;

fn java_servers(code: &Code) -> Option<String> {
    // A name is given with its address, so that the ring doesn't depend on DNS.
    let address = |server: &Server| {
        let mut host = code.text(server.host())?;
        if let Some(name) = server.name() {
            let name = code.text(name)?;
            host = format!(
                "InetAddress.getByAddress({name}, InetAddress.getByName({host}).getAddress())"
            );
        }
        Some(format!("new InetSocketAddress({host}, {})", server.port()))
    };
    code.servers("servers.add(", ");", &address)
}

pub(super) fn spymemcached(code: &Code) -> Option<String> {
    let servers = java_servers(code)?;
    let mode = code.choice("failureMode").unwrap_or("Redistribute");
    let factory = if code.get("connectionFactory").is_some() {
        let weighed = code
            .found
            .servers
            .iter()
            .filter(|_| code.get("weights").is_some());
        let put = |(at, server): (usize, &Server)| {
            format!("weights.put(servers.get({at}), {});\n", server.weight())
        };
        let weights = String::from_iter(weighed.enumerate().map(put));
        let hash = code.choice("hashAlg").unwrap_or("KETAMA_HASH");
        let format = code.choice("ketamaNodeKeyFormat").unwrap_or("SPYMEMCACHED");
        format!(
            "Map<InetSocketAddress, Integer> weights = new HashMap<>();
{weights}ConnectionFactory factory = new KetamaConnectionFactory(
    DefaultConnectionFactory.DEFAULT_OP_QUEUE_LEN,
    DefaultConnectionFactory.DEFAULT_READ_BUFFER_SIZE,
    DefaultConnectionFactory.DEFAULT_OP_QUEUE_MAX_BLOCK_TIME,
    DefaultHashAlgorithm.{hash}, KetamaNodeKeyFormatter.Format.{format}, weights) {{
  @Override public FailureMode getFailureMode() {{ return FailureMode.{mode}; }}
}};"
        )
    } else {
        let hash = code.choice("hashAlg").unwrap_or("NATIVE_HASH");
        format!(
            "ConnectionFactory factory = new ConnectionFactoryBuilder()
    .setHashAlg(DefaultHashAlgorithm.{hash}).setFailureMode(FailureMode.{mode}).build();"
        )
    };
    Some(format!(
        "// Import java.net.*, java.util.* and net.spy.memcached.*.
List<InetSocketAddress> servers = new ArrayList<>();
{servers}{factory}
MemcachedClient client = new MemcachedClient(factory, servers);
"
    ))
}

pub(super) fn xmemcached(code: &Code) -> Option<String> {
    let servers = java_servers(code)?;
    let weights =
        Vec::from_iter(code.found.servers.iter().map(|s| s.weight().to_string())).join(", ");
    let locator = code
        .choice("sessionLocator")
        .unwrap_or("ArrayMemcachedSessionLocator");
    let argument = match (
        code.choice("hashAlgorithm"),
        code.get("cwNginxUpstreamConsistent"),
    ) {
        (Some(hash), _) => format!("HashAlgorithm.{hash}"),
        (None, Some(flag)) => code.value(flag)?,
        (None, None) => String::new(),
    };
    let mode = code.value(code.get("failureMode").unwrap_or(&false.into()))?;
    Some(format!(
        "// Import java.net.*, java.util.*, net.rubyeye.xmemcached.* and its impl.*.
List<InetSocketAddress> servers = new ArrayList<>();
{servers}MemcachedClientBuilder builder = new XMemcachedClientBuilder(servers, new int[] {{{weights}}});
builder.setSessionLocator(new {locator}({argument}));
builder.setFailureMode({mode});
MemcachedClient client = builder.build();
"
    ))
}

pub(super) fn gomemcache(code: &Code) -> Option<String> {
    let servers = code.servers("\t", ",", &|server| code.spelled(server, false))?;
    Some(format!("client := memcache.New(\n{servers})\n"))
}

pub(super) fn libmemcached(code: &Code) -> Option<String> {
    let call = |(name, value): &Setting| {
        let upper = |text: &str| text.to_ascii_uppercase().replace(' ', "_");
        let value = match value.text() {
            _ if name == "namespace" => {
                let (callback, prefix) = ("MEMCACHED_CALLBACK_NAMESPACE", code.value(value)?);
                return Some(format!(
                    "memcached_callback_set(client, {callback}, {prefix});\n"
                ));
            }
            Ok(choice) => format!("MEMCACHED_{}_{}", upper(name), upper(choice)),
            Err(_) => code.value(value)?,
        };
        // The candidates have pylibmc's name for this one.
        let name = if name == "remove_failed" {
            "remove_failed_servers"
        } else {
            name
        };
        Some(format!(
            "memcached_behavior_set(client, MEMCACHED_BEHAVIOR_{}, {value});\n",
            upper(name)
        ))
    };
    let calls = |settings: &[Setting]| settings.iter().map(call).collect::<Option<String>>();
    let (first, then) = (calls(code.first())?, calls(code.then())?);
    let append = "servers = memcached_server_list_append_with_weight(servers, ";
    let servers = code.servers(append, ", &status);", &|server| {
        Some(format!(
            "{}, {}, {}",
            code.text(server.host())?,
            server.port(),
            server.weight()
        ))
    })?;
    Some(format!(
        "memcached_st *client = memcached_create(NULL);
{first}memcached_server_list_st servers = NULL;
memcached_return_t status;
{servers}memcached_server_push(client, servers);
memcached_server_list_free(servers);
{then}"
    ))
}
