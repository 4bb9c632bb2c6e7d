"""What the three storage formats share."""

import bz2
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, Protocol

import lz4.frame
import zstandard

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_CHUNK_BYTES = 2**28

Note = Callable[[str], None]


class Channel(NamedTuple):
    """A topic as one file declares it."""

    topic: str
    type_name: str
    encoding: str  # of the messages: cdr or ros1
    definition: str  # empty if the file has none
    definition_format: str  # ros2msg, ros2idl or ros1msg


Record = tuple[Channel, int, bytes]


class Storage(Protocol):
    """One file of a bag. Damage goes to the ``Note`` it was opened with, and never raises."""

    channels: dict[int, Channel]

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        """Yield the channel, log time and bytes of the topics' messages, as they were written."""


def printable(text: str) -> str:
    """Return text from a bag on one line, with its control characters escaped."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def inflate(data: bytes, compression: str) -> bytes:
    """Decompress as much of ``data`` as is there, so a cut chunk gives its beginning.

    Raises ``ValueError`` if the data is corrupt, or unreasonably large once decompressed.
    """
    if compression in ("", "none"):
        return data
    makers: dict[str, Any] = {"lz4": lz4.frame.LZ4FrameDecompressor, "bz2": bz2.BZ2Decompressor}
    try:
        if compression == "zstd":
            reader = zstandard.ZstdDecompressor().stream_reader(data, read_across_frames=True)
            pieces, size = [], 0
            while size <= MAX_CHUNK_BYTES and (piece := reader.read(2**20)):
                pieces.append(piece)
                size += len(piece)
            plain = b"".join(pieces)
        elif compression in makers:
            decompressor = makers[compression]()
            pieces = [decompressor.decompress(data, 2**22)]
            while pieces[-1] and not decompressor.eof and len(pieces) * 2**22 <= MAX_CHUNK_BYTES:
                pieces.append(decompressor.decompress(b"", 2**22))
            plain = b"".join(pieces)
        else:
            raise ValueError(f"unknown compression {compression!r}")
    except (zstandard.ZstdError, RuntimeError, OSError, EOFError) as error:
        raise ValueError(str(error)) from error
    if len(plain) >= MAX_CHUNK_BYTES:
        raise ValueError("larger than 256 MB")
    return plain
