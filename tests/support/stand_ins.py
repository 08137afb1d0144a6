"""Loopback listeners that play a part: a scripted server, and a tunnel."""

import contextlib
import socket
import socketserver
import threading

STATS = b"stats\r\n"


@contextlib.contextmanager
def listening(handle):
    """Yields the `host:port` of a listener that calls `handle(socket)` for each connection."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            self.request.settimeout(20)
            with contextlib.suppress(OSError):
                handle(self.request)

    class Server(socketserver.ThreadingTCPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
            thread.join()


def request(connection):
    """The next request, after refusing the `stats` that comes before a dump."""
    while (received := connection.recv(1024)) == STATS:
        connection.sendall(b"ERROR\r\n")
    return received


def scripted(*replies, heard=None, hang_up=False, stats=b"ERROR\r\n"):
    """Answers each line with the next reply, and from then on the last. Lines go to `heard`.

    The command `stats` is apart: it gets `stats`, and is not heard.
    """

    def handle(connection):
        with connection.makefile("rb") as lines:
            turn = 0
            for line in lines:
                if line == STATS:
                    connection.sendall(stats)
                    continue
                if heard is not None:
                    heard.append(line)
                connection.sendall(replies[min(turn, len(replies) - 1)])
                turn += 1
                if hang_up:
                    connection.shutdown(socket.SHUT_RDWR)

    return listening(handle)


def tunnel(server, midway=lambda: None):
    """Relays one request to a real memcached, and calls `midway` once the reply has begun."""

    def handle(connection):
        with server.connect() as onward:
            onward.sendall(request(connection))
            connection.sendall(tail := onward.recv(1 << 16))
            midway()
            while not tail.endswith(b"END\r\n") and (received := onward.recv(1 << 16)):
                connection.sendall(received)
                tail = tail[-5:] + received

    return listening(handle)
