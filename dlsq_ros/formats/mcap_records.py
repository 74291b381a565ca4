"""Walks the records of an MCAP file.

The library's reader makes an object of every message and every index entry, which takes several
times as long as decoding the messages that are wanted.
"""

import io
import struct
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

_MAGIC_BYTES = 8
_FOOTER = 0x02
_SCHEMA = 0x03
_CHANNEL = 0x04
_MESSAGE = 0x05
_CHUNK = 0x06
#: A record's kind and length. In a message follow its channel, sequence, log time and publish time.
_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<BQHIQQ")


def runs_of_records(path: Path) -> Iterator[bytes]:
    """Each chunk's records, and each schema, channel and message that is in no chunk.

    Raises `EOFError` if the file was cut short.
    """
    from mcap.records import Chunk
    from mcap.stream_reader import get_chunk_data_stream

    size = path.stat().st_size
    with path.open("rb") as stream:
        stream.seek(_MAGIC_BYTES)
        while len(head := stream.read(_HEAD.size)) == _HEAD.size:
            kind, length = _HEAD.unpack(head)
            if stream.tell() + length > size:
                break
            if kind == _FOOTER:
                return
            if kind == _CHUNK:
                chunk = _parsed(Chunk, stream.read(length))
                unpacked, unpacked_size = get_chunk_data_stream(chunk, validate_crc=True)
                yield unpacked.read(unpacked_size)
            elif kind in (_SCHEMA, _CHANNEL, _MESSAGE):
                yield head + stream.read(length)
            else:
                stream.seek(length, io.SEEK_CUR)
    raise EOFError


def messages_in(
    records: bytes, channels: Mapping[int, str], learn: Callable[[Any], None]
) -> Iterator[tuple[str, int, bytes, int]]:
    """Topic, log time, data and publish time. `learn` is given each schema and channel."""
    padded = records + bytes(_MESSAGE_HEAD.size)  # another kind of record may be shorter than that
    end = 0
    while end < len(records):
        kind, length, channel, _, logged, sent = _MESSAGE_HEAD.unpack_from(padded, end)
        start = end
        end += _HEAD.size + length
        if kind == _MESSAGE:
            if channel in channels:
                yield channels[channel], logged, records[start + _MESSAGE_HEAD.size : end], sent
        elif kind in (_SCHEMA, _CHANNEL):
            from mcap.records import Channel, Schema

            learn(
                _parsed(Schema if kind == _SCHEMA else Channel, records[start + _HEAD.size : end])
            )


def _parsed(kind: Any, body: bytes) -> Any:
    from mcap.data_stream import ReadDataStream

    return kind.read(ReadDataStream(io.BytesIO(body)))
