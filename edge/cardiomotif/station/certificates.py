"""The station's own certificate. Browsers open the microphone only over HTTPS, and offline nobody else can sign one."""

import ipaddress
import ssl
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from cardiomotif.core.errors import CardiomotifError
from cardiomotif.station.access import write_secret

_LIFE = timedelta(days=820)  # iOS refuses more than 825
_RENEW_BEFORE = timedelta(days=30)


def kept_certificate(folder: Path, hosts: Sequence[str]) -> Path:
    """A file with the key and the certificate. It is kept while it serves, so that phones warn only once."""
    path, names, now = folder / "station.pem", [_name(host) for host in hosts], datetime.now(UTC)
    with suppress(OSError, ValueError, x509.ExtensionNotFound):
        kept = x509.load_pem_x509_certificate(path.read_bytes())
        covered = kept.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        if set(names) <= set(covered) and now + _RENEW_BEFORE < kept.not_valid_after_utc:
            return path

    key = ec.generate_private_key(ec.SECP256R1())
    owner = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "cardiomotif station")])
    start = now - timedelta(days=1)  # a phone's clock may be behind
    certificate = (
        x509.CertificateBuilder(owner, owner, key.public_key(), x509.random_serial_number(), start, start + _LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    write_secret(path, certificate.public_bytes(pem) + private)
    return path


def fingerprint(certificate: Path, key: Path | None) -> str:
    """SHA-256, as a browser shows it. A pair that could not serve is refused here, where the cause can be named."""
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        return x509.load_pem_x509_certificate(certificate.read_bytes()).fingerprint(hashes.SHA256()).hex(":").upper()
    except (OSError, ValueError) as error:
        raise CardiomotifError(
            f"{certificate}: is not a PEM certificate whose unencrypted key is in it or given by --key."
        ) from error


def _name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())
