"""A user's own message types, from folders of .msg files."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dlsq_ros.estimation.core.errors import InputError
from dlsq_ros.estimation.core.text import listed

from .text import read_text

_MOST_BYTES = 1 << 20


@dataclass(frozen=True)
class Definitions:
    """A file is matched to a type by its name. Its folders matter only if several have that."""

    files: tuple[Path, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.files)

    def has(self, type_name: str, is_standard: bool) -> bool:
        """A user's Imu.msg is not sensor_msgs', unless it lies in that package."""
        return bool(self._in_package(type_name) if is_standard else self._named(type_name))

    def needed_for(self, type_name: str, known: Collection[str]) -> dict[str, Any]:
        """The type, and those within it that are not `known`, as rosbags describes types."""
        types: dict[str, Any] = {}
        wanted = [(type_name, Path())]
        while wanted:
            name, user = wanted.pop()
            if name not in types:
                file = self._file_of(name, user)
                types[name] = _parsed(file, name)
                wanted += [(part, file) for part in parts_of(types[name]) if part not in known]
        return types

    def _named(self, type_name: str) -> list[Path]:
        return [file for file in self.files if file.stem == type_name.rpartition("/")[2]]

    def _in_package(self, type_name: str) -> list[Path]:
        package = type_name.partition("/")[0]
        return [file for file in self._named(type_name) if package in file.absolute().parts]

    def _file_of(self, type_name: str, user: Path) -> Path:
        if not (named := self._named(type_name)):
            raise InputError(f"{user} uses {type_name}; give its folder with --msgs too")
        files = self._in_package(type_name) or named
        # A workspace has each file in src/ and again in install/.
        if len({read_text(file, _MOST_BYTES) for file in files}) > 1:
            raise InputError(
                f"{listed(map(str, files))} could each be {type_name}; "
                "give only the right folder with --msgs"
            )
        return files[0]


def read_definitions(folders: Sequence[Path]) -> Definitions:
    return Definitions(tuple(file for folder in folders for file in msg_files_in(folder)))


def msg_files_in(folder: Path) -> list[Path]:
    """At any depth, so a package or a whole workspace will do. So will one file."""
    if folder.is_file():
        return [folder]
    if not (files := sorted(folder.rglob("*.msg"))):
        cause = "it holds no .msg file" if folder.is_dir() else "no such folder"
        raise InputError(f"--msgs {folder}: {cause}")
    return files


def _parsed(file: Path, type_name: str) -> Any:
    from rosbags import typesys

    try:
        return typesys.get_types_from_msg(read_text(file, _MOST_BYTES), type_name)[type_name]
    except typesys.TypesysError:
        raise InputError(
            f"{file}: not a message definition, whose lines are like `float64 mass`"
        ) from None


def parts_of(definition: Any) -> Iterator[str]:
    """The message types of its fields, also inside arrays."""
    _, fields = definition
    for _, (kind, details) in fields:
        if kind.name in ("ARRAY", "SEQUENCE"):
            (kind, details), _ = details
        if kind.name == "NAME":
            yield details
