"""The rest of a product's block may be pasted along, and what has a say in it still counts."""

import warnings

import pytest

from shardhash import Cluster
from tests.cli.test_input_files import CLUSTER, KEYS, SERVERS, placed

LOKI = {
    "default_validity": "1h",
    "background": {"writeback_goroutines": 1, "writeback_size_limit": "500MB"},
    "memcached": {"expiration": "1h", "batch_size": 4, "parallelism": 5},
    "memcached_client": {"addresses": "dns+mc:11211", "host": "", "service": "memcached"},
}
THANOS = {
    "type": "MEMCACHED",
    "config": {
        "addresses": ["endpoint:11211"],
        "auto_discovery": True,
        "set_async_circuit_breaker_config": {"enabled": False, "failure_percent": 0.05},
    },
    "enabled_items": [],
    "ttl": "24h",
}
MIMIR = {"backend": "memcached", "memcached": {"addresses": ",".join(SERVERS[::-1])}}


def places(options, servers=SERVERS):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return list(Cluster(servers, options, client="grafana").index_many(KEYS))


@pytest.mark.parametrize("block", [LOKI, THANOS, MIMIR])
def test_a_whole_block_changes_nothing(block):
    assert places(block) == places({})


def test_as_flags():
    flags = ["-bauto_discovery=false", "-baddresses=dns+mc:11211", "-bbatch_size=4"]
    assert placed(*CLUSTER, "--client=thanos", *flags) == places({})


def test_what_counts_is_found_inside_a_block():
    modulo = places({"consistent_hash": False})
    assert places({"memcached_client": {"consistent_hash": False}}) == modulo != places({})
    assert places({"memcached_client.consistent_hash": "false"}) == modulo
    for refused in [{"memcached": {"consistent": 0}}, {"config": "{a: 1}"}, {"type": "REDIS"}]:
        with pytest.raises(ValueError):
            places(refused)


@pytest.mark.parametrize(
    ("addresses", "servers"),
    [
        (SERVERS[:2], SERVERS),
        (SERVERS[:2], SERVERS[1:]),
        ("dns+mc:11211", ["mc-0:11211", "mc-1:11211"]),
        ("dnssrvnoa+_memcached._tcp.mc", SERVERS),
    ],
)
def test_addresses_that_belie_the_servers_are_warned_of(addresses, servers):
    with pytest.raises(UserWarning, match="other_addresses"):
        places({"addresses": addresses}, servers)
