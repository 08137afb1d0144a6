"""The manual's parts on each client, from the registry. Run as a module, it rewrites them."""

import re
import textwrap

import shardhash
from tests.support import ROOT

PAGES = [ROOT / "docs" / f"{name}.md" for name in ("clients", "failures", "versions")]
GENERATED = re.compile(r"^<!-- generated: (\w+) -->\n.*?^<!-- end -->\n", re.M | re.S)


def _wrapped(text):
    indent = "  " if text.startswith("- ") else ""
    breaks = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(text, 120, subsequent_indent=indent, **breaks) + "\n"


def _sections(clients):
    yield _wrapped(", ".join(f"[{client.name}](#{client.name})" for client in clients))
    for client in clients:
        matter = [f"`{o}`" for o in client.options if o.role in ("placement", "prefix")]
        yield f"\n### {client.name}\n\n{_wrapped(client.rule)}\n"
        yield _wrapped(f"- **Servers:** {client.server_syntax}")
        yield _wrapped(f"- **Options:** {', '.join(matter) or 'none'}")
        yield _wrapped(f"- **Traps:** {client.traps}")


def _outages(clients):
    names = {}
    for client in clients:
        names.setdefault(client.outage, []).append(client.name)
    for outage, alike in names.items():
        yield _wrapped(f"- **{', '.join(alike)}:** {outage}")


def _versions(clients):
    yield "| client | releases | compared | notes |\n|---|---|---|---|\n"
    for client in clients:
        for at, each in enumerate(client.versions):
            span = each.oldest if each.oldest == each.newest else f"{each.oldest} to {each.newest}"
            cells = ["" if at else f"`{client.name}`", span, each.evidence, each.note]
            yield "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


PARTS = {"clients": _sections, "outages": _outages, "versions": _versions}


def _part(found):
    clients = sorted(shardhash.clients(), key=lambda client: client.name)
    return f"<!-- generated: {found[1]} -->\n{''.join(PARTS[found[1]](clients))}\n<!-- end -->\n"


def current(page):
    """The page's text as it should be."""
    return GENERATED.sub(_part, page.read_text())


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page))
