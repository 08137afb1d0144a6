"""Each client's largest tables, for the tests and the benchmark at the limits.

A client that takes less than shardhash does, or that needs a setting to heed weights, says so in
the `LARGEST` of its module in tests/compat/clients, which has fields of `Largest`.
"""

from dataclasses import dataclass

import shardhash
from tests.compat import clients
from tests.limits.capped import HOST_BYTES

HEAVIEST = 2**32 - 1


@dataclass
class Largest:
    # The settings for each kind of table that heeds weights, the costliest first.
    tables: list
    host_bytes: int = HOST_BYTES
    weight: int = HEAVIEST
    total_weight: int = 2**64
    # Those of `releases` that came before the client had weights.
    weightless: tuple | list = ()

    def heaviest(self, servers):
        """The largest weight that each of so many servers may have."""
        return min(self.weight, self.total_weight // servers)


# For the clients that have no such module, since no registry has them.
RECORDED = {
    "mcrouter": {"weight": 1},
    "memcached-proxy": {"weight": 1},
    "grafana": {"weight": 1},
    "enyim": {"weight": 1},
    "drupal": {"weight": 1},
    "elasticache-java": {
        "tables": [
            {"locatorType": "CONSISTENT", "ketamaNodeKeyFormat": "LIBMEMCACHED", "weights": True}
        ],
        "total_weight": 2**31 - 1,
        "weightless": ["elasticache-java@1.1.0"],
    },
}


def largest(client):
    """For one of `shardhash.clients()`."""
    # libmemcached and pylibmc have no module, and this one switch.
    switches = [option.name for option in client.options if option.name == "ketama_weighted"]
    fields = {"tables": [dict.fromkeys(switches, True)], **RECORDED.get(client.name, {})}
    if (module := client.name.replace("-", "_")) in clients.NAMES:
        fields |= getattr(clients.load(module), "LARGEST", {})
    return Largest(**fields)


def releases(client):
    """`name@version` for each range of the client's releases."""
    return [f"{client.name}@{versions.newest}" for versions in client.versions]


CLIENTS = [(client, largest(client)) for client in shardhash.clients()]
