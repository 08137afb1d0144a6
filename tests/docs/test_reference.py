"""The manual's parts on each client say what the registry says."""

import re

import pytest

import shardhash
from tests.docs import reference


def test_the_parts_are_current():
    for page in reference.PAGES:
        assert page.read_text() == reference.current(page), "run `make reference`"


def test_every_part_is_in_the_manual():
    text = "".join(page.read_text() for page in reference.PAGES)
    assert sorted(reference.GENERATED.findall(text)) == sorted(reference.PARTS)


@pytest.mark.parametrize("part", reference.PARTS)
def test_every_part_names_every_client(part):
    clients = shardhash.clients()
    named = re.findall(r"[`*]([\w-]+)[`:]", reference.PARTS[part](clients))
    assert {client.name for client in clients} <= set(named)


def test_the_releases_that_the_table_leaves_out_were_read():
    kinds = {each.evidence for client in shardhash.clients() for each in client.versions}
    assert kinds == {"run", "recorded", "read"}
