import socket
import ssl
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from central.web.server import WebOptions, serving
from tests.central.service.harness import running


def rsa_certificate():
    key, name = rsa.generate_private_key(65537, 2048), x509.Name.from_rfc4514_string("CN=localhost")
    years = datetime(2020, 1, 1, tzinfo=UTC), datetime(2120, 1, 1, tzinfo=UTC)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, *years).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return certificate.public_bytes(pem) + secret


def test_the_ciphers_of_ocpps_security_paper_are_an_option_and_the_last_choice(tmp_path):
    (pem := tmp_path / "web.pem").write_bytes(rsa_certificate())

    def agreed(served, ciphers):
        context = ssl.create_default_context(cafile=pem)
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        context.set_ciphers(ciphers)
        with (
            socket.create_connection(("127.0.0.1", served.port)) as plain,
            context.wrap_socket(plain, server_hostname="localhost") as secured,
        ):
            return secured.cipher()[0]

    with running(tmp_path, boards=False) as world:
        with (
            serving(world.service, options=WebOptions(certificate=pem)) as served,
            pytest.raises((ssl.SSLError, ConnectionError)),
        ):
            agreed(served, "AES128-GCM-SHA256")
        with serving(world.service, options=WebOptions(certificate=pem, rsa_ciphers=True)) as served:
            for cipher in ("AES128-GCM-SHA256", "AES256-GCM-SHA384"):
                assert agreed(served, cipher) == cipher
            assert agreed(served, "AES128-GCM-SHA256:ECDHE-RSA-AES128-GCM-SHA256").startswith("ECDHE")
