import pytest

from tests.attach.programs import attaching


@pytest.fixture(scope="session")
def requests(tmp_path_factory, libmemcached_headers):
    """The program of requests.c, under AddressSanitizer."""
    return attaching("requests", tmp_path_factory.mktemp("requests"), "-fsanitize=address")
