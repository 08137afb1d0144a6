"""Real clients that store keys on running servers. Each takes `Memcached` objects and str keys."""

import asyncio
import contextlib
import json
import os
import socket
import sys
import tempfile
from pathlib import Path

from tests.compat.clients.gomemcache import environment as go_environment
from tests.compat.clients.spymemcached import JAR

from .peers import require, require_module, require_program
from .programs import run
from .servers import OWN_HOST, free_port, serving

_PHP = """
[$servers, $options, $keys] = json_decode(stream_get_contents(STDIN), true);
$client = new Memcached();
foreach ($options as $name => $value) {
    $named = is_string($value) && defined("Memcached::$value");
    $value = $named ? constant("Memcached::$value") : $value;
    $client->setOption(constant("Memcached::$name"), $value) or exit(1);
}
$client->addServers($servers);
foreach ($keys as $key) $client->set($key, 'v') or exit(1);
"""

_PHP_SESSIONS = """
foreach (file('php://stdin', FILE_IGNORE_NEW_LINES) as $id) {
    session_id($id);
    session_start(['use_cookies' => 0, 'cache_limiter' => '']) or exit(1);
    $_SESSION['seen'] = true;
    session_write_close();
}
"""

_DALLI = """
servers, options, keys = JSON.parse($stdin.read.force_encoding('UTF-8'), symbolize_names: true)
client = Dalli::Client.new(servers, options)
keys.each { |key| client.set(key, 'v') or exit(1) }
"""

_NODE = """
const [servers, options, keys] = JSON.parse(require("fs").readFileSync(0, "utf8"));
const client = new (require("memcached"))(servers, options);
const next = (error) => {
  if (error) throw error;
  keys.length ? client.set(keys.pop(), "v", 0, next) : process.exit();
};
next();
"""

_GO = """
package main

import (
	"bufio"
	"log"
	"os"

	"github.com/bradfitz/gomemcache/memcache"
)

func main() {
	client := memcache.New(os.Args[1:]...)
	client.Timeout = 20e9
	for keys := bufio.NewScanner(os.Stdin); keys.Scan(); {
		if err := client.Set(&memcache.Item{Key: keys.Text(), Value: []byte("v")}); err != nil {
			log.Fatal(err)
		}
	}
}
"""

_JAVA = """
import net.spy.memcached.*;

public class Fill {
  public static void main(String[] given) throws Exception {
    var factory = Class.forName("net.spy.memcached." + given[0]).getConstructor().newInstance();
    var client = new MemcachedClient((ConnectionFactory) factory, AddrUtil.getAddresses(given[1]));
    try {
      // Until it has connected to a server, the client sends that server's keys elsewhere.
      while (!client.getUnavailableServers().isEmpty()) Thread.sleep(10);
      for (var keys = new java.util.Scanner(System.in, "UTF-8"); keys.hasNext(); ) {
        if (!client.set(keys.next(), 0, "v").get()) throw new Exception("not stored");
      }
    } finally {
      client.shutdown();
    }
  }
}
"""


def specs(servers):
    return [server.spec for server in servers]


def pylibmc(servers, keys, behaviors=None, *, pooled=False, binary=False):
    module = require_module("pylibmc")
    client = module.Client(specs(servers), behaviors=behaviors, binary=binary)
    if pooled:
        client = module.ClientPool(client, 1).get()
    for key in keys:
        assert client.set(key, "v")
    # Replicas are written without an answer; this waits for every server.
    client.get_stats()
    client.disconnect_all()


def python_memcached(servers, keys):
    client = require_module("memcache").Client(specs(servers))
    assert not client.set_multi(dict.fromkeys(keys, "v"))
    client.disconnect_all()


def pymemcache(servers, keys, behaviors=None):
    options = {"allow_unicode_keys": True, "default_noreply": False, **(behaviors or {})}
    client = require_module("pymemcache").HashClient(specs(servers), **options)
    assert not client.set_many(dict.fromkeys(keys, "v"))
    client.close()


def emcache(servers, keys):
    module = require_module("emcache")

    async def fill():
        addresses = [module.MemcachedHostAddress(server.host, server.port) for server in servers]
        client = await module.create_client(addresses, timeout=20)
        for key in keys:
            await client.set(key.encode(), b"v")
        await client.close()

    asyncio.run(fill())


def gomemcache(servers, keys):
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "fill.go")
        source.write_text(_GO)
        command = [require_program("go"), "run", source, *specs(servers)]
        run(*command, input="\n".join(keys), env=go_environment())


def spymemcached(servers, keys, factory="DefaultConnectionFactory"):
    require(JAR.exists(), "libspymemcached-java")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "Fill.java")
        source.write_text(_JAVA)
        java = [require_program("java"), "-XX:TieredStopAtLevel=1", "-cp", JAR]
        run(*java, source, factory, ",".join(specs(servers)), input="\n".join(keys))


def php(servers, keys, behaviors=None):
    """Over the text protocol PHP takes only ASCII keys."""
    given = [[[server.host, server.port] for server in servers], behaviors or {}, keys]
    run(require_program("php"), "-r", _PHP, input=json.dumps(given))


def php_sessions(save_path, ids, settings):
    flags = [f"-d{name}={value}" for name, value in settings.items()]
    flags += [f'-dsession.save_path="{save_path}"', "-dmemcached.sess_locking=Off"]
    run(require_program("php"), *flags, "-r", _PHP_SESSIONS, input="\n".join(ids))


def dalli(servers, keys, behaviors=None):
    given = json.dumps([specs(servers), behaviors or {}, keys])
    run(require_program("ruby"), "-rdalli", "-rjson", "-ruri", "-e", _DALLI, input=given)


def node_memcached(servers, keys, behaviors=None):
    modules = Path(sys.prefix, "npm", "node_modules")
    require((modules / "memcached").exists(), "the npm package memcached")
    given = json.dumps([specs(servers), behaviors or {}, keys])
    environment = {**os.environ, "NODE_PATH": str(modules)}
    run(require_program("node"), "-e", _NODE, input=given, env=environment)


def twemproxy(servers, keys, behaviors=None):
    """The pool lists each server as `host:port:1`."""
    with proxy_to([f"{spec}:1" for spec in specs(servers)], behaviors) as proxy:
        store(proxy, keys)


@contextlib.contextmanager
def proxy_to(servers, behaviors):
    """A socket to a twemproxy whose pool has these server lines."""
    with tempfile.TemporaryDirectory() as folder:
        front, config = f"{folder}/proxy.sock", Path(folder, "pool.yml")
        lines = ["pool:", f"  listen: {front}"]
        lines += [f"  {name}: {json.dumps(value)}" for name, value in (behaviors or {}).items()]
        lines += ["  servers:", *(f"   - {server}" for server in servers)]
        config.write_text("\n".join(lines) + "\n")
        command = [require_program("nutcracker"), "-c", config, "-o", "/dev/stderr"]
        command += ["-p", f"{folder}/pid", "-a", OWN_HOST, "-s", free_port()]
        with serving(command, front), socket.socket(socket.AF_UNIX) as proxy:
            proxy.settimeout(20)
            proxy.connect(front)
            yield proxy


def store(connection, keys):
    """Stores keys with no client library, on whatever is at the other end of a socket."""
    with connection.makefile("rb") as replies:
        for start in range(0, len(keys), 1000):
            batch = keys[start : start + 1000]
            connection.sendall("".join(f"set {key} 0 0 1\r\nv\r\n" for key in batch).encode())
            assert replies.read(8 * len(batch)) == b"STORED\r\n" * len(batch)
