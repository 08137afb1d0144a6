"""What a test that tries every client must give some of them."""

_NEEDED = {"django": {"BACKEND": "PyLibMCCache"}}


def needed(client):
    """The behaviors without which `name` or `name@version` takes no list of servers."""
    return dict(_NEEDED.get(client.partition("@")[0], {}))


def client_flags(client):
    """The same for the command, with `--client`."""
    return ["--client", client, *(f"-b{name}={value}" for name, value in needed(client).items())]
