"""What the examples take for granted: servers, a discovery endpoint and a few files.

The examples' hosts, cache1 to cache4 and my-endpoint, are rewritten to this worker's loopback
addresses.
"""

import os
import re
import ssl
import sys

from tests.support import OWN_NETWORK, command_path, fillers, require_module, storable_keys
from tests.support.discovery import StandIn
from tests.support.servers import Memcached

HOSTS = [f"{OWN_NETWORK}.1.{number}" for number in (1, 2, 3)]
KEYS = storable_keys(8, 600)

_CLUSTER = f"servers = {HOSTS}\n"
_CACHE = {"BACKEND": "django.core.cache.backends.memcached.PyLibMCCache", "LOCATION": HOSTS}
FILES = {
    "cluster.toml": _CLUSTER,
    "old.toml": _CLUSTER,
    "new.toml": f"servers = {HOSTS[:2]}\n",
    "servers.txt": "\n".join(HOSTS),
    "password.txt": "secret\n",
    "keys.txt": "\n".join(KEYS),
    "metadump.txt": "key=user%3A1 exp=-1 la=1 cas=1 fetch=no cls=1 size=66\nEND\n",
    "report.csv": "name,hits\nuser:1,57\n",
    "nutcracker.yml": "sessions:\n  servers:\n" + "".join(f"  - {h}:11211:1\n" for h in HOSTS),
    "shop/settings.py": f"CACHES = {dict.fromkeys(['default', 'sessions'], _CACHE)}\n",
    "app.php": "<?php echo (new Memcached())->getResultMessage();",
}


class Deployment:
    """One example, with `text` and `environment` set to run it in `folder`."""

    def __init__(self, example, folder, pem, running):
        self._pem, self._running = pem, running
        self._secure = bool(re.search(r"\btls\b", example))
        (folder / "shop").mkdir(exist_ok=True)
        for name, content in FILES.items():
            (folder / name).write_text(content, encoding="utf-8")
        for completions in (".zfunc", ".config/fish/completions"):
            (folder / completions).mkdir(parents=True, exist_ok=True)
        (folder / "ca.pem").write_text((pem / "ca.crt").read_text())
        self.environment = {
            **os.environ,
            "PATH": os.pathsep.join([str(command_path().parent), os.environ["PATH"]]),
            "SHARDHASH_PYTHON": sys.executable,
            "SSL_CERT_FILE": str(pem / "ca.crt"),
        }
        self.text = example.replace("~/", f"{folder}/").replace(".venv/bin/python", sys.executable)
        # The tunnels' ports end in the number of their server.
        self.text = re.sub(r"127\.0\.0\.1:2121(\d)", r"cache\1:11211", self.text)
        self.text = re.sub(r"\bcache(\d)\b", rf"{OWN_NETWORK}.1.\1", self.text)
        commands = r"shardhash[ .](verify|load|find|detect|discover|watch|warm|sweep|resize)"
        if re.search(rf"{commands}|create_client|import Client|-attach\.h", example):
            known = (
                r"cache\d|127\.0\.1\.|my-endpoint|(cluster|old)\.toml|servers\.txt|nutcracker\.yml"
            )
            assert re.search(known, example), "an example that connects must use the usual hosts"
            self.text = self.text.replace("127.0.1.", f"{OWN_NETWORK}.1.")
            self._start(example)

    def _start(self, example):
        hosts = HOSTS[: len(set(re.findall(r"\bcache\d\b", example)))] or HOSTS
        behaviors = re.findall(r'(?:-b |\{")(\w+)(?:=|": )(\w+)', example)
        behaviors = {name: value.lower() == "true" or value for name, value in behaviors}
        placed = require_module("pylibmc").Client(hosts, behaviors=behaviors).hash
        for index, host in enumerate(hosts):
            self._serve(host, [key for key in KEYS if placed(key) == index])
        context = None
        if self._secure:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self._pem / "server.crt", self._pem / "server.key")
        endpoint = StandIn([(host, host, 11211) for host in hosts], tls=context)
        self._running.enter_context(endpoint)
        self.text = re.sub(r"my-endpoint(:11211)?", f"localhost:{endpoint.port}", self.text)

    def _serve(self, host, keys):
        files = f"ssl_chain_cert={self._pem}/server.crt,ssl_key={self._pem}/server.key"
        options = ["-Z", "-o", files] if self._secure else []
        server = self._running.enter_context(Memcached(*options, host=host, port=11211))
        connection = server.connect()
        if self._secure:
            context = ssl.create_default_context(cafile=self._pem / "ca.crt")
            context.verify_flags = ssl.VERIFY_DEFAULT
            connection = context.wrap_socket(connection, server_hostname=host)
        with connection:
            fillers.store(connection, keys)
