"""The notices that we ship are those of Cargo.lock, and every licence there is one we can ship."""

import pytest

from scripts.notices import NOTICES, Crate, Refused, contained_crates, notices


def test_the_committed_notices_are_current():
    crates = contained_crates()
    assert notices(crates) == NOTICES.read_text(), "run `make notices`"
    products = {crate.name.split()[0]: crate.products for crate in crates}
    assert products["pyo3"] == ["the wheel"]
    assert products["ring"] == ["the command", "the wheel"]
    assert "libshardhash" in products["xxhash-rust"]
    assert products.keys().isdisjoint({"shardhash-core", "proptest", "cbindgen", "serde_derive"})


def crate(folder, licence):
    (folder / "COPYING").write_text("the notice")
    return Crate("some v1.0.0", licence, folder, ["the command"])


@pytest.mark.parametrize(
    "licence", ["GPL-3.0-only OR MIT", "MIT/Apache-2.0", "(MIT OR GPL-2.0-only) AND ISC"]
)
def test_one_choice_that_we_can_ship_is_enough(tmp_path, licence):
    assert notices([crate(tmp_path, licence)]).endswith("\nthe notice\n")


@pytest.mark.parametrize(
    "licence",
    ["GPL-3.0-only", "MIT AND LGPL-2.1-only", "(MIT OR ISC) AND MPL-2.0", "MIT WITH More", ""],
)
def test_any_other_licence_is_refused(tmp_path, licence):
    with pytest.raises(Refused, match=r"some v1\.0\.0 has the licence"):
        notices([crate(tmp_path, licence)])


def test_a_crate_without_its_text_is_refused(tmp_path):
    with pytest.raises(Refused, match="no licence file"):
        notices([Crate("some v1.0.0", "MIT", tmp_path)])
