"""Request bodies in gzip, expanded a piece at a time so that the limits on size can stop them."""

import zlib

from starlette.datastructures import Headers

from mfmusic.errors import Refusal

_GZIP_NAMES = (["gzip"], ["x-gzip"])
# Other values, such as the common mistake "utf-8", name no compression and are ignored.
_COMPRESSIONS = {"gzip", "x-gzip", "br", "compress", "x-compress", "deflate", "zstd"}
_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_PIECE_BYTES = 2**20  # A few milliseconds of the event loop.


def is_gzip(headers: Headers, start: bytes) -> bool:
    """By the header, or else by the body's `start`: `curl --data-binary @a.json.gz` sends none."""
    names = ",".join(headers.getlist("content-encoding")).lower().replace(",", " ").split()
    codings = [name for name in names if name in _COMPRESSIONS]
    if codings and codings not in _GZIP_NAMES:
        detail = (
            f"the service cannot expand a body in {' and '.join(codings[:3])}; "
            "send it as it is, or with Content-Encoding: gzip"
        )
        raise Refusal(415, "unsupported_encoding", detail)
    return bool(codings) or start.startswith(_GZIP_MAGIC)


class Gunzip:
    """Expands a stream of one or more gzip members."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP_WINDOW)
        self._waiting = b""
        self.is_drained = True  # Nothing more comes of what it was fed.

    def feed(self, data: bytes) -> None:
        self._waiting += data
        self.is_drained = False

    def piece(self) -> bytes:
        if self._member.eof and self._waiting:
            self._member = zlib.decompressobj(_GZIP_WINDOW)
        try:
            piece = self._member.decompress(self._waiting, _PIECE_BYTES)
        except zlib.error as error:
            raise _damaged(f"is damaged or is no gzip ({error})") from None
        member = self._member
        self._waiting = member.unused_data if member.eof else member.unconsumed_tail
        self.is_drained = not self._waiting and len(piece) < _PIECE_BYTES
        return piece

    def require_end(self) -> None:
        if not self._member.eof:
            raise _damaged("is cut short")


def _damaged(fault: str) -> Refusal:
    detail = f"the compressed body {fault}; send a whole gzip file, or no Content-Encoding"
    return Refusal(422, "invalid_request", detail)
