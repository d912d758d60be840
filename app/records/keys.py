"""Signing keys: the cart's own, made on first use, or the laboratory's; and whose keys are trusted."""

import contextlib
import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import NameOID, PublicKeyAlgorithmOID

from app.records import _key_files
from app.records.numbers import cart_id
from app.system import _audit as audit
from app.system import _checked as checked
from app.system.files import locked
from hal.files.text import read_bytes
from procedures.errors import InputError
from procedures.text import Text, text

Chain = Sequence[x509.Certificate]  # the signer's certificate first

KEYS = "keys"
_LABORATORY = "laboratory.pem"
# Where a restore or an update sets keys aside, in the data folder
_OLD_COPIES = ("update/*/keys/*laboratory.pem*", "before-restore/**/*laboratory.pem*")
_PSS_SALT = 32  # bytes, as long as the hash


def _is_pss(certificate: x509.Certificate) -> bool:
    """Whether the certificate requires PSS, and so forbids the usual RSA padding (RFC 4055)."""
    return certificate.public_key_algorithm_oid == PublicKeyAlgorithmOID.RSASSA_PSS


def _padding(certificate: x509.Certificate) -> padding.AsymmetricPadding:
    return (
        padding.PSS(padding.MGF1(hashes.SHA256()), _PSS_SALT) if _is_pss(certificate) else padding.PKCS1v15()
    )


@dataclass(frozen=True)
class Key:
    private: rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
    chain: Chain

    def sign(self, data: bytes) -> bytes:
        if isinstance(self.private, rsa.RSAPrivateKey):
            return self.private.sign(data, _padding(self.chain[0]), hashes.SHA256())
        return self.private.sign(data, ec.ECDSA(hashes.SHA256()))

    def private_bytes(self, encoding: Encoding) -> bytes:
        return self.private.private_bytes(
            encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )


def is_signed_by(certificate: x509.Certificate, signature: bytes, data: bytes) -> bool:
    try:
        key = certificate.public_key()
        if isinstance(key, rsa.RSAPublicKey):
            key.verify(signature, data, _padding(certificate), hashes.SHA256())
        elif isinstance(key, ec.EllipticCurvePublicKey):
            key.verify(signature, data, ec.ECDSA(hashes.SHA256()))
        else:
            return False
    except (InvalidSignature, UnsupportedAlgorithm, ValueError):
        return False
    return True


def pem(chain: Chain) -> bytes:
    return _key_files.as_pem(chain)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def signer_name(certificate: x509.Certificate) -> str:
    return ", ".join(str(attribute.value) for attribute in reversed(list(certificate.subject)))


def is_current(certificate: x509.Certificate, when: datetime.datetime) -> bool:
    return certificate.not_valid_before_utc <= when <= certificate.not_valid_after_utc


def _issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
        return issuer.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False


def is_trusted(chain: Chain, trusted: Chain, when: datetime.datetime) -> bool:
    """The signer's own certificate is among the trusted, or one of an authority that vouches for it."""
    for lower, upper in pairwise([*chain, None]):
        assert lower
        if not is_current(lower, when):
            return False
        if lower in trusted or any(_issued_by(lower, one) and is_current(one, when) for one in trusted):
            return True
        if upper is None or not _issued_by(lower, upper):
            break
    return False


def read_certificates(path: Path) -> list[x509.Certificate]:
    data = read_bytes(path, 1)
    try:
        return (
            x509.load_pem_x509_certificates(data)
            if b"-----BEGIN" in data
            else [x509.load_der_x509_certificate(data)]
        )
    except (ValueError, x509.InvalidVersion):
        raise InputError(
            text(f"{path}: ") + Text("this is not a certificate in PEM or DER", "不是 PEM 或 DER 格式的证书")
        ) from None


