"""Mounts the card, and knows the room on it."""

# mypy: disable-error-code="attr-defined, import-not-found"

import gc
import os
import struct
import time

import machine
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch_device.card import BlockDevice
    from slipwatch_device.card.free_count import FreeCount
    from slipwatch_device.settings import Config


CARD = "/sd"
SHORT_PATIENCE_MS = 4000
_HERTZ = 10_000_000
_ENODEV = 19
_PARTITION_STARTS = (454, 470, 486, 502)  # in the master boot record


class Slot:
    """Methods raise OSError."""

    def __init__(self, config: "Config") -> None:
        self._config = config
        self.tend: Callable[[bool], int] = _sleep_if  # for the driver, from the next mount on
        self._card: BlockDevice | None = None
        self._free_count: FreeCount | None = None

    def mount(self) -> None:
        self.release()
        try:
            self._card = card = self._open()
        except ValueError as error:
            raise OSError("the card_ settings do not suit this board: %s" % error) from None
        self._free_count = _free_count_if_needed(card)
        try:
            vfs.mount(self._free_count or card, CARD)
        except OSError as error:
            if error.errno == _ENODEV:
                raise OSError("the card has no file system that this board reads: format it as FAT32") from None
            raise

    def release(self) -> None:
        if self._card is not None:
            # Files of the last card write as they are collected, which must not reach the next one.
            gc.collect()
            if hasattr(self._card, "deinit"):
                self._card.deinit()
        self._card = self._free_count = None
        try:
            vfs.umount(CARD)
        except OSError:
            pass

    def space(self) -> "tuple[int, int]":
        if self._free_count is not None:
            return self._free_count.cluster_bytes, self._free_count.free
        figures = os.statvfs(CARD)
        return figures[1], figures[4]

    def use_idle_time(self) -> bool:
        """False if there is nothing to do. Never raises: the next write meets the same fault."""
        try:
            return self._free_count is not None and self._free_count.step()
        except OSError:
            return False

    def _open(self) -> "BlockDevice":
        config = self._config
        sck, mosi = machine.Pin(config["card_sck"]), machine.Pin(config["card_mosi"])
        miso = machine.Pin(config["card_miso"], machine.Pin.IN, machine.Pin.PULL_UP)
        select = machine.Pin(config["card_cs"], machine.Pin.OUT, value=1)
        card: BlockDevice
        if hasattr(machine, "SDCard"):
            card = machine.SDCard(slot=config["card_bus"], cs=select, freq=_HERTZ, sck=sck, mosi=mosi, miso=miso)
        else:
            from slipwatch_device.card.driver import SdCard

            card = SdCard(machine.SPI(config["card_bus"], sck=sck, mosi=mosi, miso=miso), select, _HERTZ, self.tend)
        return card


def _sleep_if(waiting: bool) -> int:
    if waiting:
        time.sleep_ms(10)
    return SHORT_PATIENCE_MS


def _free_count_if_needed(card: "BlockDevice") -> "FreeCount | None":
    """Looks for the volume as the firmware does: in the first sector, then in each partition. FAT16 is soon counted."""
    sector = bytearray(512)
    card.ioctl(1, 0)  # an ESP32 starts its card only now
    card.readblocks(0, sector)
    for first in [0] + [struct.unpack_from("<I", sector, at)[0] for at in _PARTITION_STARTS]:
        if first >= card.ioctl(4, 0):
            continue
        card.readblocks(first, sector)
        if sector[54:57] == b"FAT":
            break
        if sector[82:87] == b"FAT32" and sector[13]:
            cluster_sectors, reserved, tables = struct.unpack_from("<BHB", sector, 13)
            sectors, table_sectors, _, info = struct.unpack_from("<II8sH", sector, 32)
            clusters = (sectors - reserved - tables * table_sectors) // cluster_sectors
            card.readblocks(first + 1, sector)
            if info == 1 and sector[:4] == b"RRaA" and struct.unpack_from("<I", sector, 488)[0] <= clusters:
                break
            from slipwatch_device.card.free_count import FreeCount

            return FreeCount(card, first, 512 * cluster_sectors, first + reserved, clusters)
    return None
