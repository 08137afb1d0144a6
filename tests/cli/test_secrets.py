"""A pasted password is accepted, and is never stored or printed."""

import json
import pickle
import subprocess

import pytest

import shardhash
from tests.support import command_path
from tests.support.settings import client_flags, needed

PASSWORD = "sesame"
SECRETS = [
    (client.name, option.name)
    for client in shardhash.clients()
    for option in client.options
    if option.role == "secret"
]
KEYS = [f"key:{number}" for number in range(200)]


def servers(client, login=""):
    weight = ":1" if client == "twemproxy" else ""
    return [f"{login}127.0.0.{number}:11211{weight}" for number in (1, 2, 3)]


def command(*words):
    done = subprocess.run([command_path(), *map(str, words)], capture_output=True, text=True)
    assert PASSWORD not in done.stdout + done.stderr
    return done


def assert_forgotten(cluster, folder):
    shown = repr((cluster, cluster.servers, cluster.behaviors))
    assert PASSWORD not in shown + repr(cluster.explain("key"))
    assert PASSWORD.encode() not in pickle.dumps(cluster)
    cluster.save(folder / "saved.json")
    assert PASSWORD not in (folder / "saved.json").read_text()
    again = shardhash.Cluster.from_file(folder / "saved.json")
    assert again.index_many(KEYS) == cluster.index_many(KEYS)


def test_the_known_passwords_are_marked():
    assert {
        ("dalli", "password"),
        ("emcache", "password"),
        ("php-memcached", "memcached.sess_sasl_password"),
        ("twemproxy", "redis_auth"),
    } <= set(SECRETS)


@pytest.mark.parametrize("value", [PASSWORD, PASSWORD.encode(), ["me", PASSWORD]])
@pytest.mark.parametrize(("client", "name"), [*SECRETS, ("php-memcached", "SESS_SASL_PASSWORD")])
def test_an_option(client, name, value, tmp_path):
    cluster = shardhash.Cluster(servers(client), {**needed(client), name: value}, client=client)
    assert "***" in cluster.behaviors.values()
    assert_forgotten(cluster, tmp_path)
    cluster.set_behaviors({name: value})
    assert_forgotten(cluster, tmp_path)


@pytest.mark.parametrize(("client", "name"), SECRETS)
def test_an_option_on_the_command_line(client, name, tmp_path):
    flags = [*client_flags(client), "-s", ",".join(servers(client)), "-b", f"{name}={PASSWORD}"]
    few = ["--keys", tmp_path / "keys"]
    few[1].write_text("key\n")
    assert command("locate", *flags, "--explain", "key").returncode == 0
    assert command("diff", *flags, "--to-behavior", f"{name}={PASSWORD}2", *few).returncode == 0


@pytest.mark.parametrize("client", [client.name for client in shardhash.clients()])
def test_a_login_before_a_server(client, tmp_path):
    given = servers(client, f"me:{PASSWORD}@")
    cluster = shardhash.Cluster(given, needed(client), client=client)
    assert (
        cluster.servers == shardhash.Cluster(servers(client), needed(client), client=client).servers
    )
    assert_forgotten(cluster, tmp_path)
    assert command("locate", *client_flags(client), "-s", ",".join(given), "key").returncode == 0


@pytest.mark.parametrize(
    ("client", "given", "behaviors"),
    [
        ("dalli", [f"memcached://me:{PASSWORD}@127.0.0.1:11211"], {}),
        ("pymemcache", [(f"me:{PASSWORD}@127.0.0.1", 11211)], {}),
        ("pylibmc", [shardhash.Server(f"me:{PASSWORD}@127.0.0.1", 11211)], {}),
        ("node-memcached", ["127.0.0.1:1"], {"failOverServers": [f"me:{PASSWORD}@127.0.0.2:1"]}),
        ("dalli", ["127.0.0.1"], {"ssl_context": {"key_password": PASSWORD}}),
    ],
)
def test_a_password_in_another_place(client, given, behaviors, tmp_path):
    cluster = shardhash.Cluster(given, behaviors, client=client)
    assert cluster.servers[0].host == "127.0.0.1"
    assert_forgotten(cluster, tmp_path)


def test_a_stored_password_still_opens(tmp_path):
    plain = {"format": 1, "client": "dalli@3.0.6", "servers": servers("dalli")}
    stored = json.dumps({**plain, "behaviors": {"password": PASSWORD}})
    cluster = shardhash._restore(stored)
    assert cluster.index_many(KEYS) == shardhash._restore(json.dumps(plain)).index_many(KEYS)
    assert_forgotten(cluster, tmp_path)


LOGIN = f"me:{PASSWORD}@127.0.0.1"


@pytest.mark.parametrize(
    "words",
    [
        ["locate", "-s", f"{LOGIN}:http", "key"],
        ["locate", "-s", f"me:{PASSWORD},{PASSWORD}@127.0.0.1", "key"],
        ["locate", "-s", "a", "-b", f"password:{PASSWORD}", "key"],
        ["locate", "-s", "a", "-b", f"pasword={PASSWORD}", "key"],
        ["locate", "-s", "a", "--down", LOGIN, "key"],
        ["locate", "--options", f"--SERVER={LOGIN}:http", "key"],
        ["locate", f"--password={PASSWORD}", "key"],
        ["locate", "--config", f"memcached://{LOGIN}", "key"],
        ["diff", "-s", "a", "--replace", LOGIN],
        ["diff", "-s", "a", "--remove", LOGIN],
        ["verify", "-s", f"{LOGIN}:1"],
        ["verify", "-s", "127.0.0.1:1", "--connect", f"{LOGIN}:1={LOGIN}:2"],
        ["detect", "-s", f"{LOGIN}:1,{LOGIN}:2"],
        ["discover", f"{LOGIN}:1"],
    ],
    ids=lambda words: " ".join(words).replace(PASSWORD, "…"),
)
def test_a_refusal_by_the_command(words):
    assert command(*words).returncode in (2, 3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: shardhash.Cluster(LOGIN),
        lambda: shardhash.Cluster([LOGIN.encode()]),
        lambda: shardhash.Cluster([{"host": "a", "password": PASSWORD}]),
        lambda: shardhash.Cluster(["a"], [("password", PASSWORD)]),
        lambda: shardhash.Cluster([(LOGIN, "http", 1, 2)], client="pymemcache"),
        lambda: shardhash.Cluster.from_json(json.dumps({"behaviors": f"password: {PASSWORD}"})),
        lambda: shardhash.discover(f"{LOGIN}:1"),
    ],
)
def test_a_refusal_in_python(call):
    with pytest.raises((TypeError, ValueError, shardhash.DiscoveryError)) as caught:
        call()
    assert PASSWORD not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", f'client = "dalli"\n[behaviors]\npassword = {PASSWORD}\n'),
        ("a.json", f'{{"client": "dalli", "behaviors": {{"password": {PASSWORD}}}}}'),
        ("a.yml", f"pool:\n  redis_auth: {PASSWORD}: x\n"),
        ("a.yml", f"pool:\n  redis_auth: *{PASSWORD}\n"),
        ("a.yml", f"pool:\n  redis_auth {PASSWORD}\n"),
    ],
)
def test_a_broken_file(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    assert command("locate", "--config", tmp_path / name, "key").returncode == 2
