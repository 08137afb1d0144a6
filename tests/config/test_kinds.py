"""A file is known by its content, and one that isn't read is named, with the way on."""

import gzip
import pickle
import re
from pathlib import Path

import pytest

from shardhash import Cluster, Resize
from tests.cli import test_input_files as command
from tests.cli.test_input_files import JSON, KEYS, SAVED, TOML, YAML, A, B, C, save
from tests.config import test_loading
from tests.support import run
from tests.support.programs import ROOT

pytestmark = pytest.mark.usefixtures("in_scratch_folder")
in_scratch_folder = command.in_scratch_folder
c_program = test_loading.c_program

NAMES = ["c", "c.toml", "c.json", "c.yaml", "c.ini", "c.conf", "nginx.conf", "settings.py"]
CLUSTER_IN_YAML = f"""# Café's cache
client: pylibmc
servers:
  - {A}
  - {B}
  - {C}
behaviors:
  ketama: true
down: null
then: [hash=md5]
"""

# By the file's usual name: what it is called, the client or way that is named, and its text.
FOREIGN = {
    "settings.py": (
        "Django's settings",
        "shardhash django",
        'SECRET_KEY = "sesame"\nCACHES = {\n  "default": {"LOCATION": ["a:11211"]},\n}\n',
    ),
    "config.py": (
        "a Flask application's",
        "from_client",
        'SECRET_KEY = "sesame"\nCACHE_MEMCACHED_SERVERS = ["a:11211"]\n',
    ),
    "production.rb": (
        "a Rails configuration",
        "rails",
        'Rails.application.configure do\n  config.cache_store = :mem_cache_store, "a", '
        '{ password: "sesame" }\nend\n',
    ),
    "proxy.lua": (
        "a memcached proxy's Lua",
        "memcached-proxy",
        'servers = {"a"}\nfunction mcp_config_pools()\n  return mcp.pool({})\nend\n',
    ),
    "routelib.lua": (
        "a memcached proxy's Lua",
        "memcached-proxy",
        '-- Pools\npools{\n  main = { backends = { "a:11211" } },\n}\n',
    ),
    "values.yaml": (
        "a Helm chart's values",
        "detect",
        "replicaCount: 3\nauth:\n  password: sesame\nmemcached:\n  listen: 0.0.0.0\n",
    ),
    "manifest.yaml": (
        "a Kubernetes manifest",
        "detect",
        "apiVersion: v1\nkind: ConfigMap\ndata:\n  n.yml: |\n    p:\n      listen: a:1\n"
        "      servers: [a:1:1]\n---\napiVersion: v1\nkind: Secret\ndata: {password: sesame}\n",
    ),
    "compose.yaml": (
        "a Docker Compose file",
        "detect",
        "services:\n  mc:\n    image: memcached\n    environment: [PASSWORD=sesame]\n",
    ),
    "loki.yaml": (
        "Loki, Mimir, Thanos",
        "grafana",
        "server:\n  http_listen_port: 3100\nchunk_store_config:\n  chunk_cache_config:\n"
        "    memcached_client:\n      addresses: dns+mc:11211\n",
    ),
    "thanos.yaml": (
        "Loki, Mimir, Thanos",
        "grafana",
        "type: MEMCACHED\nconfig:\n  addresses: [a:11211]\n  timeout: 1s\n",
    ),
    "tempo.yaml": (
        "Tempo's configuration",
        "grafana",
        "cache:\n  caches:\n  - roles: [bloom]\n    memcached:\n      host: mc\n",
    ),
    "cache.yaml": (
        "Symfony's configuration",
        "symfony",
        "framework:\n  cache:\n    default_memcached_provider: memcached://me:sesame@a\n",
    ),
    "LocalSettings.php": (
        "MediaWiki's settings",
        "mediawiki",
        "<?php\n$wgDBpassword = 'sesame';\n$wgMemCachedServers = ['a:11211'];\n",
    ),
    "settings.php": (
        "Drupal's settings",
        "drupal",
        "<?php\n$settings['hash_salt'] = 'sesame';\n$settings['memcache']['servers'] = [];\n",
    ),
    "cache.php": (
        "Laravel's configuration",
        "laravel",
        "<?php\nreturn [\n  'sasl' => [env('MEMCACHED_USERNAME'), 'sesame'],\n];\n",
    ),
    "wp-config.php": (
        "WordPress's configuration",
        "detect",
        "<?php\ndefine('DB_PASSWORD', 'sesame');\n$memcached_servers = ['a:11211'];\n",
    ),
    "app.php": ("PHP code", "php-memcached", "<?php\n$m = new Memcached();\n"),
    ".env": ("environment variables", "detect", "APP_KEY=sesame\nexport MEMCACHED_HOST=a\n"),
    "quoted.env": ("environment variables", "detect", 'APP_KEY="sesame"\nMEMCACHED_HOST="a"\n'),
    "proxy-server.conf": (
        "OpenStack Swift's",
        "swift",
        "[filter:cache]\nuse = egg:swift#memcache\nmemcache_servers = a:11211\n",
    ),
    "keystone.ini": (
        "an OpenStack service's",
        "oslo-cache",
        "[database]\nconnection = mysql://k:sesame@db\n[cache]\nmemcache_servers = a:11211\n",
    ),
    "nova.conf": (
        "an OpenStack service's",
        "python-memcached",
        "[keystone_authtoken]\npassword = sesame\nmemcached_servers = a:11211\n",
    ),
    "memcached.yml": (
        "a Rails memcached.yml",
        "detect",
        "production:\n  servers:\n  - a:11211:1\n  namespace: sesame\n",
    ),
    "memcached.conf": ("a memcached server", "detect", "# Memory\n-m 64\n-p 11211\n"),
    "sysconfig": ("a memcached server", "detect", 'PORT="11211"\nCACHESIZE="64"\n'),
    "beans.xml": (
        "a Java program",
        "spymemcached",
        '<beans>\n<bean class="net.spy.memcached.spring.MemcachedClientFactoryBean"/>\n</beans>\n',
    ),
    "application.yml": (
        "a Java program",
        "detect",
        "memcached.cache:\n  servers: a:11211,b:11211\n  timeout: 5\n",
    ),
    "appsettings.json": (
        "a .NET configuration",
        "enyim",
        '{\n  "enyimMemcached": {"Servers": [{"Address": "a"}], "Password": "sesame"}\n}\n',
    ),
}


