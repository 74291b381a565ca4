"""Finds the definition of a recorded topic's type: in the bag, the user's, its distro's, or
installed."""

import re
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

from dlsq_ros.estimation.core.errors import InputError

from .bag_storage import Topic
from .messages.installed import message_class
from .msg_files import Definitions, parts_of

_MSG_NAMES = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}


def stores_for(topic: Topic, given: Definitions) -> list[Any]:
    """The type stores that may decode a topic, the likeliest first."""
    if stores := _defined_in_the_bag(topic.type, topic.definition, topic.encoding):
        return stores
    distros = _distros(topic.distro)
    standard = _standard(distros[0])
    if given.has(topic.type, is_standard=topic.type in standard):
        return [_store(topic.type, {**standard, **given.needed_for(topic.type, standard)})]
    if stores := _standard_or_installed(topic.type, distros):
        return stores
    where = "not among the .msg files given" if given else "not installed"
    raise InputError(
        f"the bag does not define its type {topic.type}, and that is {where}. "
        "Give the folder of its .msg file with --msgs, or source its workspace"
    )


@lru_cache(maxsize=32)  # a store is slow to make, and most topics share their type
def _defined_in_the_bag(type_name: str, definition: str, encoding: str) -> list[Any]:
    from rosbags import typesys

    if not definition:
        return []
    try:
        if encoding == "ros2idl":
            parts = re.split(r"={80}\nIDL: .*\n", definition)
            types = {k: v for p in parts if p for k, v in typesys.get_types_from_idl(p).items()}
        else:
            types = typesys.get_types_from_msg(definition, type_name)
        return [_store(type_name, {**_standard("LATEST"), **types})]
    except (typesys.TypesysError, KeyError):
        return []


def _distros(name: str) -> tuple[str, ...]:
    """Humble's bags hold no definitions, older ones do not name their distro, and types change."""
    from rosbags import typesys

    named = f"ROS2_{name.upper()}"
    return (named,) if named in typesys.Stores.__members__ else ("LATEST", "ROS2_HUMBLE")


@lru_cache(maxsize=32)
def _standard_or_installed(type_name: str, distros: tuple[str, ...]) -> list[Any]:
    stores = [_store(type_name, _standard(one)) for one in distros if type_name in _standard(one)]
    if not stores:
        with suppress(InputError):
            register_installed(store := _store_of({}), type_name)
            stores.append(store)
    return stores


def register_installed(store: Any, type_name: str) -> None:
    """Teach `store` a user's own type, from its Python class."""
    from rosbags.typesys import get_types_from_msg

    if type_name in store.types:
        return
    lines = []
    for field, kind in message_class(type_name).get_fields_and_field_types().items():
        base, suffix = _as_in_a_msg_file(kind)
        if "/" in base:
            register_installed(store, base.replace("/", "/msg/"))
        lines.append(f"{base}{suffix} {field}")
    store.register(get_types_from_msg("\n".join(lines), type_name))


@cache
def _standard(distro: str) -> dict[str, Any]:
    from rosbags import typesys

    return dict(typesys.get_typestore(typesys.Stores[distro]).fielddefs)


def _store(type_name: str, types: dict[str, Any]) -> Any:
    """For one of the `types`. Compiling all the others too would take a quarter of a second."""
    needed = {}
    wanted = [type_name]
    while wanted:
        if (name := wanted.pop()) not in needed:
            needed[name] = types[name]
            wanted += parts_of(types[name])
    return _store_of(needed)


def _store_of(types: dict[str, Any]) -> Any:
    """rosbags reads a `byte` as signed, and ROS as unsigned."""
    from rosbags import typesys

    def unsigned(node: Any) -> Any:
        if node == ("byte", 0):
            return "uint8", 0
        return type(node)(map(unsigned, node)) if type(node) in (tuple, list) else node

    store = typesys.get_typestore(typesys.Stores.EMPTY)
    store.register({name: (constants, unsigned(f)) for name, (constants, f) in types.items()})
    return store


def _as_in_a_msg_file(kind: str) -> tuple[str, str]:
    """Splits Python's `sequence<double, 3>` into `float64` and `[<=3]`."""
    if sequence := re.fullmatch(r"sequence<(.+?)(?:, (\d+))?>", kind):
        base = sequence[1]
        suffix = f"[<={sequence[2]}]" if sequence[2] else "[]"
    else:
        base, bracket, size = kind.partition("[")
        suffix = bracket + size
    return re.sub(r"<(\d+)>", r"<=\1", _MSG_NAMES.get(base, base)), suffix
