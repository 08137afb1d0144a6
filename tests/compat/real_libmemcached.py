"""The system's libmemcached through ctypes, as far as the recorder and the manuals' tests need."""

import ctypes.util
import functools
from ctypes import c_char_p, c_int, c_size_t, c_uint16, c_uint32, c_uint64, c_void_p

from tests.support import require

BEHAVIORS = {
    "hash": 2,
    "ketama": 3,
    "cache_lookups": 6,
    "distribution": 9,
    "sort_hosts": 12,
    "ketama_weighted": 16,
    "ketama_hash": 17,
    "hash_with_prefix_key": 25,
}

_SIGNATURES = {
    "memcached": (c_void_p, c_char_p, c_size_t),
    "memcached_behavior_get": (c_uint64, c_void_p, c_int),
    "memcached_behavior_set": (c_int, c_void_p, c_int, c_uint64),
    "memcached_bucket_set": (c_int, c_void_p, c_void_p, c_void_p, c_uint32, c_uint32),
    "memcached_clone": (c_void_p, c_void_p, c_void_p),
    "memcached_create": (c_void_p, c_void_p),
    "memcached_free": (None, c_void_p),
    "memcached_generate_hash": (c_uint32, c_void_p, c_char_p, c_size_t),
    "memcached_lib_version": (c_char_p,),
    "memcached_server_count": (c_uint32, c_void_p),
    "memcached_server_instance_by_position": (c_void_p, c_void_p, c_uint32),
    "memcached_server_list_free": (None, c_void_p),
    "memcached_server_name": (c_char_p, c_void_p),
    "memcached_server_port": (c_uint16, c_void_p),
    "memcached_server_push": (c_int, c_void_p, c_void_p),
    "memcached_servers_parse": (c_void_p, c_char_p),
}


@functools.cache
def library():
    loaded = ctypes.CDLL(require(ctypes.util.find_library("memcached"), "libmemcached"))
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


class Libmemcached:
    """A `memcached_st`. Behaviors take libmemcached's numbers as values."""

    def __init__(self, handle):
        assert handle
        self.handle = handle

    def __del__(self):
        library().memcached_free(self.handle)

    @classmethod
    def create(cls, servers, behaviors):
        """Sets the behaviors in the order given, then pushes the servers as one list."""
        client = cls(library().memcached_create(None))
        client.set_behaviors(behaviors)
        parsed = library().memcached_servers_parse(",".join(servers).encode())
        assert library().memcached_server_push(client.handle, parsed) == 0
        library().memcached_server_list_free(parsed)
        return client

    @classmethod
    def from_options(cls, options):
        return cls(library().memcached(options.encode(), len(options.encode())))

    def set_behaviors(self, behaviors):
        for name, value in behaviors.items():
            if code := library().memcached_behavior_set(self.handle, BEHAVIORS[name], value):
                raise ValueError(f"libmemcached refuses {name}={value} with code {code}")

    def behavior(self, name):
        return library().memcached_behavior_get(self.handle, BEHAVIORS[name])

    def servers(self):
        """Each one's host and port."""
        c = library()
        positions = range(c.memcached_server_count(self.handle))
        found = (c.memcached_server_instance_by_position(self.handle, at) for at in positions)
        return [(c.memcached_server_name(s).decode(), c.memcached_server_port(s)) for s in found]

    def set_buckets(self, hosts):
        table = (c_uint32 * len(hosts))(*hosts)
        assert library().memcached_bucket_set(self.handle, table, None, len(hosts), 0) == 0

    def clone(self):
        return Libmemcached(library().memcached_clone(None, self.handle))

    def hash(self, key):
        return library().memcached_generate_hash(self.handle, key, len(key))
