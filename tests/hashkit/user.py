"""user.py set|get SERVERS BEHAVIORS KEY...: stores each key as its own value, or prints values."""

import json
import sys

import pylibmc

verb, servers, behaviors, *keys = sys.argv[1:]
client = pylibmc.Client(servers.split(","), behaviors=json.loads(behaviors))
for key in keys:
    if verb == "set":
        assert client.set(key, key)
    else:
        print(client.get(key))
