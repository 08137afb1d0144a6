"""php.ini, session.save_path and PHP's values as people have them, beside the real extension."""

import json
import pickle
from pathlib import Path

import pytest

from shardhash import Cluster
from tests.compat.clients.php_memcached import php
from tests.compat.test_php_sessions import STORE_SESSIONS
from tests.support import command_path, run

IDS = [f"abc{number}" for number in range(200)]
HANDLER = {"session.save_handler": "memcached"}
POOL = [f"127.0.1.{number}:11211" for number in (1, 2, 3)]
WEIGHTED = "memcached.sess_consistent_hash_type = ketama_weighted\n"
SESSIONS = f'session.save_handler = memcached\nsession.save_path = "{",".join(POOL)}"\n'


def stock_ini():
    version = run(php(), "-r", "echo PHP_MAJOR_VERSION, '.', PHP_MINOR_VERSION;")
    return Path(f"/usr/lib/php/{version}/php.ini-production").read_text()


@pytest.fixture
def ini(tmp_path):
    def write(text, name="php.ini", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def placed(cluster):
    return cluster.index_many(IDS).tolist()


def ours(behaviors, release="", servers=POOL):
    return Cluster(servers, behaviors, client="php-memcached" + release)


@pytest.mark.parametrize(
    ("path", "more"),
    [
        ('"{0}?persistent=1&weight=9,{1}?persistent=1, {2}?timeout=1"', WEIGHTED),
        ("'{0}:5?x=1,{1}?x=a:3,{2} 2?x=1,' ; the pool", WEIGHTED),
        ("{0}, {1}:4 , {2}", WEIGHTED + "memcached.sess_prefix = 'a;' \"b\"\n"),
        ("{0},{1},{2}", WEIGHTED + "memcached.sess_consistent_hash = none\n"),
        ("{0},{1},{2}", "memcached.sess_consistent_hash = 0.5\nmemcached.sess_binary = On\n"),
        ("{0},{1},{2}", "# memcached.sess_consistent_hash = 0\n[x]\nmemcached.sess_prefix =\n"),
    ],
)
def test_sessions_are_where_a_whole_php_ini_puts_them(memcached, ini, path, more):
    servers = [memcached() for _ in range(3)]
    path = path.format(*(server.spec for server in servers))
    file = ini(f"{stock_ini()}session.save_handler = Memcached\nsession.save_path = {path}\n{more}")
    run(php(), "-c", file, "-r", STORE_SESSIONS, input="\n".join(IDS))
    prefix = run(php(), "-c", file, "-r", "echo ini_get('memcached.sess_prefix');")
    cluster = Cluster.from_file(file)
    assert cluster.behaviors["memcached.sess_prefix"] == prefix
    for index, server in enumerate(servers):
        predicted = {prefix + id_ for id_ in IDS if cluster.index(id_) == index}
        assert server.holds(prefix + id_ for id_ in IDS) == predicted
    assert str(cluster.locate("abc1")) in run(command_path(), "locate", "--config", file, "abc1")


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("tcp://127.0.0.1:11211", '"tcp" for the host'),
        ("127.0.0.1?persistent=1", "without a port"),
        ("PERSISTENT=id 127.0.0.1:11211", "php-memcached@2.2.0"),
        (" 127.0.0.1:11211", "remove the space"),
        ("127.0.0.1:11211,  127.0.0.2:11211", "remove the space"),
    ],
)
def test_a_path_that_gives_php_no_such_server_is_refused(path, cause):
    with pytest.raises(ValueError, match=cause):
        ours(HANDLER, servers=[path])


def test_a_query_selects_the_session_handler():
    sample = ours({}, servers=["127.77.0.1:11211?persistent=1,127.77.0.2:11211?persistent=1"])
    assert sample.index("abc1") == 0
    assert placed(ours({}, servers=[f"{spec}?a=1" for spec in POOL])) == placed(ours(HANDLER))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SESSIONS.replace("= memcached", "= redis"), ':1: session.save_handler is "redis"'),
        (SESSIONS + "session.save_handler = redis\n", ':3: session.save_handler is "redis"'),
        (WEIGHTED, "no session.save_handler"),
        ("session.save_handler = memcached\n", "no session.save_path"),
        (SESSIONS + "session.save_path = a:1?persistent=1\n", ":3: .*in quotes"),
        (SESSIONS + 'session.save_path = "${POOL}"\n', ":3: .*variable"),
        (SESSIONS + 'session.save_path = "tcp://a:1"\n', ":3: .*memcache"),
        (SESSIONS + 'a = "b\n', ":3: .*not closed"),
        (SESSIONS + WEIGHTED.upper(), ":3: .*letter case"),
        (SESSIONS + WEIGHTED.replace("ketama", "Ketama"), ":3: .*lower case"),
        (SESSIONS + "[HOST=a]\n" + WEIGHTED, ":4: .*some requests"),
        (SESSIONS + "[a]\n" + "php_value[session.save_path] = a\n", "2 pools.*default, a"),
        ("php_value[session.save_path] = a\nphp_value[session.save_path] = b", ":2: .*line 1"),
    ],
)
def test_a_file_is_not_guessed_at(ini, text, cause):
    with pytest.raises(ValueError, match=cause):
        Cluster.from_file(ini(text))


