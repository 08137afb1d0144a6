"""Real clients that run the code that `translate` prints, and then store keys with it.

Each takes the code and the keys, and a folder for its files. Where the code declares a prefix for
the program to add, the program adds it. A proxy's keys come with theirs.
"""

import os
import socket
import sys
import textwrap
from pathlib import Path

from tests.compat.clients.gomemcache import environment as go_environment
from tests.compat.clients.spymemcached import JAR

from . import fillers
from .peers import newer_peer, require, require_program
from .programs import compile_c, run
from .servers import OWN_HOST, Memcached, free_port, serving


def _adding(code, expression, otherwise):
    return expression if "Put this before each key" in code else otherwise


def _script(program, text, keys, path, **options):
    path.write_text(text)
    run(*program, path, input="".join(f"{key}\n" for key in keys), **options)


def python(code, keys, folder):
    """In a process of its own, since python-memcached's choice of hash is global."""
    key = _adding(code, "prefix + key", "key")
    if "CACHES" in code:
        code += """from django.utils.module_loading import import_string
settings = CACHES["default"]
client = import_string(settings["BACKEND"])(settings["LOCATION"], settings)
"""
    # pymemcache doesn't wait for the answer to a set.
    calls = f"client.set({key}, 'v'); assert client.get({key})"
    if "emcache.create_client" in code:
        calls = f"await client.set(({key}).encode(), b'v')"
    body = textwrap.indent(f"{code}for key in sys.stdin.read().split(): {calls}\n", "    ")
    text = f"import asyncio, sys\nasync def fill():\n{body}asyncio.run(fill())"
    _script([sys.executable, "-Xutf8"], text, keys, folder / "fill.py")


def php(code, keys, folder):
    key = _adding(code, "$prefix . $key", "$key")
    loop = f"foreach (file('php://stdin', 2) as $key) $client->set({key}, 'v') or exit(1);"
    if "$store = [" in code:
        root = newer_peer("laravel", "usr/share/php")
        code += f"""
        spl_autoload_register(fn ($class) =>
            require "{root}/" . strtr($class, '\\\\', '/') . '.php');
        $connection = (new Illuminate\\Cache\\MemcachedConnector())
            ->connect($store['servers'], null, $store['options']);
        $client = new Illuminate\\Cache\\MemcachedStore($connection, $store['prefix']);"""
        loop = loop.replace("->set(", "->forever(")
    if "Symfony" in code:
        code = f"require 'Symfony/Component/Cache/autoload.php';\n{code}"
    _script([require_program("php")], f"<?php\n{code}{loop}", keys, folder / "fill.php")


def ruby(code, keys, folder):
    key = _adding(code, "prefix + key", "key")
    loop = f"$stdin.each_line(chomp: true) {{ |key| client.set({key}, 'v') or exit(1) }}"
    if "config.cache_store" in code:
        code = f"""require "active_support"; require "active_support/cache"
        config = Struct.new(:cache_store).new
        {code}client = ActiveSupport::Cache.lookup_store(*config.cache_store)
        """
        loop = loop.replace(".set(", ".write(")
    _script([require_program("ruby"), "-Eutf-8", "-ruri"], code + loop, keys, folder / "fill.rb")


def javascript(code, keys, folder):
    modules = Path(sys.prefix, "npm", "node_modules")
    require((modules / "memcached").exists(), "the npm package memcached")
    key = _adding(code, "prefix + keys.pop()", "keys.pop()")
    loop = f"""
    const keys = require("fs").readFileSync(0, "utf8").trim().split("\\n");
    const next = (error) => {{
      if (error) throw error;
      keys.length ? client.set({key}, "v", 0, next) : process.exit();
    }};
    next();"""
    environment = {**os.environ, "NODE_PATH": str(modules)}
    _script([require_program("node")], code + loop, keys, folder / "fill.js", env=environment)


def perl(code, keys, folder):
    key = _adding(code, "$prefix . $_", "$_")
    loop = f"while (<STDIN>) {{ chomp; $client->set({key}, 'v') or die }}"
    _script([require_program("perl")], f"use strict;\n{code}{loop}", keys, folder / "fill.pl")


def java(code, keys, folder):
    require(JAR.exists(), "libspymemcached-java")
    key = _adding(code, "prefix + keys.next()", "keys.next()")
    text = f"""import java.net.*; import java.util.*; import net.spy.memcached.*;
    public class Fill {{ public static void main(String[] given) throws Exception {{
      {code}
      try {{
        while (!client.getUnavailableServers().isEmpty()) Thread.sleep(10);
        for (var keys = new Scanner(System.in, "UTF-8"); keys.hasNext(); )
          if (!client.set({key}, 0, "v").get()) throw new Exception("not stored");
      }} finally {{ client.shutdown(); }}
    }} }}"""
    program = [require_program("java"), "-XX:TieredStopAtLevel=1", "-cp", JAR]
    _script(program, text, keys, folder / "Fill.java")


def go(code, keys, folder):
    key = _adding(code, "prefix + keys.Text()", "keys.Text()")
    text = f"""package main
    import ("bufio"; "os"; "github.com/bradfitz/gomemcache/memcache")
    func main() {{
      {code}
      client.Timeout = 20e9
      for keys := bufio.NewScanner(os.Stdin); keys.Scan(); {{
        if err := client.Set(&memcache.Item{{Key: {key}, Value: []byte("v")}}); err != nil {{
          panic(err)
        }}
      }}
    }}"""
    _script([require_program("go"), "run"], text, keys, folder / "fill.go", env=go_environment())


def c(code, keys, folder):
    (source := folder / "fill.c").write_text(
        f"""#include <libmemcached/memcached.h>
        #include <stdio.h>
        #include <string.h>
        int main(void) {{
          {code}
          for (char key[251]; scanf("%250s", key) == 1;)
            if (memcached_set(client, key, strlen(key), "v", 1, 0, 0)) return 1;
          return 0;
        }}"""
    )
    program = compile_c(source, folder, "-D_DEFAULT_SOURCE", "-lmemcached", in_tree=False)
    run(program, input="\n".join(keys))


def yaml(code, keys, folder):
    """twemproxy, which listens on a socket of the test's own in place of the usual port."""
    front, config = (OWN_HOST, free_port()), folder / "pool.yml"
    assert "listen: 127.0.0.1:22121\n" in code
    config.write_text(code.replace("127.0.0.1:22121", f"{front[0]}:{front[1]}"))
    command = [require_program("nutcracker"), "-c", config, "-o", "/dev/stderr"]
    command += ["-p", folder / "pid", "-a", OWN_HOST, "-s", free_port()]
    with serving(command, front), socket.create_connection(front, 20) as proxy:
        fillers.store(proxy, keys)


def lua(code, keys, folder):
    """memcached's proxy, with a route that sends every command to the pool."""
    (config := folder / "routes.lua").write_text(
        code
        + """function mcp_config_routes(pool)
            local routes = mcp.funcgen_new()
            local handle = routes:new_handle(pool)
            routes:ready({f = function(context)
                return function(request) return context:enqueue_and_wait(request, handle) end
            end})
            mcp.attach(mcp.CMD_ANY_STORAGE, routes)
        end"""
    )
    flags = ["-o", f"proxy_config={config}"]
    with Memcached(*flags, release="newer") as proxy, proxy.connect() as connection:
        fillers.store(connection, keys)