def in_python(name):
    with pytest.raises(ValueError) as raised:
        Cluster.from_file(name)
    return str(raised.value)


@pytest.fixture
def told(c_program):
    """What the command, Python and C say of a file."""
    return lambda name: [
        command.refusal("--config", name, "k"),
        in_python(name),
        run(c_program, name, status=2, input=""),
    ]


@pytest.mark.parametrize("name", NAMES)
def test_a_file_is_read_whatever_its_name(name):
    late_hash = command.indexes(command.pylibmc({"ketama": True}, {"hash": "md5"}))
    for text in [TOML, JSON, CLUSTER_IN_YAML]:
        for saved in SAVED.values():
            assert list(Cluster.from_file(save(name, saved(text))).index_many(KEYS)) == late_hash
    pool = Cluster.from_file(save(name, YAML), pool="first")
    assert (pool.client, [s.name for s in pool.servers]) == ("twemproxy", ["One", "Two"])


def test_a_long_note_does_not_make_toml_yaml():
    text = f'servers = ["{A}"]\nnote = """\nOwner: us\nSince: May\nWhy: speed\n"""\n'
    assert all(str(Cluster.from_file(save(name, text)).servers[0]) == A for name in NAMES)


@pytest.mark.parametrize("name", FOREIGN)
def test_a_foreign_file_is_named_with_the_way_on(told, name):
    what, way, text = FOREIGN[name]
    by_command, by_python, by_c = messages = told(save(name, text))
    for message in messages:
        assert f"{name}: this looks like " in message
        assert what in message and way in message and "sesame" not in message
    if way not in ("detect", "from_client", "shardhash django"):
        assert f"--client {way} " in by_command
        assert f'client="{way}"' in by_python
        assert f'shardhash_create_for_client("{way}")' in by_c
    for other, saved in zip([*NAMES, *NAMES], SAVED.values(), strict=False):
        assert what in in_python(save(other, saved(text)))