def test_the_stock_file_is_refused_by_its_handlers_name(ini):
    with pytest.raises(ValueError, match='is "files"'):
        Cluster.from_file(ini(stock_ini(), "php.ini-production"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_encodings_and_line_ends(ini, encoding):
    text = f"; café\n{SESSIONS}{WEIGHTED}memcached.sess_sasl_password = s3cret\n"
    cluster = Cluster.from_file(ini(text.replace("\n", "\r\n"), "20-sessions", encoding))
    assert placed(cluster) == placed(ours({"OPT_LIBKETAMA_COMPATIBLE": True}))
    assert b"s3cret" not in pickle.dumps(cluster)


def test_php_fpm_pools_override_php_ini(ini):
    pools = """[shop]
listen = /run/php/shop.sock
php_admin_flag[memcached.sess_consistent_hash] = off
php_flag[memcached.sess_consistent_hash] = on
[blog]
php_value[session.save_handler] = files
"""
    file = ini(SESSIONS + pools, "www.conf")
    assert placed(Cluster.from_file(file, pool="shop")) == placed(ours({}))
    assert placed(Cluster.from_file(file, pool="default")) == placed(ours(HANDLER))
    with pytest.raises(ValueError, match=r':8: session.save_handler is "files"'):
        Cluster.from_file(file, pool="blog")


def test_a_cluster_file_may_be_named_ini(ini):
    file, cluster = ini(""), ours(HANDLER)
    cluster.save(file)
    assert placed(Cluster.from_file(file)) == placed(cluster)


def test_an_option_takes_what_php_does():
    literals = ["1e9", "1.9", "0x10", "1_000", "true", "FALSE", "null", "Memcached::HASH_CRC"]
    script = f"""$client = new Memcached();
    foreach ([{", ".join(literals)}, ''] as $value) {{
        $client->setOption(Memcached::OPT_POLL_TIMEOUT, $value);
        $read[] = $client->getOption(Memcached::OPT_POLL_TIMEOUT);
    }}
    echo json_encode($read);"""
    real = json.loads(run(php(), "-r", script))
    for value, number in zip([*literals, "", 1e9], [*real, real[0]], strict=True):
        assert ours({"OPT_POLL_TIMEOUT": value}).behaviors["OPT_POLL_TIMEOUT"] == number


def test_the_names_of_other_builds_are_taken():
    options = {"OPT_CLIENT_MODE": "Memcached::DYNAMIC_CLIENT_MODE", "OPT_COMPRESSION_LEVEL": 3}
    options |= {"OPT_USE_TLS": "On", "OPT_COMPRESSION_TYPE": "COMPRESSION_ZSTD", "use_sasl": 1}
    assert placed(ours(options)) == placed(ours({}))
    assert b"s3cret" not in pickle.dumps(ours({"sess_tls_key_file_pass": "s3cret"}))


def test_only_constants_of_the_right_kind_are_offered():
    with pytest.raises(ValueError, match="DISTRIBUTION_CONSISTENT") as refusal:
        ours({"OPT_DISTRIBUTION": "consistent"})
    assert "COMPRESSION" not in str(refusal.value)
    with pytest.raises((TypeError, ValueError), match="whole number"):
        ours({"OPT_SERVER_FAILURE_LIMIT": "many"})


@pytest.mark.parametrize(
    ("release", "settings", "like", "prefix"),
    [
        ("2.1.0", {"sess_consistent_hash": 1}, {}, "memc.sess.key."),
        ("2.2.0", {"default_consistent_hash": 1}, {}, "memc.sess.key."),
        ("2.2.0", {"sess_consistent_hash": 1}, {"OPT_LIBKETAMA_COMPATIBLE": 1}, "memc.sess.key."),
        ("3.0.4", {"sess_consistent_hash_type": "ketama_weighted"}, HANDLER, "memc.sess."),
        ("3.1.5", {}, HANDLER, "memc.sess.key."),
        ("3.3.0", {}, HANDLER, "memc.sess.key."),
    ],
)
def test_releases_that_were_read_place_as_settings_that_are_run(release, settings, like, prefix):
    cluster = ours(HANDLER | settings, f"@{release}")
    assert placed(cluster) == placed(ours(like))
    assert cluster.behaviors["memcached.sess_prefix"] == prefix


def test_2_x_takes_a_persistent_id():
    cluster = ours({}, "@2.2.0", ["PERSISTENT=pool " + ",".join(POOL)])
    assert pickle.dumps(cluster) == pickle.dumps(ours(HANDLER, "@2.2.0"))
