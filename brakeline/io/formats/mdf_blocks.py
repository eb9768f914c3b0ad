"""Check the blocks of an MDF 4 file before asammdf reads it, and turn its column storage into rows.

Version 4.20 may store each channel apart, and time it by another group. asammdf 8.8 cannot read that.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from brakeline.io import limits
from brakeline.io.formats.raw import log_too_large, unreadable
from brakeline.io.formats.value_tables import stored_text
from brakeline.messages import message

_HEADER = struct.Struct("<4s4xQQ")  # id, length, number of links
_GROUP = struct.Struct("<8xQH6xII")  # records, flags, bytes of data, bytes of invalidation bits
_ZIPPED = struct.Struct("<2xBxIQQ")  # method, columns that were transposed, bytes unpacked, bytes packed
_LIST = struct.Struct("<II")  # flags, number of blocks of data
_CHAINED = {b"##DG", b"##CG", b"##CN", b"##DL", b"##LD", b"##FH", b"##AT", b"##EV", b"##CH", b"##SR"}
_FIRST_ADDRESS = 64
_REMOTE_MASTER_FLAG, _HAS_INVALIDATION_FLAG = 1 << 3, 1 << 31
_DEFLATE, _TRANSPOSED = 0, 1


class Block(NamedTuple):
    """One block of the file."""

    kind: bytes
    links: tuple[int, ...]
    body_at: int
    end_at: int


def checked_blocks(content: bytes) -> dict[int, Block]:
    """Give all blocks by their addresses.

    Raises Reject for a circular list, which asammdf would follow for ever, and for data beyond the limit.
    """
    blocks: dict[int, Block] = {}
    waiting = [_FIRST_ADDRESS]
    while waiting:
        if (address := waiting.pop()) not in blocks:
            blocks[address] = _block_at(content, address)
            waiting += filter(None, blocks[address].links)
    zipped_at = [block.body_at for block in blocks.values() if block.kind == b"##DZ"]
    _check_size(sum(int.from_bytes(content[at + 8 : at + 16], "little") for at in zipped_at))
    following = {at: block.links[0] for at, block in blocks.items() if block.kind in _CHAINED and block.links}
    while following:
        walked, address = set(), next(iter(following))
        while address in following:
            walked.add(address)
            address = following.pop(address)
        if address in walked:
            raise unreadable(message("It is damaged: a list of blocks runs in a circle. Export it again."))
    return blocks


def channel_names(content: bytes, blocks: dict[int, Block]) -> list[str]:
    """List the channels' names. If any is not ASCII there are none, as asammdf may decode it otherwise."""
    channels = [block for block in blocks.values() if block.kind == b"##CN" and len(block.links) > 2]
    texts = [blocks[channel.links[2]] for channel in channels if channel.links[2]]
    stored = [content[text.body_at : text.end_at] for text in texts]
    return [stored_text(name) for name in stored] if all(map(bytes.isascii, stored)) else []


def in_row_storage(content: bytes, blocks: dict[int, Block]) -> tuple[bytes, dict[int, int]]:
    """Give the file with ordinary records in place of columns.

    Also give the address of the channel group that has the time, for each group that has none of its own.
    """
    if content[8:12] < b"4.20":
        return content, {}
    changed, masters = bytearray(content), {}
    for address, data_group in blocks.items():
        if data_group.kind != b"##DG" or not data_group.links[1]:
            continue
        group = blocks[data_group.links[1]]
        _, flags, value_bytes, bit_bytes = _GROUP.unpack_from(content, group.body_at)
        if flags & _REMOTE_MASTER_FLAG:
            masters[data_group.links[1]] = group.links[6]
            struct.pack_into("<H", changed, group.body_at + 16, flags & ~_REMOTE_MASTER_FLAG)
        if parts := list(_column_parts(content, blocks, data_group.links[2])):
            records = _records(content, group, parts, len(changed) - len(content))
            struct.pack_into("<I", changed, group.body_at + 24, value_bytes + bool(bit_bytes))
            changed += bytes(-len(changed) % 8)
            struct.pack_into("<Q", changed, address + _HEADER.size + 16, len(changed))
            changed += _HEADER.pack(b"##DT", _HEADER.size + len(records), 0) + records
    return bytes(changed), masters


def _block_at(content: bytes, address: int) -> Block:
    if address + _HEADER.size <= len(content):
        kind, length, count = _HEADER.unpack_from(content, address)
        body_at = address + _HEADER.size + 8 * count
        if kind[:2] == b"##" and max(address + length, body_at) <= len(content):
            links = struct.unpack_from(f"<{count}Q", content, address + _HEADER.size)
            return Block(kind, links, body_at, address + length)
    raise unreadable(message("It is cut short or damaged: a block lies outside the file. Copy it again."))


def _check_size(unpacked_bytes: int) -> None:
    if unpacked_bytes > limits.MAX_LOG_BYTES:
        limit = message("{size} MiB unpacked", size=limits.MAX_LOG_BYTES // limits.MIB)
        raise log_too_large(limit)


def _column_parts(
    content: bytes, blocks: dict[int, Block], address: int
) -> Iterator[tuple[Block, Block | None]]:
    """Give each block of a column's values with that of its invalidation bits. Rows have no such blocks."""
    block = blocks.get(address)
    if block and block.kind == b"##HL":
        block = blocks.get(block.links[0])
    if block and (
        block.kind == b"##DV" or (block.kind == b"##DZ" and content.startswith(b"DV", block.body_at))
    ):
        yield block, None
    while block and block.kind == b"##LD":
        flags, count = _LIST.unpack_from(content, block.body_at)
        for number, values_at in enumerate(block.links[1 : 1 + count], 1):
            bits_at = block.links[count + number] if flags & _HAS_INVALIDATION_FLAG else 0
            yield blocks[values_at], blocks.get(bits_at)
        block = blocks.get(block.links[0])


def _records(content: bytes, group: Block, parts: list[tuple[Block, Block | None]], used_bytes: int) -> bytes:
    """Put each record's invalidation bits behind its values.

    A spare byte lies between them, or asammdf would overlook the bits of a group with a single channel.
    """
    _, _, value_bytes, bit_bytes = _GROUP.unpack_from(content, group.body_at)
    records = []
    for values_block, bits_block in parts:
        values = _unpacked(content, values_block).reshape(-1, value_bytes)
        _check_size(used_bytes := used_bytes + len(values) * (value_bytes + bit_bytes))
        bits = np.zeros((len(values), bit_bytes), np.uint8)
        if bits_block:
            bits = _unpacked(content, bits_block).reshape(bits.shape)
        records.append(np.hstack([values, np.zeros_like(bits[:, :1]), bits]).tobytes())
    return b"".join(records)


def _unpacked(content: bytes, block: Block) -> np.ndarray:
    if block.kind != b"##DZ":
        return np.frombuffer(content[block.body_at : block.end_at], np.uint8)
    method, width, unpacked_bytes, packed_bytes = _ZIPPED.unpack_from(content, block.body_at)
    if method not in (_DEFLATE, _TRANSPOSED):
        raise unreadable(message("Its columns are not compressed with Deflate. Export it as MDF 4.10."))
    packed = content[block.body_at + _ZIPPED.size : block.body_at + _ZIPPED.size + packed_bytes]
    stored = np.frombuffer(zlib.decompressobj().decompress(packed, max(unpacked_bytes, 1)), np.uint8)
    if method == _DEFLATE:
        return stored
    whole = len(stored) // width * width
    return np.concatenate([stored[:whole].reshape(width, -1).T.ravel(), stored[whole:]])
