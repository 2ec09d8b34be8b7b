"""The two structures of an HDF5 file that say where its chunks are and where it ends.

The library decides where a chunk goes, so to take in chunks that already lie in a file, these are written here. See
its B-trees of version 1, and its superblock of version 2, in the HDF5 file format specification.
"""

import struct

import numpy as np

_CHILDREN = 64  # of a node: twice the K that superblock version 2 implies
_NOWHERE = 2**64 - 1
_SUPERBLOCK_START = b"\x89HDF\r\n\x1a\n\x02\x08\x08"  # with the sizes of an address and of a length
_END_AT, _CHECKSUM_AT = 28, 44


def chunk_tree(
    corners: np.ndarray,
    sizes: np.ndarray,
    addresses: np.ndarray,
    chunk_shape: tuple[int, ...],
    item_bytes: int,
    at: int,
) -> tuple[bytes, bytes]:
    """The root node, and the other nodes for the address `at`. Each chunk has a row of `corners`, in their order."""
    entry = np.dtype([("size", "<u4"), ("filters", "<u4"), ("corner", "<u8", len(chunk_shape) + 1), ("child", "<u8")])
    entries = np.zeros(len(corners) + 1, entry)  # the last is only a key, past all chunks
    entries["size"][:-1], entries["corner"][:-1, :-1], entries["child"][:-1] = sizes, corners, addresses
    entries["corner"][-1] = (*(corners[-1] + chunk_shape), item_bytes)
    node_bytes = 24 + (_CHILDREN + 1) * entry.itemsize - 8

    def node(level: int, own: np.ndarray, left: int = _NOWHERE, right: int = _NOWHERE) -> bytes:
        head = struct.pack("<4sBBHQQ", b"TREE", 1, level, len(own) - 1, left, right)
        return (head + own.tobytes()[:-8]).ljust(node_bytes, b"\0")

    nodes: list[bytes] = []
    level = 0
    while len(entries) > _CHILDREN + 1:
        firsts = range(0, len(entries) - 1, _CHILDREN)
        places = [_NOWHERE, *(at + node_bytes * (len(nodes) + k) for k in range(len(firsts))), _NOWHERE]
        nodes += [node(level, entries[n : n + _CHILDREN + 1], places[k], places[k + 2]) for k, n in enumerate(firsts)]
        entries, level = entries[[*firsts, -1]], level + 1
        entries["child"][:-1] = places[1:-1]
    return node(level, entries), b"".join(nodes)


def find_root(image: bytes | bytearray, rank: int, size: int, address: int) -> int | None:
    """Where the tree is whose only chunk is this one, at the origin; None unless that is beyond doubt."""
    start = struct.pack(f"<4sBBHQQI{4 + 8 * (rank + 1)}xQ", b"TREE", 1, 0, 1, _NOWHERE, _NOWHERE, size, address)
    return image.find(start) if image.count(start) == 1 else None


def set_end(image: bytearray, end: int) -> bool:
    """Say in the superblock how long the file is. False if the superblock is not as expected."""
    if not image.startswith(_SUPERBLOCK_START) or image[_CHECKSUM_AT:][:4] != _lookup3(image[:_CHECKSUM_AT]):
        return False
    struct.pack_into("<Q", image, _END_AT, end)
    image[_CHECKSUM_AT : _CHECKSUM_AT + 4] = _lookup3(image[:_CHECKSUM_AT])
    return True


def _lookup3(data: bytearray) -> bytes:
    """Bob Jenkins's hash of that name, which is HDF5's checksum."""

    def turned(word: int, bits: int) -> int:
        word %= 2**32
        return word << bits | word >> 32 - bits

    state = [0xDEADBEEF + len(data)] * 3
    for at in range(0, len(data), 12):
        words = struct.unpack("<3I", data[at : at + 12].ljust(12, b"\0"))
        state = [held + word for held, word in zip(state, words, strict=True)]
        for step, bits in enumerate((4, 6, 8, 16, 19, 4) if at + 12 < len(data) else ()):
            a, b, c = step % 3, (step + 1) % 3, (step + 2) % 3
            state[a] = state[a] - state[c] ^ turned(state[c], bits)
            state[c] += state[b]
    for step, bits in enumerate((14, 11, 25, 16, 4, 14, 24)):
        changed, other = (step + 2) % 3, (step + 1) % 3
        state[changed] = (state[changed] ^ state[other]) - turned(state[other], bits)
    return struct.pack("<I", state[2] % 2**32)
