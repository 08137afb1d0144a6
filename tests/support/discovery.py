"""A stand-in for a discovery endpoint, on loopback."""

import contextlib
import socketserver
import threading
import time


def listing(version, nodes, header="CONFIG cluster"):
    """The reply for `nodes`, each a host, an IP and a port."""
    body = f"{version}\n" + " ".join("|".join(map(str, node)) for node in nodes) + "\n"
    return f"{header} 0 {len(body)}\r\n{body}\r\nEND\r\n".encode()


def named(servers):
    """Running servers as nodes called localhost."""
    return [("localhost", server.host, server.port) for server in servers]


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


class StandIn(socketserver.ThreadingTCPServer):
    """Answers with `reply`: bytes, or a function of the socket, after which it hangs up."""

    daemon_threads = True

    def __init__(self, nodes=(), legacy=False, tls=None):
        super().__init__(("127.0.0.1", 0), None)
        self.port = self.server_address[1]
        self.spec = f"127.0.0.1:{self.port}"
        self.legacy, self.tls, self.asked = legacy, tls, 0
        self.publish(1, nodes)
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def publish(self, version, nodes):
        header = "VALUE AmazonElastiCache:cluster" if self.legacy else "CONFIG cluster"
        self.reply = listing(version, nodes, header)

    def await_polls(self):
        """Returns once a lone watcher has dealt with the present reply."""
        enough = self.asked + 3
        eventually(lambda: self.asked >= enough)

    def finish_request(self, connection, _):
        known = b"get AmazonElastiCache:cluster\r\n" if self.legacy else b"config get cluster\r\n"
        with contextlib.suppress(OSError), contextlib.ExitStack() as opened:
            if self.tls:
                connection = self.tls.wrap_socket(connection, server_side=True)
                opened.enter_context(connection)
            for request in opened.enter_context(connection.makefile("rb")):
                self.asked += 1
                reply = self.reply if request == known else b"ERROR\r\n"
                if callable(reply):
                    reply(connection)
                    return
                connection.sendall(reply)


def silence(connection):
    connection.recv(1)


def trickle(connection):
    """Whole lines, each in good time, for longer than any test waits."""
    connection.sendall(b"CONFIG cluster 0 9\r\n7\n")
    for _ in range(3000):
        connection.sendall(b"\n")
        time.sleep(0.01)
