"""Logging in to real memcached, by text (-Y) and by SASL (-S)."""

import contextlib
import os
import select
import ssl
import subprocess

import pytest

import shardhash
from shardhash import Cluster, Tls
from tests.support import command_path, fillers, require_module, require_program, run, storable_keys
from tests.support.discovery import listing
from tests.support.fillers import specs
from tests.support.stand_ins import listening, scripted

KEYS = storable_keys(11, 900)
USER, PASSWORD = "me@here", "pä$s:w0rd"
LOGIN = {"username": USER, "password": PASSWORD}


def shell(*words, password=PASSWORD, status=0, keys=KEYS):
    """All that the command prints, which never has the password."""
    environment = {**os.environ, "SHARDHASH_PASSWORD": password}
    if password is None:
        del environment["SHARDHASH_PASSWORD"]
    words = [command_path(), *map(str, words)]
    options = {"env": environment, "input": "\n".join(keys), "text": True}
    done = subprocess.run(words, capture_output=True, **options)
    printed = " ".join((done.stdout + done.stderr).split())
    assert done.returncode == status, printed
    assert PASSWORD not in printed
    return printed


def tls_flags(pem):
    return "-Z", "-o", f"ssl_chain_cert={pem}/server.crt,ssl_key={pem}/server.key"


@pytest.fixture
def by_text(memcached, tmp_path):
    (tmp_path / "users").write_text(f"{USER}:{PASSWORD}\nother:x\n", encoding="utf-8")
    return lambda *flags: memcached("-Y", tmp_path / "users", *flags)


@pytest.fixture
def by_sasl(memcached, tmp_path, monkeypatch):
    database = tmp_path / "sasldb"
    flags = ["-p", "-c", "-a", "memcached", "-f", database, "-u", "here", "me"]
    run(require_program("saslpasswd2"), *flags, input=PASSWORD)
    monkeypatch.setenv("SASL_CONF_PATH", str(tmp_path))

    def start(*flags, mechanisms="cram-md5 plain"):
        settings = f"mech_list: {mechanisms}\nsasldb_path: {database}\n"
        (tmp_path / "memcached.conf").write_text(settings)
        return memcached("-S", *flags)

    return start


def fill_by_text(connection, keys):
    token = f"{USER} {PASSWORD}".encode()
    with connection:
        connection.sendall(b"set a 0 0 %d\r\n%s\r\n" % (len(token), token))
        assert connection.recv(100) == b"STORED\r\n"
        fillers.store(connection, keys)


def test_the_text_login(by_text):
    servers = [by_text() for _ in range(3)]
    placed = require_module("pylibmc").Client(specs(servers)).hash
    for index, server in enumerate(servers):
        fill_by_text(server.connect(), [key for key in KEYS if placed(key) == index])
    for keys in (None, KEYS):
        found = shardhash.verify(Cluster(specs(servers)), keys=keys, **LOGIN)
        assert (found.verdict, found.checked) == ("pass", len(KEYS))
        assert shardhash.detect(specs(servers), keys=keys, **LOGIN).checked == len(KEYS)
    shell("verify", "--servers", ",".join(specs(servers)), "--username", USER)


def test_sasl(by_sasl):
    servers = specs([by_sasl() for _ in range(3)])
    ring = {"ketama_weighted": True}
    client = require_module("pylibmc").Client(servers, behaviors=ring, binary=True, **LOGIN)
    for key in KEYS:
        assert client.set(key, "v" * (300_000 if key == KEYS[5] else 1))
    found = shardhash.verify(Cluster(servers, ring), keys=[*KEYS, "absent"], **LOGIN)
    assert (found.verdict, found.checked) == ("pass", len(KEYS))
    assert any("count as just used" in warning for warning in found.warnings)
    flags = ["--servers", ",".join(servers), "--username", USER]
    shell("verify", *flags, "--keys", "-", status=1)
    assert "ketama_weighted" in shell("detect", *flags, "--keys", "-")
    assert "--keys FILE" in shell("verify", *flags, status=3)


@pytest.mark.parametrize("kind", ["by_text", "by_sasl"])
@pytest.mark.parametrize("source", [[], ["--keys", "-"]])
def test_a_wrong_or_missing_password(by_text, by_sasl, kind, source):
    start = {"by_text": by_text, "by_sasl": by_sasl}[kind]
    flags = ["--servers", start().spec, "--timeout", 0.5, *source]
    for command in ("verify", "detect"):
        printed = shell(command, *flags, "--username", USER, password=PASSWORD + "!", status=3)
        assert "wrong username or password" in printed
    printed = shell("verify", *flags, status=3)
    assert all(word in printed for word in ("--username", "SHARDHASH_PASSWORD", "--password-file"))


def test_logins_over_tls(by_text, by_sasl, pem):
    tls = Tls(ca=pem / "ca.crt", server_name="localhost")
    server = by_text(*tls_flags(pem))
    context = ssl.create_default_context(cafile=pem / "ca.crt")
    context.verify_flags = ssl.VERIFY_DEFAULT
    fill_by_text(context.wrap_socket(server.connect(), server_hostname="localhost"), KEYS)
    assert shardhash.verify(Cluster([server.spec]), tls=tls, **LOGIN).checked == len(KEYS)

    # No client here has both SASL and TLS, so this server stays empty.
    cluster = Cluster([by_sasl(*tls_flags(pem)).spec])
    for password, kind in [(PASSWORD, "empty"), ("wrong", "refused")]:
        found = shardhash.verify(cluster, tls=tls, keys=KEYS, username=USER, password=password)
        assert found.servers[0].problem.kind == kind