class Keys:
    def __init__(self, data: Path) -> None:
        self._data, self.folder = data, data / KEYS

    def _read(self, path: Path) -> _key_files.KeyFile | None:
        def parse(content: bytes) -> _key_files.KeyFile:
            found = _key_files.parse(content)
            if not checked.copy_of(path).exists() and self._is_changed(found.chain[0]):
                raise ValueError
            return found

        if path.name == _LABORATORY:
            remedy = Text(
                "import the laboratory's key again, or restore it from a backup",
                "请重新导入实验室密钥，或从备份恢复",
            )
            return checked.read(path, parse, removable=True, remedy=remedy)
        if not path.exists() and not checked.verified(checked.copied(path)):
            return None
        remedy = Text(", or move it away to have a new key made", "；或将其移走，以生成新密钥")
        return checked.read(path, parse, remedy=checked.FROM_BACKUP + remedy)

    def _is_changed(self, certificate: x509.Certificate) -> bool:
        """Detects damage in a 0.1 key file, which has no checksum, by the copy of its certificate among the trusted."""
        with contextlib.suppress(InputError):
            twins = [one for one in self.trusted() if one.public_key() == certificate.public_key()]
            return bool(twins) and certificate not in twins
        return False

    def _file(self, simulated: bool = False) -> _key_files.KeyFile:
        """The laboratory's key never signs a simulated record."""
        if not simulated and (found := self._read(self.folder / _LABORATORY)):
            return found
        name = cart_id(self._data)
        path = self.folder / f"cart-{name}.pem"
        with locked(self.folder / "keys.lock"):
            return self._read(path) or self._store(path, _make_key(f"calcart {name}"), "key-made")

    def signing(self, simulated: bool = False, passphrase: str | None = None) -> Key:
        file = self._file(simulated)
        return Key(file.unlocked(passphrase), file.chain)

    def _certificate(self) -> x509.Certificate:
        """The certificate of the key that signs real records. No passphrase is needed."""
        return self._file().chain[0]

    def _needs_passphrase(self, simulated: bool = False) -> bool:
        found = None if simulated else self._read(self.folder / _LABORATORY)
        return found is not None and found.private is None

    def _own_certificates(self, strict: bool = False) -> list[x509.Certificate]:
        """The certificates of the keys that this card made: one for each id that it has had, as in another Pi.

        A damaged key is left out, or with `strict` is an error.
        """
        found = []
        for path in self.folder.glob("cart-*.pem"):
            with contextlib.suppress(*(() if strict else (InputError,))):
                if file := self._read(path):
                    found.append(file.chain[0])
        return found

    @property
    def uses_laboratory_key(self) -> bool:
        return (self.folder / _LABORATORY).exists()

    def _log(self, event: str, by: str, certificate: x509.Certificate) -> None:
        audit.log(self._data, event, by, name=signer_name(certificate), fingerprint=fingerprint(certificate))

    def _store(
        self, path: Path, key: Key, event: str, by: str = "", passphrase: str | None = None
    ) -> _key_files.KeyFile:
        content = _key_files.encode(key.private, key.chain, passphrase)
        stored = _key_files.parse(content)
        self._log(event, by, key.chain[0])
        self._keep_trusted(key.chain[0])
        checked.write(path, content, secret=True)
        if passphrase is not None:
            for pattern in (*_OLD_COPIES, f"{KEYS}/.{_LABORATORY}.damaged"):
                for copy in self._data.glob(pattern):
                    copy.unlink()
        return stored

    def take_pkcs12(
        self, path: Path, passphrase: str, now: datetime.datetime, by: str = "", keep_under: str | None = None
    ) -> Key:
        """`keep_under` is a passphrase, which each issue then needs."""
        from app.records import _pkcs12  # slow to load

        content = read_bytes(path, 1)
        try:
            key = _pkcs12.signing_key(content, passphrase, now)
            _key_files.parse(_key_files.encode(key.private, key.chain))
        except InputError as error:
            raise InputError(text(f"{path}: ") + error.text) from None
        except (ValueError, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
            problem = Text("a certificate in it is malformed", "其中的证书格式有误")
            raise InputError(text(f"{path}: ") + problem) from None
        self._store(self.folder / _LABORATORY, key, "key-imported", by, keep_under)
        return key

    def _protect(self, old: str | None, new: str | None, by: str = "") -> None:
        """Sets, changes or removes the passphrase of the laboratory's key."""
        if not self.uses_laboratory_key:
            raise InputError(
                Text(
                    "only the laboratory's key can have a passphrase; import it first",
                    "只有实验室密钥可设置口令，请先导入",
                )
            )
        event = "key-unprotected" if new is None else "key-protected"
        self._store(self.folder / _LABORATORY, self.signing(passphrase=old), event, by, new)

    def use_own(self, by: str = "") -> None:
        if self.uses_laboratory_key:
            audit.log(self._data, "key-removed", by)
        checked.remove(self.folder / _LABORATORY)

    def trusted(self) -> list[x509.Certificate]:
        return [one for path in sorted(self.folder.glob("trusted/*.pem")) for one in _read_trusted(path)]

    def _keep_trusted(self, certificate: x509.Certificate) -> None:
        checked.write(self.folder / "trusted" / f"{fingerprint(certificate)}.pem", pem([certificate]))

    def trust(self, certificates: Iterable[x509.Certificate], by: str = "") -> None:
        for certificate in certificates:
            self._log("trusted", by, certificate)
            self._keep_trusted(certificate)

    def distrust(self, begins: str, by: str = "") -> None:
        found = (
            list(self.folder.glob(f"trusted/{begins}*.pem")) if re.fullmatch("[0-9a-f]{8,64}", begins) else []
        )
        if len(found) != 1:
            raise InputError(
                Text(
                    f"“{begins}” is not the first 8 or more digits of one trusted key's fingerprint",
                    f"“{begins}”不是某个受信任密钥指纹的前 8 位或更多位",
                )
            )
        audit.log(self._data, "distrusted", by, fingerprint=found[0].stem)
        checked.remove(found[0])


def _read_trusted(path: Path) -> list[x509.Certificate]:
    if not re.fullmatch("[0-9a-f]{64}", path.stem):
        return read_certificates(path)  # put there by hand

    def parse(content: bytes) -> list[x509.Certificate]:
        with contextlib.suppress(x509.InvalidVersion):
            if fingerprint(certificate := x509.load_pem_x509_certificate(content)) == path.stem:
                return [certificate]
        raise ValueError

    remedy = checked.FROM_BACKUP + Text(
        f", or drop it with `calcart keys distrust {path.stem[:16]}`",
        f"；或用 `calcart keys distrust {path.stem[:16]}` 删除",
    )
    return checked.read(path, parse, removable=True, remedy=remedy) or []


def _usage(certificate: x509.Certificate) -> x509.KeyUsage | None:
    return next((e.value for e in certificate.extensions if isinstance(e.value, x509.KeyUsage)), None)


def check_usable(key: Key, now: datetime.datetime) -> None:
    own = key.chain[0]
    if not is_current(own, now):
        first, last = own.not_valid_before_utc.date(), own.not_valid_after_utc.date()
        raise InputError(
            Text(
                f"the signing key's certificate is valid only from {first} to {last}",
                f"签名证书的有效期为 {first} 至 {last}",
            )
        )
    usage = _usage(own)
    if usage and not (usage.digital_signature or usage.content_commitment):
        raise InputError(Text("the key's certificate does not allow signing", "该证书不允许用于签名"))


def _make_key(name: str) -> Key:
    private, subject = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)]),
    )
    signing_only = x509.KeyUsage(True, True, False, False, False, False, False, False, False)
    certificate = (
        x509.CertificateBuilder(subject, subject, private.public_key(), x509.random_serial_number())
        # Fixed dates, as the cart's clock may be wrong on the day that its key is made.
        .not_valid_before(datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
        .not_valid_after(datetime.datetime(2099, 12, 31, tzinfo=datetime.UTC))
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signing_only, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), critical=False)
        .sign(private, hashes.SHA256())
    )
    return Key(private, [certificate])
