"""Whether real clients go back to a dead server, beside whether shardhash says that they will."""

import contextlib
import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import shardhash
from tests.support import OWN_NETWORK, fillers, require_module, require_program, run
from tests.support.servers import free_port

CALLS, PAUSE = 60, 0.1

RING = {"ketama": True}
PHP_RING = {"OPT_DISTRIBUTION": 1, "OPT_REMOVE_FAILED_SERVERS": 1, "OPT_SERVER_FAILURE_LIMIT": 1}
PROXY = {"hash": "md5", "auto_eject_hosts": True}
PYMEMCACHE = {"retry_attempts": 1, "retry_timeout": 0, "ignore_exc": True}

# Of a run of calls for one of the dead server's keys: F where it failed, o where it worked.
HOLDS, FOR_GOOD, NOW_AND_THEN = "F*o+", "F+o+F{10,}", "F+o+F+o[oF]*"

CASES = [
    ("pylibmc", RING | {"remove_failed": 1}, FOR_GOOD),
    ("pylibmc", RING | {"auto_eject": True, "failure_limit": 1, "retry_timeout": 1}, FOR_GOOD),
    ("pylibmc", RING | {"remove_failed": 1, "dead_timeout": 1, "retry_timeout": 60}, NOW_AND_THEN),
    ("pylibmc", RING | {"remove_failed": 1, "dead_timeout": 30}, HOLDS),
    ("pylibmc", RING | {"remove_failed": 2, "dead_timeout": 30, "retry_timeout": 1}, HOLDS),
    ("php-memcached", PHP_RING, FOR_GOOD),
    ("php-memcached", PHP_RING | {"OPT_DEAD_TIMEOUT": 1}, NOW_AND_THEN),
    ("php-memcached", PHP_RING | {"OPT_DEAD_TIMEOUT": 30}, HOLDS),
    ("twemproxy", PROXY | {"server_retry_timeout": 1000}, NOW_AND_THEN),
    ("twemproxy", PROXY, HOLDS),
    ("pymemcache", PYMEMCACHE | {"dead_timeout": 1}, NOW_AND_THEN),
    ("pymemcache", PYMEMCACHE, HOLDS),
    ("python-memcached", {"dead_retry": 1}, "o+"),
    ("dalli", {"down_retry_delay": 1}, "o+"),
]

PHP = """$client = new Memcached();
foreach (json_decode($argv[1]) as $name => $value)
    $client->setOption(constant("Memcached::$name"), $value);
foreach (json_decode($argv[2]) as $server) $client->addServer(...explode(':', $server));
for ($n = 0; $n < %d; $n++) { echo $client->set($argv[3], 1) ? 'o' : 'F'; usleep(%d); }"""

RUBY = """Dalli.logger.level = Logger::FATAL
client = Dalli::Client.new(JSON.parse(ARGV[1]), JSON.parse(ARGV[0], symbolize_names: true))
%d.times { print((client.set(ARGV[2], 1) ? 'o' : 'F' rescue 'F')); sleep %f }"""


def repeated(call, failure=()):
    # libmemcached counts whole seconds, so a time-out of one that starts late in a second can be
    # over before the next call.
    time.sleep(1 - time.time() % 1 + PAUSE)
    marks = ""
    for _ in range(CALLS):
        worked = False
        with contextlib.suppress(failure):
            worked = call()
        marks += "o" if worked else "F"
        time.sleep(PAUSE)
    return marks


def calls(client, servers, settings, key):
    arguments = [json.dumps(settings), json.dumps(servers), key]
    if client == "php-memcached":
        return run(require_program("php"), "-r", PHP % (CALLS, PAUSE * 1e6), *arguments)
    if client == "dalli":
        return run(
            require_program("ruby"), "-rdalli", "-rjson", "-e", RUBY % (CALLS, PAUSE), *arguments
        )
    if client == "twemproxy":
        with fillers.proxy_to(servers, settings) as proxy:
            request = f"set {key} 0 0 1\r\n1\r\n".encode()
            return repeated(lambda: proxy.send(request) and proxy.recv(200) == b"STORED\r\n")
    if client == "pylibmc":
        pylibmc = require_module("pylibmc")
        real = pylibmc.Client(servers, settings)
        return repeated(lambda: real.set(key, "1"), pylibmc.Error)
    if client == "pymemcache":
        real = require_module("pymemcache").HashClient(servers, **settings)
    else:
        real = require_module("memcache").Client(servers, **settings)
    try:
        return repeated(lambda: real.set(key, "1", noreply=False))
    finally:
        real.disconnect_all()


def test_the_advice_is_given_where_keys_go_back_and_fail(memcached):
    dead = f"{OWN_NETWORK}.1.2"
    addresses = [memcached().spec, f"{dead}:{free_port(dead)}"]

    def observe(case):
        client, settings, _ = case
        servers = [f"{a}:1" for a in addresses] if client == "twemproxy" else addresses
        cluster = shardhash.Cluster(servers, settings, client=client)
        key = next(key for key in map("{}:key".format, range(1000)) if cluster.index(key) == 1)
        return cluster, calls(client, servers, settings, key)

    with ThreadPoolExecutor(len(CASES)) as threads:
        observed = list(threads.map(observe, CASES))
    for (client, settings, pattern), (cluster, marks) in zip(CASES, observed, strict=True):
        assert re.fullmatch(pattern, marks), (client, settings, marks)
        is_advised = "ejection_lapses" in [advice.code for advice in cluster.advice()]
        assert is_advised == ("oF" in marks), (client, settings)
