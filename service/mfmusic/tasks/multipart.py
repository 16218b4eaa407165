"""A multipart/form-data body to its files and fields, all in memory."""

from dataclasses import dataclass, field

from python_multipart import MultipartParser
from python_multipart.multipart import parse_options_header

from mfmusic.errors import Refusal
from mfmusic.formats.readers.archive import check_file_count, is_litter
from mfmusic.limits import Limits

_LONGEST_OPTION_BYTES = 1000
_LONGEST_PULSE_BYTES = 2**23


@dataclass
class Form:
    files: dict[str, bytes] = field(default_factory=dict)  # by file name
    fields: list[tuple[str, str]] = field(default_factory=list)


def parse_form(content_type: str, body: bytes, limits: Limits) -> Form:
    """A part with a file name is a file, whatever the name of its field."""
    parts = _Parts(limits)
    try:
        parser = MultipartParser(
            parse_options_header(content_type)[1][b"boundary"],
            {
                "on_header_field": parts.add_to_header,
                "on_header_value": parts.add_to_header,
                "on_header_end": parts.end_header,
                "on_part_data": parts.add_to_content,
                "on_part_end": parts.end_part,
                "on_end": parts.end,
            },
        )
        parser.write(body)
    except (KeyError, ValueError):
        parts.is_complete = False
    if not parts.is_complete:
        raise Refusal.of_field(
            "body",
            "the form is malformed or cut short; send it again, and leave the Content-Type "
            "header, with its boundary, to the HTTP library",
        )
    return parts.form


class _Parts:
    """Collects what the parser reports."""

    def __init__(self, limits: Limits) -> None:
        self.form, self.is_complete = Form(), False
        self._limits, self._count = limits, 0
        self._header, self._content = bytearray(), bytearray()
        self._disposition: dict[bytes, bytes] = {}

    def add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def end_header(self) -> None:
        if self._header.lower().startswith(b"content-disposition"):
            self._disposition = parse_options_header(bytes(self._header))[1]
        self._header.clear()

    def add_to_content(self, data: bytes, start: int, end: int) -> None:
        self._content += memoryview(data)[start:end]

    def end_part(self) -> None:
        self._count += 1
        check_file_count(self._count, self._limits)
        name = self._disposition.get(b"name", b"").decode(errors="replace")[:200]
        file_name, content = self._disposition.get(b"filename"), bytes(self._content)
        self._disposition = {}
        self._content.clear()
        if file_name is None:
            if len(content) > (_LONGEST_PULSE_BYTES if name == "pulse" else _LONGEST_OPTION_BYTES):
                message = "this part has no file name; attach it as a file, as curl -F file=@PATH"
                raise Refusal.of_field(name or "body", message)
            self.form.fields.append((name, content.decode(errors="replace")))
        elif file_name or content:  # A browser sends a file input even when it is empty.
            self._add_file(file_name.decode(errors="replace") or "upload", content)

    def _add_file(self, name: str, content: bytes) -> None:
        if not is_litter(name) and self.form.files.setdefault(name, content) != content:
            message = f"two files are named {name[:120]!r}; upload their folders as one zip"
            raise Refusal.of_field("body", message)

    def end(self) -> None:
        self.is_complete = True
