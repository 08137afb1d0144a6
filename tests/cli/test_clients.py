"""`shardhash clients` and `shardhash.clients()`."""

import dataclasses
import json
import subprocess

import pytest

import shardhash
from tests.support import command_path, run

CLIENTS = shardhash.clients()
each_client = pytest.mark.parametrize("client", CLIENTS, ids=lambda client: client.name)


def refusal(client, behaviors):
    try:
        shardhash.Cluster([shardhash.Server("127.0.0.1", 11211)], behaviors, client=client)
    except (TypeError, ValueError) as error:
        return str(error)
    return ""


def test_the_command_and_python_list_the_same():
    listed = json.loads(run(command_path(), "clients", "--json"))
    assert listed == json.loads(json.dumps([dataclasses.asdict(client) for client in CLIENTS]))
    lines = run(command_path(), "clients").splitlines()
    assert {client.name for client in CLIENTS} <= {line.split(" ")[0] for line in lines}
    assert max(map(len, lines)) <= 80


@each_client
def test_a_description_is_whole_and_fits_a_terminal(client):
    text = run(command_path(), "clients", client.name.upper())
    assert max(map(len, text.splitlines())) <= 80
    assert all(option.name in text for option in client.options)
    assert all(each.oldest in text and each.evidence in text for each in client.versions)
    assert json.loads(run(command_path(), "clients", client.name, "--json"))["name"] == client.name


@each_client
def test_what_is_listed_is_known(client):
    versions = [version for each in client.versions for version in (each.oldest, each.newest)]
    assert versions == sorted(versions, key=lambda text: list(map(int, text.split("."))))
    names = [f"{client.name}@{version}" for version in versions]
    assert all("unknown" not in refusal(name, {}) for name in names)
    assert "unknown" in refusal(client.name, {"no_such_option": 1})
    for option in client.options:
        for value in option.choices or [1]:
            # An option may belong to some releases only.
            refusals = (refusal(name, {option.name: value}) for name in reversed(names))
            assert any("unknown" not in message for message in refusals), (option, value)


@pytest.mark.parametrize("words", [["clients", "x"], ["locate", "-s", "a", "--client", "x", "k"]])
def test_an_unknown_client_is_told_all_the_known(words):
    done = subprocess.run([command_path(), *words], capture_output=True, text=True)
    assert done.returncode == 2
    assert all(client.name in done.stderr for client in CLIENTS)
