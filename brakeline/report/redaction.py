"""Strike from a text whatever a maker must not see: the names of other vehicles, and the lab's paths."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise

from brakeline.io.text import fold
from brakeline.messages.templates import Parts
from brakeline.model.vehicle import Vehicle

STRUCK = "[…]"
Span = tuple[int, int]

# All patterns are matched against `_PlainText`, which is narrow and in lower case.
_SPACING = r"[\s_\-‐‒–—―−・.:ー]"
_WEB_ADDRESS = re.compile(r"https?://\S+")
_FILE_SUFFIX = re.compile(r"\.[a-z][a-z0-9]{1,7}(?![a-z0-9])")
_PATH_START = r"""
    (?<![a-z0-9]) [a-z]:[\\/¥]                                  # a drive
    | [\\¥]{2} \w                                               # a share
    | (?<![a-z0-9]) (?:file|s3|gs|az|abfss?|smb|nfs|s?ftp)://
    | (?<![a-z0-9/)]) (?:~|\.\.?)? / [\w.-]+ /                  # not "km/h/s", nor "2024/06/03"
    | (?<![a-z0-9]) (?:telemetry|results|runlogs|tracks|videos) [\\/¥]
"""
# A name may hold spaces, so a path runs to its file's suffix if it has one, and else past its last backslash.
_PATH = re.compile(
    rf"""(?:{_PATH_START}) (?: [^\n,;、。]*? {_FILE_SUFFIX.pattern} (?:[\\/¥]\S*)?
                             | (?:[^\n,;、。\\¥]*[\\¥])* [^\s,;、。]* )
    | (?<![a-z0-9_.-]) (?:[a-z0-9_.-]+ [\\/¥])+ [\w.-]*? {_FILE_SUFFIX.pattern}  # any other file's path
    """,
    re.VERBOSE,
)
# An id such as 30 cannot be told from a speed or a count, and by itself says nothing of its vehicle.
_SMALL_NUMBER = re.compile(r"\d{0,3}")


class Redaction:
    """Strikes text for the maker of some vehicles. Case, width and spacing do not hide a name."""

    def __init__(
        self, own_ids: Collection[str], vehicles: Mapping[str, Vehicle], paths: Iterable[str]
    ) -> None:
        """`vehicles` is the whole vehicles sheet. `paths` are the lab's folders and input files."""
        own = [vehicle for vehicle in vehicles.values() if vehicle.vehicle_id in own_ids]
        others = [vehicle for vehicle in vehicles.values() if vehicle.vehicle_id not in own_ids]
        own_names = {name for vehicle in own for name in _names(vehicle)}
        other_ids = {fold(vehicle.vehicle_id) for vehicle in others} - own_names
        self._own_ids = _any_of(map(fold, own_ids))
        self._own_names = _any_of(own_names)
        self._other_ids = _any_of(other_ids)
        self._other_names = _any_of({name for vehicle in others for name in _names(vehicle)} - own_names)
        self._paths = list(paths)

    def strike(self, text: str) -> str:
        """Give the text with `[…]` in place of each path and each mention of another vehicle."""
        plain = _PlainText(text)
        return plain.without([*self._mentions(plain.text), *self._paths_in(plain.text)])

    def strike_parts(self, parts: Parts) -> Parts:
        """Strike the users' text among a message's parts, so that its translation is struck too."""
        if isinstance(parts, str):
            return self.strike(parts)
        if "pieces" in parts:
            return parts | {"pieces": [self.strike_parts(piece) for piece in parts["pieces"]]}
        if "arguments" in parts:
            arguments = {name: self.strike_parts(part) for name, part in parts["arguments"].items()}
            return parts | {"arguments": arguments}
        return parts

    def _mentions(self, text: str) -> Iterator[Span]:
        own_ids = [found.span(1) for found in self._own_ids.finditer(text)]
        own_name_ends = dict(found.span(1) for found in self._own_names.finditer(text))
        spans = [found.span(1) for found in self._other_ids.finditer(text)]
        for found in self._other_names.finditer(text):
            # Our "Aqua GR" may begin with their "Aqua". Further into our name, it is a remark about them.
            if own_name_ends.get(found.start(1), 0) < found.end(1):
                spans.append(found.span(1))
        for start, end in spans:
            if not any(first <= start and end <= last for first, last in own_ids):
                yield start, end

    def _paths_in(self, text: str) -> Iterator[Span]:
        text = _WEB_ADDRESS.sub(lambda address: "\n" * len(address[0]), text)
        for found in _PATH.finditer(text):
            yield found.span()
        if "/" not in text and "\\" not in text and not _FILE_SUFFIX.search(text):
            return
        for path in self._paths:
            whole = unicodedata.normalize("NFKD", path).casefold()
            file_name = whole.rpartition("/")[2]
            for name in (whole, file_name) if _FILE_SUFFIX.search(file_name) else (whole,):
                if name in text:
                    yield from (found.span() for found in re.finditer(re.escape(name), text))


class _PlainText:
    """A text without case, width or invisible characters, which knows where each character came from."""

    def __init__(self, written: str) -> None:
        self._written = written
        self._places: list[int] = []
        pieces = []
        for place, character in enumerate(written):
            if unicodedata.category(character) != "Cf":
                pieces.append(unicodedata.normalize("NFKD", character).casefold())
                self._places += [place] * len(pieces[-1])
        self.text = "".join(pieces)

    def without(self, spans: Iterable[Span]) -> str:
        """Give the text as it was written, with these spans of the plain text struck."""
        pieces, done = [], 0
        for start, end in sorted(spans):
            first, last = self._places[start], self._places[end - 1] + 1
            if first >= done:
                pieces += [self._written[done:first], STRUCK]
            done = max(done, last)
        return "".join(pieces) + self._written[done:]


def _names(vehicle: Vehicle) -> set[str]:
    """Give all that a vehicle is known by, folded."""
    names = (
        vehicle.vehicle_id,
        vehicle.name,
        vehicle.form.get("model_type"),
        vehicle.form.get("frame_number"),
    )
    return {fold(str(name)) for name in names if name}


def _any_of(folded_names: Iterable[str]) -> re.Pattern[str]:
    """Make a pattern whose group 1 is the longest of the names at each place. Matches may overlap."""
    names = [name for name in folded_names if not _SMALL_NUMBER.fullmatch(name)]
    choices = "|".join(map(_spellings, sorted(names, key=len, reverse=True)))
    return re.compile(f"(?=({choices or '(?!)'}))")


def _spellings(folded_name: str) -> str:
    """Make the pattern of a name with any spacing. It is not found within a longer word or number."""
    name = unicodedata.normalize("NFKD", folded_name)
    pattern = f"(?<!{_kind_of(name[0])}){re.escape(name[0])}"
    for before, character in pairwise(name):
        if character == "-":  # `fold` keeps a break between digits: 1-12 is not 11-2
            pattern += f"{_SPACING}+"
        elif before == "-" or (before.isdigit() and character.isdigit()):
            pattern += re.escape(character)
        else:
            pattern += f"{_SPACING}*{re.escape(character)}"
    return f"{pattern}(?!{_kind_of(name[-1])})"


def _kind_of(character: str) -> str:
    """Give the pattern of what would continue a word or number. Japanese has no breaks between words."""
    if character.isdigit():
        return "[0-9]"
    return "[a-z]" if character.isascii() and character.isalpha() else "(?!)"
