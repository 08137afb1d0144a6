"""The manual's parts on each client say what the registry says."""

from tests.docs import reference


def test_the_parts_are_current():
    for page in reference.PAGES:
        assert page.read_text() == reference.current(page), "run `make reference`"


def test_every_part_is_in_the_manual():
    text = "".join(page.read_text() for page in reference.PAGES)
    assert sorted(reference.GENERATED.findall(text)) == sorted(reference.PARTS)
