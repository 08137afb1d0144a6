"""`detect` and `verify` on real servers, filled as nginx, memjs, uhashring, PHP and Perl would."""

import pytest

import shardhash
from tests.compat import clients
from tests.support import fillers

KEYS = [f"{kind}:{number * 7919}" for number in range(1500) for kind in ("user", "page")]


@pytest.mark.parametrize(
    ("client", "behaviors", "weighted"),
    [
        ("php-memcache", {}, False),
        ("nginx", {"hash": "$http_key consistent"}, True),
        ("perl-cache-memcached-fast", {"ketama_points": 150}, False),
        ("memjs", {}, False),
        ("uhashring", {}, True),
    ],
)
def test_the_client_is_found_and_verified(memcached, client, behaviors, weighted):
    ports = range(21301, 21305)
    specs = [f"127.83.0.1:{port}" for port in ports]
    weights = [1, 2, 1, 1] if weighted else [1] * 4
    spell = {
        "php-memcache": "{}:{}".format,
        "nginx": "{} weight={}".format,
        "uhashring": lambda spec, weight: [spec, weight],
    }.get(client, lambda spec, _: spec)
    case = {"servers": list(map(spell, specs, weights)), "behaviors": behaviors}
    [indexes] = clients.load(client.replace("-", "_")).ask([case], KEYS)
    for index, port in enumerate(ports):
        server = memcached(host="127.83.0.1", port=port)
        with server.connect() as connection:
            own = [key for key, at in zip(KEYS, indexes, strict=True) if at == index]
            fillers.store(connection, own)
    found = shardhash.detect(specs[::-1])
    assert found.verdict == "match"
    cluster = found.matches[0].cluster
    assert cluster.client == client
    assert [str(cluster.locate(key)) for key in KEYS] == [specs[at] for at in indexes]
    verified = shardhash.verify(cluster)
    assert (verified.verdict, verified.checked) == ("pass", len(KEYS))
