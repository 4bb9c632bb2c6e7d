"""The fleet's shared key, and signatures made with it."""

import hmac
import os
import secrets
from pathlib import Path

from onevision_ros.errors import InputError, notices

SIGNATURE_BYTES = 16
_KEY_BYTES, _LEAST_BYTES, _MOST_BYTES = 32, 16, 4096
_CDR_HEADER = 4  # which DDS may rewrite


def make_key(path: Path) -> None:
    """Write a new key that only this user can read. An existing file is never replaced."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(f"{path} exists, and a key is never overwritten") from None
    with os.fdopen(descriptor, "w") as file:
        file.write(secrets.token_hex(_KEY_BYTES) + "\n")


def read_secret(path: str) -> bytes:
    """Return what a key file holds, or say why it is no key."""
    try:
        with open(path, "rb") as file:
            secret = file.read(_MOST_BYTES + 1).removeprefix(b"\xef\xbb\xbf").strip()
    except OSError as error:
        raise InputError(
            f"link.key_file: cannot read {path}: {error.strerror}. Copy the fleet's key here; "
            "if no car has one yet, make it once with 'onevision key'"
        ) from error
    if not _LEAST_BYTES <= len(secret) <= _MOST_BYTES:
        raise InputError(f"link.key_file: {path} is not a key: make one with 'onevision key'")
    return secret


class Key:
    """It shows nothing of itself, and does not pickle."""

    def __init__(self, path: str) -> None:
        self._blank = hmac.new(read_secret(path), digestmod="sha256")
        if os.stat(path).st_mode & 0o004:
            notices.warning(f"every user of this computer can read {path}: chmod 600 it")

    def _signature(self, kind: str, data: bytes) -> bytes:
        digest = self._blank.copy()
        digest.update(kind.encode() + data[_CDR_HEADER:-SIGNATURE_BYTES])
        return digest.digest()[:SIGNATURE_BYTES]

    def signed(self, kind: str, data: bytes) -> bytes:
        """Return the CDR of a message of that type, with its last field filled in."""
        return data[:-SIGNATURE_BYTES] + self._signature(kind, data)

    def has_signed(self, kind: str, data: bytes) -> bool:
        return hmac.compare_digest(data[-SIGNATURE_BYTES:], self._signature(kind, data))
