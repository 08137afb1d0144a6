"""Sessions that PHP stores on real memcached are where shardhash says they are."""

import contextlib
import pickle

import pytest

from shardhash import Cluster
from tests.compat.clients.php_memcached import php
from tests.support import Memcached, run, storable_keys

STORE_SESSIONS = """
foreach (file('php://stdin', FILE_IGNORE_NEW_LINES) as $id) {
    session_id($id);
    session_start(['use_cookies' => 0, 'cache_limiter' => '']) or exit(1);
    $_SESSION['seen'] = true;
    session_write_close();
}
"""

WEIGHTED = {"memcached.sess_consistent_hash_type": "ketama_weighted"}


@pytest.mark.parametrize("weights", [(1, 1, 1, 1), (1, 5, 2, 3)])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        WEIGHTED,
        {**WEIGHTED, "memcached.sess_consistent_hash": "Off"},
        {"memcached.sess_consistent_hash": "0", "memcached.default_consistent_hash": "1"},
        {"memcached.sess_prefix": "site.", "memcached.sess_binary_protocol": "Off"},
    ],
)
def test_sessions_are_on_the_predicted_servers(settings, weights):
    ids = storable_keys(str(settings), 1000)
    if "memcached.sess_binary_protocol" in settings:
        # Over the text protocol PHP refuses ids that aren't ASCII.
        ids = [id_.encode().hex()[-60:] for id_ in ids]
    settings = {"session.save_handler": "memcached", "memcached.sess_persistent": "On", **settings}
    prefix = settings.get("memcached.sess_prefix", "memc.sess.key.")
    with contextlib.ExitStack() as running:
        kinds = [{}, {"host": "127.0.0.2"}, {"host": "::1"}, {"unix": True}]
        servers = [running.enter_context(Memcached(**kind)) for kind in kinds]
        specs = [s.spec if s.port else f"{s.spec}:0" for s in servers]
        save_path = ",".join(f"{spec}:{w}" for spec, w in zip(specs, weights, strict=True))
        flags = [f"-d{name}={value}" for name, value in settings.items()]
        flags += [f'-dsession.save_path="{save_path}"', "-dmemcached.sess_locking=Off"]
        run(php(), *flags, "-r", STORE_SESSIONS, input="\n".join(ids))

        cluster = Cluster([save_path], settings, client="php-memcached")
        servers_first = Cluster([save_path], client="php-memcached")
        servers_first.set_behaviors(settings)
        for same in (servers_first, pickle.loads(pickle.dumps(servers_first))):
            assert same.index_many(ids) == cluster.index_many(ids)
        for index, server in enumerate(servers):
            predicted = {prefix + id_ for id_ in ids if cluster.index(id_) == index}
            assert server.holds(predicted) == predicted
