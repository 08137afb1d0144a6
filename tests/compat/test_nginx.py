"""nginx.conf as a cluster file, beside the nginx that reads the same file."""

import pickle

import pytest

import shardhash
from shardhash import Cluster
from tests.compat.clients import nginx
from tests.support import command_path, fillers, run

KEYS = [f"page {number}%é" for number in range(600)]

POOL = "upstream cache {{\n  hash $memcached_key consistent;\n  server 127.0.0.1:1;\n  {}\n}}\n"


def read(folder, text, pool=None):
    (folder / "site").write_text(text)
    return Cluster.from_file(folder / "site", pool=pool)


@pytest.mark.parametrize("mode", ["", "consistent"])
def test_memcached_pass_finds_keys_where_its_file_says(memcached, mode):
    servers = [memcached(), memcached(host="::1"), memcached(unix=True), memcached(), memcached()]
    a, b, c, d, e = (server.spec for server in servers)
    upstreams = f"""
        upstream web {{ server {a}; }}
        upstream "cache" {{ # }} a comment
            server {a} weight=2 max_fails=3;server '{b}';
            server UNIX:{c}
                weight=3;
            server {d} down; server {e} backup;
            hash "${{http_key}}" {mode}; keepalive 8;
        }}"""
    locations = (
        'location ~ "^/x{0,1}#?$" { set $memcached_key "${http_key}"; memcached_pass cache; }'
    )
    with nginx.running(upstreams, locations) as (conf, get):
        cluster = Cluster.from_file(conf, pool="cache")
        for index, server in enumerate(servers):
            own = [key for key in KEYS if cluster.index(key) == index]
            assert bool(own) == (index < 3)
            with server.connect() as connection:
                fillers.store(connection, [k.replace("%", "%25").replace(" ", "%20") for k in own])
        assert set(get([("", key) for key in KEYS])) == {"v"}
        printed = run(command_path(), "locate", "--config", conf, "--pool", "cache", KEYS[0])
    assert printed.split()[-1] == str(cluster.locate(KEYS[0]))
    assert "need not be" not in cluster.explain("k").reason
    assert pickle.loads(pickle.dumps(cluster)).index_many(KEYS) == cluster.index_many(KEYS)
    for found in (shardhash.verify(cluster), shardhash.verify(cluster, keys=KEYS)):
        assert (found.verdict, found.checked) == ("pass", len(KEYS))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("upstream cache { server a:1; }", ":1: .*no hash directive"),
        (POOL.format("least_conn;"), ':4: .*"least_conn"'),
        (POOL.format("ip_hash;"), ':4: .*"ip_hash"'),
        (POOL.format("balancer_by_lua_block { x = '}' -- }\n }"), ':4: .*"balancer_by_lua_block"'),
        (POOL.format("include more.conf;"), ':4: "include more.conf" may hold servers'),
        (POOL.format("server a:1 backup;"), ":4: nginx refuses a backup"),
        (POOL.format("server a:1 weight=0;"), ":4: .*refused by nginx"),
        (POOL.format("server a:1 resolve;"), ":4: .*DNS"),
        (POOL.format("server 127.0.0.1:1 down;"), ":4: .*both as down and as up"),
        (POOL.format("server a:1\n  server b:1;"), ':4: .*unknown parameter "server"'),
        (POOL.format("keepalive 8\n  server b:1;"), ":4: .*no ;"),
        (POOL.format("server a:1"), ":4: .*no ;"),
        (POOL.format("server 'a:1;"), ":4: a quote"),
        (POOL.format("")[:-2], ":1: a block has no }"),
        ("http { include conf.d/*.conf; }", "nginx -T"),
        (POOL.format("") + POOL.format("").replace("cache {", "web {"), "cache, web"),
    ],
)
def test_what_is_no_function_of_the_key_is_refused(tmp_path, text, words):
    with pytest.raises(ValueError, match=words):
        read(tmp_path, text)


def test_another_key_is_named(tmp_path):
    text = POOL.format("").replace("$memcached_key", "$request_uri")
    text += "server { set $memcached_key $uri; content_by_lua_block { t = { [[ } ]], '\"' } } }"
    assert 'nginx hashes "$request_uri"' in read(tmp_path, text).explain("/a").reason


def test_a_backup_takes_keys_once_every_other_server_is_down():
    cluster = Cluster(["a:1 down", "b:1 backup", "c:1"], {"consistent": True}, client="nginx")
    assert set(cluster.index_many(KEYS)) == {2}
    cluster.mark_down("c:1")
    assert set(cluster.index_many(KEYS)) == {1}
