"""Certificates for a local broker's TLS listener."""

import trustme
from cryptography.hazmat.primitives import serialization


def write_certificates(folder):
    """`broker.pem` for 127.0.0.1, `ca.pem` that signed it, and `stranger.pem` that did not."""
    authority = trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    pkcs8 = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "broker.pem").write_bytes(pkcs8 + certificate.cert_chain_pems[0].bytes())
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.pem")
    return folder
