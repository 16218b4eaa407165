"""The members of a zip file, expanded in memory within limits."""

import io
import re
import zipfile

from mfmusic.errors import Refusal
from mfmusic.formats.readers.arrays.variables import check_expansion, refusing_damage
from mfmusic.formats.readers.source import Source
from mfmusic.limits import Limits

_DIRECTORY_ENTRY = b"PK\x01\x02"
_ENCRYPTED_FLAG, _UTF8_FLAG = 0x1, 0x800
# What macOS, Windows and office programs leave in a folder.
_LITTER = re.compile(
    r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$|desktop\.ini$|~\$|\.~lock\.)|/$", re.IGNORECASE
)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_litter(name: str) -> bool:
    """Whether this is a folder's entry, or a file that the user does not know of."""
    return _LITTER.search(name.replace("\\", "/")) is not None


def check_file_count(count: int, limits: Limits) -> None:
    """A channel has a sweep and a background, and macOS adds a file to each."""
    most = 4 * limits.max_channels + 100
    if count > most:
        detail = (
            f"the upload has over {most:,} files; leave out those that the index does not name, "
            "or raise MFMUSIC_MAX_CHANNELS"
        )
        raise Refusal(413, "measurement_too_large", detail)


def unzip(source: Source, limits: Limits) -> dict[str, bytes]:
    """Each member's bytes by its name. The names are only keys: nothing is written to disk."""
    # `ZipFile` makes an object of every entry before it can be asked how many there are.
    check_file_count(source.data.count(_DIRECTORY_ENTRY), limits)
    with refusing_damage(source.name, "zip"), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        entries = [entry for entry in archive.infolist() if not is_litter(entry.filename)]
        check_expansion(sum(entry.file_size for entry in entries), limits)
        members = {_name(entry): _expand(source, archive, entry) for entry in entries}
    if len(members) < len(entries):
        raise source.refuse("two files in this zip have the same name; make the zip afresh")
    if not members:
        raise source.refuse("this zip holds no file; add the measurement to it")
    return members


def _expand(source: Source, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    if entry.flag_bits & _ENCRYPTED_FLAG:
        raise source.refuse("this zip has a password; make it without one")
    # Python expands the other methods without a bound, whatever size the entry declares.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise source.refuse("this zip has an unusual compression method; make it with Deflate")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)  # Reaching the end checks the checksum.


def _name(entry: zipfile.ZipInfo) -> str:
    """macOS and Linux write names in UTF-8 without saying so."""
    if entry.flag_bits & _UTF8_FLAG:
        return entry.filename
    try:
        return entry.filename.encode("cp437").decode()
    except UnicodeError:
        return entry.filename
