"""Each client's recorded answers, through the C library and the command."""

import ctypes
import json

import pytest

from tests.compat import clients
from tests.support import RELEASE, ROOT, command_path, run, storable_keys


def php_case():
    """PHP's recorded servers are all arrays, so this one is asked of PHP now."""
    servers = [[f"127.0.1.{n}", 11211, n] for n in range(1, 6)]
    options = {"OPT_LIBKETAMA_COMPATIBLE": 1, "OPT_HASH": "HASH_MURMUR"}
    keys = storable_keys(1, 100)
    case = {"client": "php-memcached", "servers": servers, "behaviors": options}
    (indexes,) = clients.load("php_memcached").ask([case], keys)
    typed = [":".join(map(str, server)) for server in servers]
    options = [(option, str(value)) for option, value in options.items()]
    return [key.encode() for key in keys], [(case["client"], typed, options, indexes)]


def plain_cases(name):
    """Keys, and the cases whose servers and options can be typed as text."""
    if name == "php_memcached":
        return php_case()
    recording = json.loads((ROOT / f"tests/compat/vectors/clients/{name}.json").read_text())
    cases = []
    for case in recording["cases"]:
        cluster = case["cluster"]
        behaviors = cluster.get("behaviors", {})
        listed = all(isinstance(server, str) and "," not in server for server in cluster["servers"])
        simple = all(isinstance(value, str | int) for value in behaviors.values())
        simple = simple and isinstance(behaviors.get("namespace", ""), str)
        if listed and simple and not cluster.get("then"):
            options = [(option, str(value)) for option, value in behaviors.items()]
            cases.append((cluster["client"], cluster["servers"], options, case["indexes"]))
    assert cases
    return [bytes.fromhex(key) for key in recording["keys"]], cases


@pytest.mark.parametrize("name", clients.NAMES)
def test_through_c(name):
    command_path()
    library = ctypes.CDLL(RELEASE / "libshardhash.so")
    library.shardhash_create_for_client.restype = ctypes.c_void_p
    keys, cases = plain_cases(name)
    for client, servers, options, indexes in cases:
        handle = ctypes.c_void_p(library.shardhash_create_for_client(client.encode()))
        codes = [library.shardhash_set_char(handle, 0)]
        codes += [
            library.shardhash_behavior_set_by_name(handle, option.encode(), value.encode())
            for option, value in options
        ]
        # Symfony orders the servers of all its DSNs together.
        lists = [",".join(servers)] if name == "symfony" else servers
        codes += [library.shardhash_server_push(handle, text.encode()) for text in lists]
        found = [library.shardhash_generate_hash(handle, k, ctypes.c_size_t(len(k))) for k in keys]
        library.shardhash_free(handle)
        assert (any(codes), found) == (False, indexes), (client, servers, options)


@pytest.mark.parametrize("name", clients.NAMES)
def test_through_the_command(name):
    keys, cases = plain_cases(name)
    for client, servers, options, indexes in cases:
        typed = {key: at for key, at in zip(keys, indexes, strict=True) if b"\0" not in key}
        flags = [f"--behavior={option}={value}" for option, value in options]
        cluster = ["--client", client, "--char", "signed", "--servers", ",".join(servers), *flags]
        words = [key.decode(errors="surrogateescape") for key in typed]
        lines = run(command_path(), "locate", "--json", *cluster, "--", *words).split("\n")[:-1]
        assert [json.loads(line)["index"] for line in lines] == list(typed.values()), cluster
