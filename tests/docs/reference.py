"""The manual's parts on each client, from the registry. Run as a module, it rewrites them."""

import re
import textwrap

import shardhash
from tests.support import ROOT

PAGES = [ROOT / "docs" / f"{name}.md" for name in ("clients", "failures")]
GENERATED = re.compile(r"^<!-- generated: (\w+) -->\n.*?^<!-- end -->\n", re.M | re.S)


def _wrapped(text):
    indent = "  " if text.startswith("- ") else ""
    breaks = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(text, 130, subsequent_indent=indent, **breaks) + "\n"


def _table(header, rows):
    def line(cells):
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"

    return line(header) + "|---" * len(header) + "|\n" + "".join(map(line, rows))


def _names(clients):
    return ", ".join(f"`{client.name}`" for client in clients)


def _span(oldest, newest):
    return oldest if oldest == newest else f"{oldest} to {newest}"


def _rules(clients):
    rows = ([_names([client]), client.rule] for client in clients)
    return _table(["client", "how it chooses a server"], rows)


def _traps(clients):
    return "".join(_wrapped(f"- **{client.name}:** {client.traps}") for client in clients)


def _outages(clients):
    wrappers = [client for client in clients if client.outage.startswith("As ")]
    alike = {}
    for client in clients:
        if client not in wrappers:
            alike.setdefault(client.outage, []).append(client)
    rows = ([_names(group), outage] for outage, group in alike.items())
    rest = _wrapped(f"The rest act as their underlying client: {_names(wrappers)}.")
    return f"{_table(['client', 'when a server is down'], rows)}\n{rest}"


def _releases(clients):
    def row(client):
        yield _names([client])
        yield _span(client.versions[0].oldest, client.versions[-1].newest)
        for evidence in ("run", "recorded"):
            chosen = (each for each in client.versions if each.evidence == evidence)
            yield ", ".join(_span(each.oldest, each.newest) for each in chosen)

    return _table(["client", "known releases", "run", "recorded"], map(row, clients))


PARTS = {"rules": _rules, "traps": _traps, "outages": _outages, "releases": _releases}


def _part(found):
    clients = sorted(shardhash.clients(), key=lambda client: client.name)
    return f"<!-- generated: {found[1]} -->\n{PARTS[found[1]](clients)}<!-- end -->\n"


def current(page):
    """The page's text as it should be."""
    return GENERATED.sub(_part, page.read_text())


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page))