@contextlib.contextmanager
def overheard(server, heard):
    """A relay to `server` that adds what clients send to `heard`."""

    def handle(connection):
        with server.connect() as onward:
            ends = {connection: onward, onward: connection}
            while ready := select.select(ends, [], [], 5)[0]:
                if not (received := ready[0].recv(1 << 16)):
                    return
                if ready[0] is connection:
                    heard.extend(received)
                ends[ready[0]].sendall(received)

    with listening(handle) as spec:
        yield spec


@pytest.mark.parametrize("keys", [None, KEYS])
def test_only_a_server_that_asks_gets_the_password(memcached, by_sasl, keys):
    servers = [memcached(), memcached("-B", "binary"), memcached("-B", "ascii")]
    for server in [*servers, by_sasl(mechanisms="cram-md5")]:
        heard = bytearray()
        with overheard(server, heard) as spec:
            found = shardhash.verify(Cluster([spec]), keys=keys, **LOGIN)
        assert heard and PASSWORD.encode() not in heard
        assert (found.verdict, found.checked) == ("unchecked", 0)
    assert "doesn't offer PLAIN" in found.servers[0].problem.message


def test_a_reply_that_repeats_the_password_is_not_shown():
    with scripted(b"CLIENT_ERROR unauthenticated\r\n", f"NO {PASSWORD}\r\n".encode()) as spec:
        shell("verify", "--servers", spec, "--username", USER, status=3)


@pytest.mark.parametrize(
    ("form", "encoding"),
    [("{}", "utf-8"), ("\n{}\n  \n", "utf-8"), ("{}\r\n\r\n", "utf-8-sig"), ("{}\r\n", "utf-16")],
)
def test_a_password_file_as_people_save_it(by_text, tmp_path, form, encoding):
    server, file = by_text(), tmp_path / "password"
    fill_by_text(server.connect(), KEYS)
    file.write_bytes(form.format(PASSWORD).encode(encoding))
    flags = ["--username", USER, "--password-file", file]
    shell("verify", "--servers", server.spec, *flags, password="overridden")


@pytest.mark.parametrize(
    ("flags", "password", "words"),
    [
        (["--username", USER], None, "needs a password"),
        (["--username", USER], "", "password is empty"),
        (["--username", USER], f"{PASSWORD}\r\nflush_all", "line end"),
        (["--username", USER], PASSWORD * 500, "at most 4096"),
        (["--username", "a\nb"], PASSWORD, "line end"),
        (["--username", USER, "--password-file", PASSWORD], None, "can't read"),
        (["--password-file", "file"], None, "--username"),
        (["--username", USER, f"--password={PASSWORD}"], None, "unexpected"),
        (["--username", USER, "--password", PASSWORD], None, "unexpected"),
    ],
    ids=range(9),
)
def test_a_bad_login_is_refused_before_any_request(flags, password, words):
    heard = []
    with scripted(b"END\r\n", heard=heard) as spec:
        assert words in shell("verify", "--servers", spec, *flags, password=password, status=2)
    assert not heard


@pytest.mark.parametrize(
    "login", [{"password": PASSWORD}, {"username": USER}, {**LOGIN, "password": [PASSWORD]}]
)
def test_a_bad_login_in_python(login):
    with scripted(b"END\r\n") as spec, pytest.raises((TypeError, ValueError)) as raised:
        shardhash.discover(spec, **login)
    assert "password" in str(raised.value) and PASSWORD not in repr(raised.value)


def test_a_discovery_endpoint_with_a_login(by_text):
    node = by_text()
    fill_by_text(node.connect(), KEYS)
    assert "wants a password" in shell("discover", node.spec, status=3)
    assert "plain memcached" in shell("discover", node.spec, "--username", USER, status=3)

    # The login has two lines, and only the second is answered.
    replies = [b"CLIENT_ERROR unauthenticated\r\n", b"", b"STORED\r\n"]
    with scripted(*replies, listing(7, [("localhost", node.host, node.port)])) as spec:
        assert shardhash.discover(spec, **LOGIN).version == 7
        cluster = Cluster(["127.0.0.2", "127.0.0.3"])
        with shardhash.watch(spec, cluster, **LOGIN) as watcher:
            assert len(cluster.servers) == 1 and PASSWORD not in repr(vars(watcher))
        shell("verify", "--discover", spec, "--username", USER)


@pytest.mark.parametrize("flags", [[], ["--ring-name", "ip"], ["--client", "spymemcached"]])
def test_tls_after_discovery_checks_the_host_name(memcached, endpoint, pem, flags):
    server = memcached(*tls_flags(pem))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem / "server.crt", pem / "server.key")
    # The certificate has localhost and not 127.0.0.1. Neither name is resolved.
    for host, words in [("localhost", "no keys"), ("other.invalid", "not valid for name")]:
        asked = endpoint([(host, server.host, server.port)], tls=context)
        reach = ["--discover", f"localhost:{asked.port}", "--tls-ca", pem / "ca.crt"]
        printed = shell("verify", *reach, *flags, status=3)
        assert words in printed
        assert ("no TLS session" in printed) == (host != "localhost")
