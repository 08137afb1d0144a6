"""One discovery, from Python and the command, and --discover on the other commands."""

import asyncio
import contextlib
import json
import pickle
import socket
import ssl
import subprocess
import threading
import time

import emcache
import pylibmc
import pytest

import shardhash
from shardhash import Cluster, DiscoveryError, Tls
from tests.support import OWN_HOST, OWN_NETWORK, command_path, free_port, run
from tests.support.discovery import listing, named, silence, trickle

NODES = [("localhost", "127.0.1.1", 11211), ("localhost", "", 11212), ("localhost", "::1", 7)]
KEYS = [f"user:{number}" for number in range(1500)]


def command(*words, status=0):
    return run(command_path(), *words, status=status)


def failure(spec, **options):
    with pytest.raises(DiscoveryError) as raised:
        shardhash.discover(spec, **options)
    assert spec in str(raised.value)
    return raised.value


def test_emcache_discovers_through_the_stand_in_and_we_find_its_keys(memcached, endpoint):
    servers = [memcached(host="127.0.0.1") for _ in range(4)]
    stand_in = endpoint(named(servers))

    async def fill():
        seed = emcache.MemcachedHostAddress("127.0.0.1", stand_in.port)
        client = await emcache.create_client([seed], autodiscovery=True)
        for key in KEYS:
            await client.set(key.encode(), b"v")
        await client.close()

    asyncio.run(fill())
    cluster = Cluster(shardhash.discover(stand_in.spec).servers("emcache"), client="emcache")
    groups = cluster.group(KEYS)
    for ours, server in zip(cluster.servers, servers, strict=True):
        assert server.holds(KEYS) == set(groups[ours])
    command("verify", "--discover", stand_in.spec, "--client", "emcache")
    command("verify", "--discover", stand_in.spec, "--client=emcache", "--ring-name=ip", status=1)


@pytest.mark.parametrize("legacy", [False, True])
def test_both_requests(endpoint, legacy):
    spec = endpoint(NODES, legacy=legacy).spec
    found = shardhash.discover(spec)
    assert (found.version, list(found.nodes)) == (1, NODES)
    nodes = [node._asdict() for node in found.nodes]
    assert json.loads(command("discover", spec, "--json")) == {"version": 1, "nodes": nodes}
    assert command("discover", spec).splitlines()[:2] == [
        "version 1",
        "localhost\t127.0.1.1\t11211",
    ]


@pytest.mark.parametrize("length", [0, 147, 10**30])
def test_a_wrong_length_and_stray_spaces(endpoint, length):
    stand_in = endpoint()
    body = " 12 \r\n  localhost|127.0.1.1|11211   localhost||11212 \r\n\r\n\r\nEND \r\n"
    stand_in.reply = f"CONFIG cluster 0 {length}\r\n{body}".encode()
    assert shardhash.discover(stand_in.spec) == shardhash.Discovery(12, tuple(NODES[:2]))


def test_ten_thousand_nodes(endpoint):
    nodes = [("localhost", "127.0.0.1", port) for port in range(1, 10_001)]
    assert list(shardhash.discover(endpoint(nodes).spec).nodes) == nodes


