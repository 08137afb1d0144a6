"""Keys, writers and checks that the tests of `detect`'s hard cases share."""

import json
import random
import re
import uuid
from types import SimpleNamespace

import shardhash
from tests.compat import clients
from tests.live.checking import DOUBT
from tests.support import command_path, fillers, run
from tests.support.homes import homes, share_wrong

STATUSES = {"match": 0, "mixed": 1, "no_match": 1, "too_few_keys": 3, "unchecked": 3}
WEIGHTED = {"ketama_weighted": True}


def hex_keys(count, seed=0):
    rng = random.Random(seed)
    return [f"{rng.getrandbits(rng.randint(48, 96)):x}" for _ in range(count)]


def uuids(count):
    rng = random.Random(0)
    return [str(uuid.UUID(int=rng.getrandbits(128), version=4)) for _ in range(count)]


def counters(count, stem="user:"):
    return [f"{stem}{number + 1}" for number in range(count)]


# Of many lengths, so that settings which agree only on keys of one length part here.
FRESH = [f"/{'p' * (at % 23)}/{key}" for at, key in enumerate(hex_keys(1000, seed=99))]


def having(fill, behaviors):
    return lambda servers, keys: fill(servers, keys, behaviors)


def store_at(servers, keys, indexes):
    placed = list(zip(keys, indexes, strict=True))
    for index, server in enumerate(servers):
        with server.connect() as connection:
            fillers.store(connection, [key for key, at in placed if at == index])


def asking(client, behaviors=None, weights=None):
    """A writer that stores each key where the real client says."""

    def fill(servers, keys):
        case = {"servers": weighed(servers, weights), "behaviors": behaviors or {}}
        store_at(servers, keys, *clients.load(client).ask([case], keys))

    return fill


def weighing(fill, weights, behaviors):
    """A writer whose servers have these weights, or the first of them."""

    def weighted(servers, keys):
        specs = weighed(servers, weights)
        fill([SimpleNamespace(spec=spec) for spec in specs], keys, behaviors)

    return weighted


def weighed(servers, weights):
    specs = fillers.specs(servers)
    return list(map("{}:{}".format, specs, weights)) if weights else specs


def detect(servers):
    return shardhash.detect(fillers.specs(servers))


def command(verdict, servers, *flags):
    listed = ",".join(fillers.specs(servers))
    return run(command_path(), "detect", "-s", listed, *flags, status=STATUSES[verdict])


def printed(verdict, servers, *flags):
    found = json.loads(command(verdict, servers, "--json", *flags))
    assert found["verdict"] == verdict
    return found


def wrong(cluster, servers, fill, prefix="", keys=FRESH):
    """The share of fresh keys that `fill` puts elsewhere. It empties the servers first."""
    stored = [prefix + key for key in keys]
    return share_wrong(cluster, homes(servers, lambda: fill(servers, keys), stored))


def assert_right_if_a_match(found, servers, fill, prefix="", keys=FRESH):
    if found:
        assert wrong(found.matches[0].cluster, servers, fill, prefix, keys) <= 0.01, str(found)


def assert_doubts_the_list(found):
    [warning] = [warning for warning in found.warnings if warning.startswith(DOUBT)]
    assert re.search(r"\d%", warning), warning
