"""Reaching servers: sockets, IPv6, tunnels and TLS; and options that are refused."""

import contextlib
import ssl

import pytest

import shardhash
from shardhash import Cluster, Tls
from tests.live.checking import both, command
from tests.support import command_path, fillers, run, storable_keys
from tests.support.fillers import specs
from tests.support.stand_ins import scripted, tunnel

KEYS = storable_keys(7, 3000)
RING = {"ketama": True}


@pytest.mark.parametrize("kind", [{"unix": True}, {"host": "::1"}])
def test_sockets_and_ipv6(memcached, kind):
    servers = [memcached(**kind) for _ in range(3)]
    fillers.pylibmc(servers, KEYS, RING)
    assert both("pass", specs(servers), RING).checked == len(KEYS)


def test_a_tunnel_keeps_the_ring_name(memcached):
    servers = [memcached() for _ in range(3)]
    fillers.pylibmc(servers, KEYS, RING)
    with contextlib.ExitStack() as running:
        ends = {server.spec: running.enter_context(tunnel(server)) for server in servers}
        flags = [f"--connect={name}={address}" for name, address in ends.items()]
        assert command("pass", ends, "-b", "ketama=true", *flags)["checked"] == len(KEYS)
        cluster = Cluster(specs(servers), RING)
        assert shardhash.verify(cluster, connect={s: ends[str(s)] for s in cluster.servers})
        assert shardhash.verify(Cluster(list(ends.values()), RING)).verdict == "misplaced"


def test_names_behind_tunnels_are_not_resolved(memcached):
    servers = [memcached(unix=True), memcached(unix=True)]
    fillers.pylibmc(servers, KEYS)
    flags = [f"--connect=a.invalid={servers[0].spec}", f"--connect=b.invalid:7={servers[1].spec}"]
    assert command("pass", ["a.invalid", "b.invalid:7"], *flags)["checked"] == len(KEYS)


def secure(memcached, pem, *options):
    options = [f"ssl_chain_cert={pem}/server.crt", f"ssl_key={pem}/server.key", *options]
    server = memcached("-Z", "-o", ",".join(options))
    context = ssl.create_default_context(cafile=pem / "ca.crt")
    context.verify_flags = ssl.VERIFY_DEFAULT
    context.load_cert_chain(pem / "client.crt", pem / "client.key")
    with context.wrap_socket(server.connect(), server_hostname="localhost") as connection:
        fillers.store(connection, KEYS)
    return server


def test_tls(memcached, pem, monkeypatch):
    server = secure(memcached, pem)
    name, ca = f"localhost:{server.port}", pem / "ca.crt"
    found = command("pass", [name], "--tls-ca", ca, "--connect", f"{name}={server.spec}")
    assert found["checked"] == len(KEYS)
    command("pass", [server.spec], "--tls-ca", ca, "--tls-server-name", "localhost", "--sample", 5)

    def problem(tls):
        return shardhash.verify(Cluster([server.spec]), tls=tls).servers[0].problem

    assert problem(Tls(ca=ca, server_name="localhost")) is None
    assert "not valid for name" in problem(Tls(ca=ca)).message
    assert "UnknownIssuer" in problem(Tls(ca=pem / "other.crt", server_name="localhost")).message
    assert "TLS" in problem(False).message

    # This is where the system's roots are looked for.
    monkeypatch.delenv("SSL_CERT_DIR", raising=False)
    monkeypatch.setenv("SSL_CERT_FILE", str(ca))
    command("pass", [name], "--tls", "--connect", f"{name}={server.spec}")
    assert "not valid for name" in problem(True).message


def test_a_client_certificate(memcached, pem):
    server = secure(memcached, pem, f"ssl_ca_cert={pem}/ca.crt", "ssl_verify_mode=2")
    flags = ["--tls-ca", pem / "ca.crt", "--tls-server-name", "localhost"]
    command("unchecked", [server.spec], *flags)
    cert, key = pem / "client.crt", pem / "client.key"
    command("pass", [server.spec], *flags, "--tls-cert", cert, "--tls-key", key)
    tls = Tls(ca=pem / "ca.crt", cert=cert, key=key, server_name="localhost")
    assert shardhash.verify(Cluster([server.spec]), tls=tls).checked == len(KEYS)


def test_tls_to_a_plain_server(memcached, pem):
    found = command("unchecked", [memcached().spec], "--tls-ca", pem / "ca.crt", "--timeout", 0.3)
    assert "no TLS session" in found["servers"][0]["problem"]["message"]


@pytest.mark.parametrize(
    ("behaviors", "options", "error", "words"),
    [
        ({"distribution": "random"}, {}, ValueError, "nothing to verify"),
        ({"namespace": b"a", "_hash_with_prefix_key": 1}, {"prefix": "b"}, ValueError, "leave"),
        ({}, {"prefix": 5}, TypeError, "prefix"),
        ({}, {"sample": -1}, ValueError, "at least 1"),
        ({}, {"sample": "5"}, TypeError, "sample"),
        ({}, {"timeout": "5"}, TypeError, "seconds"),
        ({}, {"timeout": 0}, ValueError, "more than 0"),
        ({}, {"timeout": float("nan")}, ValueError, "give seconds"),
        ({}, {"connect": {"127.0.0.9": "127.0.0.1:1"}}, ValueError, "did you mean"),
        ({}, {"connect": {"127.0.0.9": "127.0.0.1:x"}}, ValueError, "bad port"),
        ({}, {"connect": "a=b"}, TypeError, "dict"),
        ({}, {"tls": "ca.pem"}, TypeError, "shardhash.Tls"),
        ({}, {"tls": Tls(ca="/nonexistent/ca.pem")}, ValueError, "/nonexistent/ca.pem"),
        ({}, {"tls": Tls(ca=__file__)}, ValueError, "no certificate"),
    ],
)
def test_bad_options_are_refused_before_any_request(behaviors, options, error, words):
    heard = []
    with scripted(b"END\r\n", heard=heard) as spec, pytest.raises(error, match=words):
        shardhash.verify(Cluster([spec, spec], behaviors), **options)
    assert not heard


@pytest.mark.parametrize(
    "flag", ["--sample=0", "--timeout=-1", "--connect=x", "--tls-key=k", "-bdistribution=random"]
)
def test_bad_flags(flag):
    with scripted(b"END\r\n") as spec:
        run(command_path(), "verify", "--servers", spec, flag, status=2)
