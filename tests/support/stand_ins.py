"""Loopback listeners that play a part: a scripted server, and a tunnel."""

import contextlib
import socket
import socketserver
import threading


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


def scripted(*replies, heard=None, hang_up=False):
    """Answers each line with the next reply, and from then on the last. Lines go to `heard`."""

    def handle(connection):
        with connection.makefile("rb") as lines:
            for turn, line in enumerate(lines):
                if heard is not None:
                    heard.append(line)
                connection.sendall(replies[min(turn, len(replies) - 1)])
                if hang_up:
                    connection.shutdown(socket.SHUT_RDWR)

    return listening(handle)


def tunnel(server, midway=lambda: None):
    """Relays one request to a real memcached, and calls `midway` once the reply has begun."""

    def handle(connection):
        with server.connect() as onward:
            onward.sendall(connection.recv(1024))
            connection.sendall(tail := onward.recv(1 << 16))
            midway()
            while not tail.endswith(b"END\r\n") and (received := onward.recv(1 << 16)):
                connection.sendall(received)
                tail = tail[-5:] + received

    return listening(handle)
