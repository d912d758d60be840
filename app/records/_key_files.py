"""A key file: the private key in PEM, plain or under a passphrase, and then its certificates."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat

from procedures.errors import InputError
from procedures.text import Text

Private = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

SHORTEST_PASSPHRASE = 8
_UNSOUND = (
    TypeError,
    InvalidSignature,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)


def check_length(passphrase: str) -> None:
    if len(passphrase) < (least := SHORTEST_PASSPHRASE):
        raise InputError(Text(f"a passphrase has {least} characters or more", f"口令至少需要 {least} 个字符"))


def typed(passphrase: str) -> bytes:
    """A Chinese keyboard may give full-width letters and digits, which count as the plain ones."""
    return unicodedata.normalize("NFKC", passphrase).encode(errors="replace")


def as_pem(chain: Sequence[x509.Certificate]) -> bytes:
    return b"".join(one.public_bytes(Encoding.PEM) for one in chain)


def encode(private: Private, chain: Sequence[x509.Certificate], passphrase: str | None = None) -> bytes:
    if passphrase is None:
        key = private.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption())
    else:
        from app.records import _pkcs12  # slow to load

        check_length(passphrase)
        key = _pkcs12.encrypted_pem(private, typed(passphrase))
    return key + as_pem(chain)


@dataclass(frozen=True)
class KeyFile:
    chain: Sequence[x509.Certificate]
    private: Private | None  # None while it is under a passphrase
    content: bytes

    def unlocked(self, passphrase: str | None) -> Private:
        if self.private:
            return self.private
        if passphrase is None:
            raise InputError(Text("the laboratory's key needs its passphrase", "实验室密钥需要口令"))
        try:
            return _private(self.content, self.chain[0], typed(passphrase))
        except (ValueError, *_UNSOUND):
            raise InputError(
                Text("the passphrase of the laboratory's key is wrong", "实验室密钥的口令错误")
            ) from None


def _private(content: bytes, certificate: x509.Certificate, passphrase: bytes | None) -> Private:
    # Loading checks the key's own numbers against each other.
    private = serialization.load_pem_private_key(content, passphrase)
    if not isinstance(private, Private) or private.public_key() != certificate.public_key():
        raise ValueError
    return private


def parse(content: bytes) -> KeyFile:
    """Raises ValueError unless key and certificates match: a file of 0.1 has no checksum to reveal damage."""
    try:
        chain = x509.load_pem_x509_certificates(content)
        if not re.search(rb"PRIVATE KEY-----\n" + re.escape(as_pem(chain)) + rb"\Z", content):
            raise ValueError
        for lower, upper in pairwise(chain):
            lower.verify_directly_issued_by(upper)
        # A laboratory's single certificate may have the same name as its issuer without being self-signed.
        is_root = len(chain) > 1 or chain[0].subject.rfc4514_string().startswith("CN=calcart ")
        if is_root and chain[-1].issuer == chain[-1].subject:
            with contextlib.suppress(UnsupportedAlgorithm):  # an old root, signed with SHA-1
                chain[-1].verify_directly_issued_by(chain[-1])
        # Read these fields now, as they are parsed lazily and may be damaged.
        _ = [(one.subject, one.issuer, one.extensions, one.public_key()) for one in chain]
        locked = content.startswith(b"-----BEGIN ENCRYPTED")
        return KeyFile(chain, None if locked else _private(content, chain[0], None), content)
    except _UNSOUND:
        raise ValueError from None
