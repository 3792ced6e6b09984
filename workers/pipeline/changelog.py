"""A task's state as records: for each well a snapshot, and the patches that have followed it.

Most of a well's state changes slowly, so a commit writes only a patch: the new state, compressed
by zstd with the one before as its dictionary. Each record has a key of its own, which compaction
keeps until the next snapshot removes it:

    <input topic>/<partition>                        the position
    <input topic>/<partition>/<well>                 a snapshot
    <input topic>/<partition>/<well><tab><number>    a patch, from 1
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import zstandard

from lswlib.core import limits
from lswlib.core.errors import InputError
from lswlib.messages.wells import well_of
from workers.pipeline.checkpoint import Position, SavedWell

MAX_PATCHES = 128  # for one well: a takeover has to read and apply them all
_LEAST_SAVING = 4096  # bytes; a patch must also halve the state
_PATCH_VERSION = 1
_LEVEL = 1

Records = dict[bytes, bytes | None]


@dataclass(frozen=True)
class _History:
    state: bytes  # the latest, encoded whole
    patches: int = 0


class Changelog:
    """What the state topic holds under one task's `key`, if every transaction has committed."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._wells: dict[str, _History] = {}

    @classmethod
    def replay(cls, key: bytes, records: Mapping[bytes, bytes], position: Position) -> Self | None:
        """From the latest record of each key. None if any that `position` counts is missing."""
        changelog = cls(key)
        names = [name.removeprefix(key + b"/") for name in records if name != key]
        snapshots = [name for name in names if b"\t" not in name]
        if (len(snapshots), len(names) - len(snapshots)) != (position.wells, position.patches):
            return None
        for well in map(well_of, snapshots):
            history = _History(records[changelog._key_of(well)])
            while record := records.get(changelog._key_of(well, history.patches + 1)):
                history = _History(_patched(history.state, record), history.patches + 1)
            changelog._wells[well] = history
        return changelog if changelog.patches == position.patches else None

    @property
    def patches(self) -> int:
        return sum(history.patches for history in self._wells.values())

    def wells(self) -> dict[str, SavedWell]:
        return {well: SavedWell.decode(history.state) for well, history in self._wells.items()}

    def append(
        self, wells: Mapping[str, SavedWell | None], position: Position, whole: bool = False
    ) -> Records:
        """The records that save `wells`, where None forgets one. `whole` leaves no patch behind."""
        records: Records = {}
        for well, saved in wells.items():
            state, before = saved.encode() if saved else None, self._wells.get(well)
            if saved and state and before and not whole and (patch := _patch(before, state, saved)):
                self._wells[well] = _History(state, before.patches + 1)
                records[self._key_of(well, before.patches + 1)] = patch
            else:
                records |= self._snapshot(well, state)
        for well, history in list(self._wells.items() if whole else ()):
            if history.patches:
                records |= self._snapshot(well, history.state)
        return records | {self._key: replace(position, patches=self.patches).encode()}

    def _snapshot(self, well: str, state: bytes | None) -> Records:
        patches = self._wells.pop(well, _History(b"")).patches
        if state:
            self._wells[well] = _History(state)
        outdated = (self._key_of(well, number + 1) for number in range(patches))
        return dict.fromkeys(outdated) | {self._key_of(well): state}

    def _key_of(self, well: str, patch: int = 0) -> bytes:
        return self._key + (f"/{well}\t{patch}" if patch else f"/{well}").encode()


def _patch(before: _History, state: bytes, saved: SavedWell) -> bytes | None:
    if before.patches >= MAX_PATCHES or len(state) < 2 * _LEAST_SAVING:
        return None
    # The window and the hash table must reach across the whole of the earlier state.
    reach = (len(before.state) + len(state)).bit_length()
    parameters = zstandard.ZstdCompressionParameters.from_level(
        _LEVEL, window_log=reach, hash_log=reach - 4, write_checksum=True
    )
    compressor = zstandard.ZstdCompressor(
        dict_data=_dictionary(before.state), compression_params=parameters
    )
    patch = compressor.compress(state)
    if len(patch) > len(state) / 2:
        return None
    return replace(saved, stage={"patch_version": _PATCH_VERSION, "patch": patch}).encode()


def _patched(state: bytes, record: bytes) -> bytes:
    fields = SavedWell.decode(record).stage
    if fields.get("patch_version") != _PATCH_VERSION:
        raise InputError("a patch to the saved state has a format that this release does not know")
    try:
        if not 0 < zstandard.frame_content_size(fields["patch"]) <= 4 * limits.MAX_MESSAGE_BYTES:
            raise InputError("a patch to the saved state has no size, or too great a one")
        return zstandard.ZstdDecompressor(_dictionary(state)).decompress(fields["patch"])
    except (zstandard.ZstdError, KeyError, TypeError) as error:
        raise InputError(f"a patch does not fit the saved state ({error})") from None


def _dictionary(state: bytes) -> zstandard.ZstdCompressionDict:
    return zstandard.ZstdCompressionDict(state, zstandard.DICT_TYPE_RAWCONTENT)
