"""The real clients, each with some settings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace

import shardhash
from tests.compat import clients
from tests.support import fillers

COLON, PAIR = "{}:{}".format, lambda spec, weight: (spec, weight)


@dataclass(frozen=True)
class Writer:
    client: str
    behaviors: dict = field(default_factory=dict)
    # Without a filler, the client is asked, and the keys are stored where it says.
    fill: Callable | None = None
    # How it spells a server with a weight, if it is given any.
    weigh: Callable | None = None
    # Its setting for a prefix. Without one, the application puts the prefix in its keys.
    prefix_option: str | None = None
    prefix: str = ""

    def __str__(self):
        return f"{self.client} {self.behaviors} prefix={self.prefix!r}"

    def stored(self, keys):
        colon = ":" if self.client == "dalli" and self.prefix else ""
        return [self.prefix + colon + key for key in keys]

    def cluster(self, members):
        return shardhash.Cluster(self._specs(members), self._options(), client=self.client)

    def prepare(self, members, keys):
        """A function that writes the keys to these members, given the running servers by host.

        Call this before they run: to be asked, nginx and Perl need the addresses for themselves.
        """
        specs, given = self._specs(members), keys if self.prefix_option else self.stored(keys)
        if self.fill:
            pairs = zip(members, specs, strict=True)
            listed = [SimpleNamespace(host=m.host, port=m.port, spec=spec) for m, spec in pairs]
            return lambda _: self.fill(listed, given, self._options())
        case = {"servers": specs, "behaviors": self._options()}
        [indexes] = clients.load(self.client.replace("-", "_")).ask([case], given)

        def write(running):
            placed = list(zip(self.stored(keys), indexes, strict=True))
            for index, member in enumerate(members):
                with running[member.host].connect() as connection:
                    fillers.store(connection, [key for key, at in placed if at == index])

        return write

    def _specs(self, members):
        return [self.weigh(m.spec, m.weight) if self.weigh else m.spec for m in members]

    def _options(self):
        if not (self.prefix and self.prefix_option):
            return self.behaviors
        as_bytes = self.client in ("pylibmc", "pymemcache")
        prefix = self.prefix.encode() if as_bytes else self.prefix
        return {**self.behaviors, self.prefix_option: prefix}


def _plain(fill):
    return lambda servers, keys, _: fill(servers, keys)


def _twemproxy(servers, keys, behaviors):
    with fillers.proxy_to(fillers.specs(servers), behaviors) as proxy:
        fillers.store(proxy, keys)


def _spymemcached(servers, keys, behaviors):
    fillers.spymemcached(servers, keys, behaviors["connectionFactory"])


def _each(client, settings, *rest, **named):
    return [Writer(client, behaviors, *rest, **named) for behaviors in settings]


_PYLIBMC = [{}, {"hash": "crc"}, {"hash": "fnv1a_32"}, {"hash": "murmur"}, {"ketama": True}]
_PHP = [{}, {"OPT_HASH": "HASH_CRC"}, {"OPT_DISTRIBUTION": "DISTRIBUTION_CONSISTENT"}]
_PHP += [{"OPT_LIBKETAMA_COMPATIBLE": True}]
_PECL = [{}, {"memcache.hash_strategy": "standard"}]
_TWEMPROXY = [{}, {"distribution": "modula"}, {"hash": "md5"}, {"hash": "murmur"}]
_JAVA = [{"connectionFactory": f"{kind}ConnectionFactory"} for kind in ("Default", "Ketama")]
_NGINX = [{"hash": "$http_key"}, {"hash": "$http_key consistent"}]

WRITERS = [
    *_each("pylibmc", _PYLIBMC, fillers.pylibmc, None, "namespace"),
    Writer("pylibmc", {"ketama_weighted": True}, fillers.pylibmc, COLON, "namespace"),
    Writer("python-memcached", {}, _plain(fillers.python_memcached), PAIR),
    Writer("pymemcache", {}, fillers.pymemcache, None, "key_prefix"),
    Writer("emcache", {}, _plain(fillers.emcache)),
    *_each("php-memcached", _PHP, fillers.php, None, "OPT_PREFIX_KEY"),
    Writer("dalli", {}, fillers.dalli, COLON, "namespace"),
    Writer("node-memcached", {}, fillers.node_memcached, None, "namespace"),
    *_each("twemproxy", _TWEMPROXY, _twemproxy, COLON),
    *_each("spymemcached", _JAVA, _spymemcached),
    Writer("gomemcache", {}, _plain(fillers.gomemcache)),
    *_each("php-memcache", _PECL, None, COLON, "memcache.prefix_static_key"),
    Writer("perl-cache-memcached", {}, None, PAIR, "namespace"),
    Writer("perl-cache-memcached-fast", {"ketama_points": 150}, None, PAIR, "namespace"),
    Writer("memjs"),
    *_each("nginx", _NGINX, None, "{} weight={}".format),
]
