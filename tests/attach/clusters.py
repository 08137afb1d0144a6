"""A cluster of every client, for the tests that ask the same of each."""

import shardhash
from shardhash import Cluster, Server

# Beside the defaults: something that is stored, or that makes the look-up take another way.
SETTINGS = {
    "pylibmc": {"ketama_weighted": True, "namespace": "app:", "_hash_with_prefix_key": True},
    "pymemcache": {"key_prefix": "app:"},
    "php-memcached": {"OPT_LIBKETAMA_COMPATIBLE": True, "OPT_PREFIX_KEY": "app:"},
    "twemproxy": {"hash_tag": "{}"},
    "dalli": {"namespace": "app"},
    "node-memcached": {"namespace": "app:"},
    "django": {"BACKEND": "PyLibMCCache", "KEY_PREFIX": "app", "ketama": True},
    "laravel": {"prefix": "app:", "OPT_LIBKETAMA_COMPATIBLE": True},
    "mediawiki": {"routingPrefix": "app:"},
    "perl-cache-memcached": {"namespace": "app:"},
}
PREFIXES = dict.fromkeys(SETTINGS, "app:") | {
    "django": "app:1:",
    "twemproxy": "",
    "flask": "flask_cache_",
}
REWRITING = {"rails", "nginx", "swift", "drupal", "oslo-cache"}
CLIENTS = [client.name for client in shardhash.clients()]


def cluster_of(client, addresses):
    servers = [Server(host, port) for host, port in addresses]
    return Cluster(servers, SETTINGS.get(client), client=client)
