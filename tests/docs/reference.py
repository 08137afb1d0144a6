"""The manual's tables of clients, from the registry. Run as a module, it rewrites them."""

import re

import shardhash
from tests.support import ROOT

PAGES = [ROOT / "docs" / "clients.md", ROOT / "docs" / "failures.md"]
GENERATED = re.compile(r"^<!-- table: (\w+) -->\n(?:\|.*\n)*", re.M)


def _versions(client):
    for each in client.versions:
        span = each.oldest if each.oldest == each.newest else f"{each.oldest} to {each.newest}"
        yield [span, each.evidence, each.note]


def _options(client):
    matter = [o for o in client.options if o.role in ("placement", "prefix")]
    return ", ".join(f"`{option}`" for option in matter) or "none"


# Each table's headings after "client", and its rows for one client.
TABLES = {
    "rules": (["rule", "traps"], lambda client: [[client.rule, client.traps]]),
    "versions": (["versions", "compared", "notes"], _versions),
    "options": (
        ["a server", "options that decide placement or the stored key"],
        lambda client: [[client.server_syntax, _options(client)]],
    ),
    "outages": (["when a server is down"], lambda client: [[client.outage]]),
}


def _table(found):
    headings, rows_of = TABLES[found[1]]
    rows = [["client", *headings]]
    for client in sorted(shardhash.clients(), key=lambda client: client.name):
        for at, row in enumerate(rows_of(client)):
            rows.append(["" if at else f"`{client.name}`", *row])
    lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n" for row in rows]
    lines.insert(1, "|---" * len(rows[0]) + "|\n")
    return f"<!-- table: {found[1]} -->\n" + "".join(lines)


def current(page):
    """The page's text as it should be."""
    return GENERATED.sub(_table, page.read_text())


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(current(page))