def test_the_functions_that_c_is_sent_to_exist(told):
    header = (ROOT / "include" / "shardhash.h").read_text()
    Resize(Cluster([A]), Cluster([B]), "old").save("resize")
    files = ["resize", save("rb", FOREIGN["production.rb"][2]), save("keys", "user:1\n")]
    named = re.findall(r"shardhash_\w+", " ".join(told(name)[2] for name in files))
    assert len(named) == 5 and all(f"{name}(" in header for name in named)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("# Ours\ncache1\ncache2  # the new one\n", "looks like a list of them"),
        (f"- {A}\n- {B}\n", "looks like a list of them"),
        (f'["{A}", "{B}"]', "looks like a list of them"),
        ("user:1\nuser:2\n", "a list of keys"),
        ("key=user%3A1 exp=-1 la=1\nkey=user%3A2 exp=-1 la=1\nEND\n", "a list of keys"),
        ((ROOT / "tests/stored/format-2/warm.journal").read_bytes(), "a journal"),
        ((ROOT / "tests/stored/format-1/resize.journal").read_bytes(), "a journal"),
        ((ROOT / "tests/stored/resize-1/grow.toml").read_bytes(), "a resize file"),
        ((ROOT / "tests/stored/resize-1/grow.json").read_bytes(), "a resize file"),
        ("stage: old\nold:\n  servers: [a:1:1]\nnew:\n  servers: [b:1:1]\n", "a resize file"),
        (pickle.dumps(Cluster([A]), 4), "a Python pickle"),
        (gzip.compress(TOML.encode(), mtime=0), "a compressed file"),
        (b"\x7fELF\x02\x01\x01" + bytes(range(256)), "binary data"),
        ("name: ci\non: push\n", "no file that shardhash reads"),
        ("web:\n  listen: a:80\n  root: /srv\n  index: a\n", "no file that shardhash reads"),
        (f"memcached:\n  servers: [{A}]\n", "another program's YAML"),
        ("[memcached]\nservers = a:11211\n", "if this is another program's file"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_other_kinds(told, content, what):
    assert all(what in message for message in told(save("file", content)))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('client = "loki"\nservers = ["dns+mc:11211"]\n', 2, "never asks DNS"),
        ('client = "loki"\nservers = ["a:1"]\nbehaviors.addresses = dns+mc\n', 3, "not valid TOML"),
        ('client = "django"\nserver = ["a"]\n', 2, 'did you mean "servers"'),
        ('servers = ["a"]\nketama = true\nhash = "md5"\nreplicas = 1\n', 2, 'field "ketama"'),
        ('{\n"servers": ["a"]\n"client": "rails"}\n', 2, "not valid JSON"),
        ("client: loki\nservers: [a:1]\nbehaviors:\n  consistent_hash: maybe\n", 4, "maybe"),
        ("memcached:\n  listen: a:1\n  hsah: md5\n  servers: [a:1:1]\n", 3, 'mean "hash"'),
        ("p:\n  listen: a:1\n  servers: [a:1:1]\nhash: md5\n", 4, "not a twemproxy pool"),
        ("p:\n  listen: a:1\n  servers:\n  - a:1:1\n hash: md5\n", 5, "not valid YAML"),
    ],
)
def test_a_slip_keeps_its_own_error_and_line(text, line, cause):
    for name in NAMES:
        message = in_python(save(name, text))
        if name in ("c.ini", "nginx.conf") and "not valid" in cause:
            assert message.startswith(name)
            continue
        assert message.startswith(f"{name}:{line}: ") and cause in message
        assert "no file that" not in message


def test_settings_are_never_run_by_config(told):
    told(save("settings.py", 'open("ran", "w")\nCACHES = {}\n'))
    assert not Path("ran").exists()


def test_a_pool_with_no_listen_may_be_an_applications():
    save("memcached.yml", f"production:\n  servers:\n  - {A}:1\n  - {B}:2\n")
    with pytest.warns(UserWarning, match="Rails.*no_listen"):
        assert Cluster.from_file("memcached.yml").client == "twemproxy"
    for flags in [], ["--char", "unsigned"], ["--cloned"]:
        status, _, told = command.locate("--config", "memcached.yml", *flags, "k")
        assert (status, told.count("[no_listen]")) == (0, 1)