@pytest.mark.parametrize(
    ("reply", "kind", "cause"),
    [
        (listing(3, []), "empty", "no nodes"),
        (listing("x", NODES), "cut_off", 'version is "x"'),
        (listing(2**64, NODES), "cut_off", "version"),
        (listing(3, [("localhost", 11211)]), "cut_off", "host|ip|port"),
        (listing(3, [("localhost", "", 0)]), "cut_off", "host|ip|port"),
        (listing(3, [("localhost", "", 65536)]), "cut_off", "65536"),
        (listing(3, [("localhost", "127.1", 1)]), "cut_off", "127.1"),
        (listing(3, [("", "127.0.0.1", 1)]), "cut_off", "host|ip|port"),
        (listing(3, [("/nothing.sock", "", 1)]), "cut_off", "/nothing.sock"),
        (listing(3, [('\x1b[2J"', "", 1)]), "cut_off", "\\u{1b}"),
        (listing(3, NODES)[:-5], "cut_off", "cut off"),
        (listing(3, NODES * 20_000), "cut_off", "longer than 1048576"),
        (b"CONFIG cluster 0 1\r\n" + b"          \n" * 100_000, "cut_off", "longer than 1048576"),
        (b"", "cut_off", "no reply"),
        (b"SERVER_ERROR busy\r\n", "refused", "SERVER_ERROR busy"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_replies(endpoint, reply, kind, cause):
    stand_in = endpoint()
    stand_in.reply = lambda connection: connection.sendall(reply)
    error = failure(stand_in.spec)
    assert (error.kind, pickle.loads(pickle.dumps(error)).kind) == (kind, kind)
    assert cause in str(error)
    assert command("discover", stand_in.spec, status=3) == ""


def test_a_plain_memcached_and_a_closed_port(memcached):
    spec = memcached().spec
    assert "not a discovery endpoint" in str(failure(spec))
    assert failure(f"{OWN_HOST}:{free_port()}").kind == "unreachable"
    command("discover", spec, "--watch", status=3)
    command("locate", "--discover", spec, "key", status=3)


@pytest.mark.parametrize("reply", [silence, trickle])
def test_the_time_out_bounds_the_whole_exchange(endpoint, reply):
    stand_in = endpoint()
    stand_in.reply = reply
    start = time.monotonic()
    assert "timed out" in str(failure(stand_in.spec, timeout=0.2))
    assert time.monotonic() - start < 10


def test_the_time_out_bounds_a_trickled_tls_handshake(pem):
    def serve(listener):
        with contextlib.suppress(OSError), listener.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for byte in b"\x16\x03\x03\x10\x00" + bytes(4000):
                connection.sendall(bytes([byte]))
                time.sleep(0.005)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, args=[listener], daemon=True).start()
        spec, start = f"127.0.0.1:{listener.getsockname()[1]}", time.monotonic()
        assert "timed out" in str(failure(spec, tls=Tls(ca=pem / "ca.crt"), timeout=0.2))
        assert time.monotonic() - start < 10


def test_tls(endpoint, pem):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem / "server.crt", pem / "server.key")
    spec, ca = f"localhost:{endpoint(NODES, tls=context).port}", pem / "ca.crt"
    assert list(shardhash.discover(spec, tls=Tls(ca=ca)).nodes) == NODES
    assert failure(spec, tls=Tls(ca=pem / "other.crt")).kind == "unreachable"
    assert "TLS" in str(failure(spec))
    assert "localhost:" in command("locate", "--discover", spec, "--tls-ca", ca, "key")


@pytest.mark.parametrize(
    ("client", "behaviors", "by_host", "by_ip"),
    [
        ("pylibmc", {"ketama": 1}, "localhost:{port}", "{ip}:{port}"),
        ("php-memcached", {}, "localhost:{port}", "{ip}:{port}"),
        ("python-memcached", {}, "localhost:{port}", "{ip}:{port}"),
        ("pymemcache", {}, "localhost:{port}", "{ip}:{port}"),
        ("emcache", {}, "localhost:{port}", "{ip}:{port}"),
        ("twemproxy", {}, "localhost:{port}:1", "{ip}:{port}:1"),
        ("dalli", {}, "localhost:{port}", "{ip}:{port}"),
        ("node-memcached", {}, "localhost:{port}", "{ip}:{port}"),
        ("gomemcache", {}, "localhost:{port}", "{ip}:{port}"),
        ("spymemcached", {"locatorType": "CONSISTENT"}, "localhost/{ip}:{port}", "{ip}:{port}"),
        ("elasticache-java", {"locatorType": "CONSISTENT"}, "{ip}:{port}", "{ip}:{port}"),
    ],
)
def test_nodes_are_servers_of_any_client(endpoint, client, behaviors, by_host, by_ip):
    nodes = [("localhost", f"127.0.1.{n + 1}", 11211 + n) for n in range(4)]
    spec = endpoint(nodes).spec
    flags = ["--client", client, *(f"-b{name}={value}" for name, value in behaviors.items())]
    for ring_name, form in [("host", by_host), ("ip", by_ip)]:
        spelled = [form.format(ip=ip, port=port) for _, ip, port in nodes]
        found = shardhash.discover(spec).servers(client, ring_name)
        ours, theirs = (Cluster(each, behaviors, client=client) for each in (found, spelled))
        assert ours.index_many(KEYS) == theirs.index_many(KEYS)
        discovered = command("locate", *flags, "--discover", spec, "--ring-name", ring_name, *KEYS)
        assert discovered == command("locate", *flags, "--servers", ",".join(spelled), *KEYS)


def test_a_node_without_an_ip_goes_by_its_host(endpoint):
    servers = shardhash.discover(endpoint(NODES).spec).servers(ring_name="ip")
    assert list(map(str, servers)) == ["127.0.1.1:11211", "localhost:11212", "[::1]:7"]


def test_verify_and_detect_dial_the_reported_ip(memcached, endpoint):
    # Nothing listens at these ports on localhost itself.
    servers = [memcached(host=f"{OWN_NETWORK}.0.{n}") for n in (2, 3, 4)]
    ring = [f"localhost:{server.port}" for server in servers]
    real = pylibmc.Client(ring, behaviors={"ketama": True})
    for index, server in enumerate(servers):
        pylibmc.Client([server.spec]).set_multi({k: 1 for k in KEYS if real.hash(k) == index})
    spec = endpoint(named(servers)).spec
    checked = command("verify", "--discover", spec, "-bketama=1", "--json")
    assert json.loads(checked)["checked"] == len(KEYS)
    command("verify", "--servers", ",".join(ring), "-bketama=1", status=3)
    command("verify", "--discover=localhost:7", f"--connect=localhost:7={spec}", "-bketama=1")
    elsewhere = f"--connect={ring[0]}={memcached().spec}"
    command("verify", "--discover", spec, "-bketama=1", elsewhere, status=3)
    detected = json.loads(command("detect", "--discover", spec, "--json"))
    assert detected["matches"][0]["agreement"] == 1


@pytest.mark.parametrize("words", [["balance"], ["diff", "--add", "localhost:9"]])
def test_reports_take_discover(endpoint, words):
    listed = ",".join(f"{host}:{port}" for host, _, port in NODES)
    discovered = command(*words, "--json", "--discover", endpoint(NODES).spec)
    assert discovered == command(*words, "--json", "--servers", listed)


def test_bad_usage_dials_nothing(endpoint):
    stand_in = endpoint(NODES)
    for flags in ["--servers=localhost", "--ring-name=dns", "--client=nobody", "--config=c.toml"]:
        command("locate", "--discover", stand_in.spec, flags, "key", status=2)
    command("locate", "--servers=localhost", "--ring-name=ip", "key", status=2)
    for flags in [["--interval=1"], ["--watch", "--interval=0"], ["--connect=localhost=[::1]"]]:
        command("discover", stand_in.spec, *flags, status=2)
    command("discover", "localhost:port", status=2)
    with pytest.raises(ValueError, match="bad port"):
        shardhash.discover("localhost:port")
    assert stand_in.asked == 0


def test_the_command_watches(endpoint):
    stand_in = endpoint(NODES)
    words = [command_path(), "discover", stand_in.spec, "--watch", "--interval=0.01", "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert json.loads(process.stdout.readline())["version"] == 1
            stand_in.publish(2, [])
            assert b"no nodes" in process.stderr.readline()
            stand_in.publish(3, NODES[:1])
            assert json.loads(process.stdout.readline())["version"] == 3
            process.stdout.close()
            stand_in.publish(4, NODES)
            assert process.wait(20) == 0
        finally:
            process.kill()
