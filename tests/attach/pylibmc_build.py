"""Run by each build of pylibmc: `python pylibmc_build.py SERVER...` uses an attached client."""

import contextlib
import gc
import sys
import threading

import pylibmc

from shardhash import Cluster
from shardhash.contrib.pylibmc import Client

servers, keys = sys.argv[1:], [f"key:{n}" for n in range(300)]
cluster = Cluster(servers, {"namespace": "app"}, client="dalli")
for binary in (False, True):
    client = Client(cluster, binary=binary, behaviors={"cas": True, "tcp_nodelay": True})
    assert isinstance(client, pylibmc.Client) and client.behaviors["cas"]
    assert Cluster.from_client(client).index_many(keys) == cluster.index_many(keys)
    # Given a str, pylibmc 1.6.3's own `gets` reads its key after freeing it.
    assert client.set("one", 1) and client.cas("one", 5, client.gets(b"one")[1])
    client.incr_multi(["one"])
    assert client.delete_multi(["one"])
    pools = [pylibmc.ClientPool(client, 2), pylibmc.ThreadMappedPool(client.clone())]
    del client
    gc.collect()
    finished = []

    def work(pool, own, finished=finished):
        with pool.reserve() as pooled:
            assert not pooled.set_multi(dict.fromkeys(own, 1))
            assert all(pooled.incr(key) == 2 for key in own)
            assert pooled.get_multi(own) == dict.fromkeys(own, 2)
        finished.append(own)

    threads = [threading.Thread(target=work, args=(pools[n % 2], keys[n::4])) for n in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(finished) == 4

for server, group in cluster.group(keys).items():
    assert len(pylibmc.Client([str(server)]).get_multi(group, key_prefix="app:")) == len(group)
# libmemcached 1.0 hangs up after such an error, which is no failure of the server's.
client = Client(cluster, binary=True)
client.set("text", "abc")
with contextlib.suppress(pylibmc.Error):
    client.incr("text")
assert Cluster.from_client(client).down == ()

# A clone that was made behind its back has no placement, but must not read freed memory.
bare = pylibmc.Client.clone(client)
del client
assert bare.hash("key") < len(servers)
print(pylibmc.__version__)
