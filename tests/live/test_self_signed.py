"""A server whose own certificate is the one that is trusted. Python's `ssl` says which to take."""

import ssl

import pytest

import shardhash
from shardhash import Cluster, Tls
from tests.support import OWN_HOST, command_path, require_program, run

NEW_KEY = ["-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]


@pytest.fixture
def release():
    return "system"


def openssl(folder, *words):
    run(require_program("openssl"), *words, cwd=folder)


def self_signed(folder, name, *extensions, file="own"):
    words = ["-subj", f"/O=Shop/CN={name}", "-keyout", f"{file}.key", "-out", f"{file}.crt"]
    words += [word for extension in extensions for word in ("-addext", extension)]
    openssl(folder, "req", "-x509", *NEW_KEY, *words)


def serve(memcached, folder):
    return memcached("-Z", "-o", f"ssl_chain_cert={folder}/own.crt,ssl_key={folder}/own.key")


def refusal(server, ca, name):
    """Why we refuse the server, or None, once Python has been seen to do the same."""
    try:
        context = ssl.create_default_context(cafile=ca)
        with context.wrap_socket(server.connect(), server_hostname=name):
            is_taken = True
    except ssl.SSLCertVerificationError:
        is_taken = False
    found = shardhash.verify(Cluster([server.spec]), tls=Tls(ca=ca, server_name=name))
    problem = found.servers[0].problem
    assert problem.kind == ("empty" if is_taken else "unreachable"), problem
    return None if is_taken else problem.message


@pytest.mark.parametrize(
    ("subject", "extensions", "taken", "refused"),
    [
        ("localhost", [], ["localhost", "LocalHost"], ["a.localhost", OWN_HOST]),
        ("*.a.localhost", [], ["b.a.localhost"], ["a.localhost", "c.b.a.localhost"]),
        ("*.localhost", [], [], ["a.localhost"]),
        (OWN_HOST, [], [], [OWN_HOST]),
        ("localhost", ["subjectAltName=DNS:a.localhost"], ["a.localhost"], ["localhost"]),
        ("localhost", [f"subjectAltName=IP:{OWN_HOST}"], [OWN_HOST, "localhost"], ["127.0.0.2"]),
        ("localhost", ["extendedKeyUsage=serverAuth,clientAuth"], ["localhost"], []),
        ("localhost", ["extendedKeyUsage=clientAuth"], [], ["localhost"]),
        ("localhost", ["keyUsage=keyCertSign,digitalSignature"], ["localhost"], []),
    ],
    # Each worker has a host of its own, and all must name their tests alike.
    ids=lambda value: "address" if value == OWN_HOST else None,
)
def test_its_name_and_purpose_count(memcached, tmp_path, subject, extensions, taken, refused):
    self_signed(tmp_path, subject, *extensions)
    server, ca = serve(memcached, tmp_path), tmp_path / "own.crt"
    assert [name for name in taken + refused if not refusal(server, ca, name)] == taken


def test_only_that_very_certificate_is_taken(memcached, tmp_path):
    self_signed(tmp_path, "localhost")
    self_signed(tmp_path, "localhost", file="twin")
    self_signed(tmp_path, "other", file="other")
    server, both = serve(memcached, tmp_path), tmp_path / "both.crt"
    assert refusal(server, tmp_path / "twin.crt", "localhost")
    both.write_text((tmp_path / "other.crt").read_text() + (tmp_path / "own.crt").read_text())
    assert not refusal(server, both, "localhost")
    flags = ["-s", server.spec, "--tls-ca", both, "--tls-server-name", "localhost", "--json"]
    assert '"empty"' in run(command_path(), "verify", *flags, status=3)


@pytest.mark.parametrize(
    ("start", "end", "words"), [(2001, 2002, "expired"), (2098, 2099, "not valid yet")]
)
def test_its_dates_count(memcached, tmp_path, start, end, words):
    (tmp_path / "index").touch()
    (tmp_path / "ca.cnf").write_text(
        "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nnew_certs_dir=.\nrand_serial=yes\n"
        "default_md=sha256\npolicy=any\nx509_extensions=v3\n[any]\ncommonName=supplied\n"
        "[v3]\nbasicConstraints=CA:TRUE\n"
    )
    openssl(
        tmp_path, "req", *NEW_KEY, "-subj", "/CN=localhost", "-keyout", "own.key", "-out", "csr"
    )
    dates = ["-startdate", f"{start}0101000000Z", "-enddate", f"{end}0101000000Z"]
    files = ["-config", "ca.cnf", "-keyfile", "own.key", "-in", "csr", "-out", "own.crt"]
    openssl(tmp_path, "ca", "-batch", "-selfsign", "-notext", *dates, *files)
    assert words in refusal(serve(memcached, tmp_path), tmp_path / "own.crt", "localhost")
