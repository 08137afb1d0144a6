"""`verify FILE`, `balance FILE` and `detect --config FILE`."""

import json

from shardhash import Cluster
from tests.support import command_path, require_module, run, storable_keys


def test_a_file_stands_for_the_cluster_or_its_servers(memcached, tmp_path):
    specs = [f"{memcached().spec}:{weight}" for weight in (1, 3, 2)]
    keys = storable_keys(3, 1500)
    client = require_module("pylibmc").Client(specs, {"ketama_weighted": True})
    client.set_multi(dict.fromkeys(keys, b"x"))
    right, wrong, found = (tmp_path / name for name in ("shop.toml", "wrong.yml", "found.toml"))
    Cluster(specs, {"ketama_weighted": True}).save(right)
    wrong.write_text("".join(f"{name}:\n  servers: {specs}\n" for name in "ab"))

    assert json.loads(run(command_path(), "verify", right, "--json"))["verdict"] == "pass"
    run(command_path(), "verify", wrong, "--pool", "a", status=1)
    assert run(command_path(), "balance", right) == run(
        command_path(), "balance", "--config", right
    )
    for other in [["--config", right], ["--servers", specs[0]], ["-b", "ketama=1"], [right]]:
        run(command_path(), "verify", right, *other, status=2)

    run(command_path(), "detect", "--config", wrong, "--pool", "b", "--write", found)
    cluster = Cluster.from_file(found)
    assert [server.weight for server in cluster.servers] == [1, 3, 2]
    assert list(cluster.index_many(keys)) == [client.hash(key) for key in keys]
    run(command_path(), "detect", "--config", right, "--servers", specs[0], status=2)
