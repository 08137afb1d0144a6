"""The fields of every report that --json prints, and the types that they take."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tests.support import OWN_HOST, Memcached, free_port, run
from tests.support.discovery import StandIn

# Tables whose names are a client's own, or a cluster file's.
OPAQUE = {"behaviors", "then", "cluster"}
KEYS = b"".join(b"key:%d\n" % number for number in range(1500))
NOT_UTF8 = b"caf\xe9\n"


def facts(checkout: Path) -> Iterator[str]:
    """What a script can read, over runs that between them fill every field."""
    command = checkout / "target/release/shardhash"

    def ask(*words: str, keys: bytes = b"", status: int = 0) -> list[Any]:
        printed = run(command, *words, "--json", input=keys, text=False, status=status)
        return [json.loads(line) for line in printed.splitlines()]

    def fields(name: str, *words: str, **options: Any) -> Iterator[str]:
        for report in ask(*name.split(), *words, **options):
            yield from _walk(f"{name} ", report)

    modulo = ["--servers", "127.0.1.1:11211:1,127.0.1.2:11211:3"]
    ring = [*modulo, "-b", "ketama_weighted=true"]
    yield from fields("hash", keys=NOT_UTF8)
    yield from fields("locate", *modulo, keys=NOT_UTF8)
    for cluster in (modulo, ring):
        yield from fields("locate --explain", *cluster, keys=NOT_UTF8)
    for counted in ([], ["--keys", "-"]):
        yield from fields("balance", *modulo, *counted, keys=KEYS)
        yield from fields("diff", *modulo, "--add", "127.0.1.3", *counted, keys=KEYS)
    for client in ("php-memcached", "dalli"):
        yield from fields("translate", *ring, "--to-client", client, status=int(client == "dalli"))
    with StandIn([("localhost", "127.0.0.1", 11211)]) as endpoint:
        yield from fields("discover", endpoint.spec)

    with Memcached() as first, Memcached() as second, Memcached() as third:
        servers = [first, second, third]
        live = ["--servers", ",".join(server.spec for server in servers)]
        dead = ["--servers", f"{OWN_HOST}:{free_port()}"]

        def fill(keys: bytes, *behaviors: str) -> None:
            places = ask("locate", *live, *behaviors, keys=keys)
            for index, server in enumerate(servers):
                _store(server, [at["key"].encode() for at in places if at["index"] == index])

        for server in (first, second):
            _store(server, [NOT_UTF8.strip()])
        yield from fields("verify", *live, *dead, status=1)
        yield from fields("verify", "--servers", first.spec)
        fill(KEYS)
        yield from fields("detect", *live)
        yield from fields("detect", *live, *dead, status=3)
        yield from fields("load", *live, *dead, status=3)
        yield from fields("find", "key:1", *live, *dead, "-b", "hash=default", status=1)
        with tempfile.TemporaryDirectory() as folder:
            change = [*live, "--remove", third.spec, "--force"]
            yield from fields("resize", *change, "--journal", f"{folder}/journal", "--at", "old")
            yield from fields("sweep", *change)
            yield from fields("warm", *change[:-1], status=1)
        fill(KEYS.replace(b"key", b"other"), "-b", "hash=crc")
        yield from fields("detect", *live, status=1)


def _store(server: Memcached, keys: list[bytes]) -> None:
    sets = b"".join(b"set %s 0 0 1 noreply\r\nx\r\n" % key for key in keys)
    with server.connect() as connection:
        connection.sendall(sets + b"mn\r\n")
        assert connection.recv(4) == b"MN\r\n"


def _walk(path: str, value: Any) -> Iterator[str]:
    yield f"{path} can be {'null' if value is None else type(value).__name__}"
    if isinstance(value, list):
        for item in value:
            yield from _walk(f"{path}[]", item)
    elif isinstance(value, dict) and path.rpartition(".")[2] not in OPAQUE:
        for name, item in value.items():
            yield from _walk(f"{path}.{name}", item)
