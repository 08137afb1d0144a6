"""Where a real client puts keys, read back from the servers, and how far a cluster is from that."""


def homes(servers, write, stored):
    """Empties the servers and calls `write()`. Returns the host that then has each stored key."""
    for server in servers:
        with server.connect() as connection:
            connection.sendall(b"flush_all\r\n")
            assert connection.recv(16) == b"OK\r\n"
    write()
    found = [(key, server.host) for server in servers for key in _held(server, stored)]
    assert sorted(key for key, _ in found) == sorted(stored), "each key must be on one server"
    return dict(found)


def _held(server, keys):
    with server.connect() as connection, connection.makefile("rb") as replies:
        for start in range(0, len(keys), 200):
            connection.sendall(f"get {' '.join(keys[start : start + 200])}\r\n".encode())
            while (reply := replies.readline()) != b"END\r\n":
                _, key, _, size = reply.split()
                replies.read(int(size) + 2)
                yield key.decode()


def share_wrong(cluster, hosts):
    """The share of the stored keys in `hosts` that the cluster puts on another host, or refuses."""

    def host(key):
        try:
            return cluster.locate_stored(key).host
        except ValueError:
            return None

    return sum(host(key) != real for key, real in hosts.items()) / len(hosts)
