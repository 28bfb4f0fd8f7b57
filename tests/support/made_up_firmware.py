"""Firmware files that describe themselves as MicroPython's do, and a boot ROM to flash them with."""

import struct

START, SECTOR, PAGE = 0x10000000, 4096, 256
RP2040, ABSOLUTE, RP2350, RP2350_RISC_V = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59, 0xE48BFF5A
DRIVE = range(0x100A0000, 0x10200000)
BINARY_BYTES = 0x5173C  # ends within a sector, as real ones do


def block(address, payload, number, total, family, flags=0x2000):
    head = struct.pack("<8I", 0x0A324655, 0x9E5D5157, flags, address, len(payload), number, total, family)
    return head + payload.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


def binary(version="v1.25.0", program="MicroPython", chip="RP2040", names=("LED",), drive=DRIVE, romfs=None):
    content = bytearray(b"\x5a" * 0x400)

    def put(piece):
        content.extend(bytes(-len(content) % 4) + piece)
        return START + len(content) - len(piece)

    def text(words):
        return put(words.encode() + b"\0")

    for name in (f"; Made-up Pico with {chip}", *names):
        text(name)
    entries = [0x20000100, put(struct.pack("<HHII", 5, 0x5052, 0x68F465DE, START + BINARY_BYTES))]
    for identity, value in ((0x02031C86, program), (0x11A9BC3A, version), (0xB63CFFBB, "made_up")):
        entries.append(put(struct.pack("<HHII", 6, 0x5052, identity, text(value))))
    for name, span in (("MicroPython", drive), ("ROMFS", romfs)):
        if span:
            entries.append(put(struct.pack("<HHIIIIH", 7, 0x504D, text(name), span.start, len(span), 0, 3)))
    first = put(struct.pack(f"<{len(entries)}I", *entries))
    at = 0x1D4 if chip == "RP2040" else 0x124
    struct.pack_into("<5I", content, at, 0x7188EBF2, first, first + 4 * len(entries), START, 0xE71AA390)
    return bytes(content.ljust(BINARY_BYTES, b"\xa5"))


def firmware(family=RP2040, **description):
    content = binary(chip="RP2040" if family == RP2040 else "RP2350", **description)
    pages = [content[at : at + PAGE].ljust(PAGE, b"\0") for at in range(0, len(content), PAGE)]
    preamble = block(0x10FFFF00, b"\xef" * PAGE, 0, 2, ABSOLUTE) if family in (RP2350, RP2350_RISC_V) else b""
    return preamble + b"".join(block(START + PAGE * n, page, n, len(pages), family) for n, page in enumerate(pages))


def flashed(uf2, before=b"\0" * (4 << 20)):
    """The flash once the ROM has counted all blocks of one family, and restarts. Programming can only clear bits."""
    flash, transfer = bytearray(before), None
    for *marks, flags, address, size, number, total, family, payload, end in struct.iter_unpack("<8I476sI", uf2):
        assert (*marks, end, flags, size, address % PAGE) == (0x0A324655, 0x9E5D5157, 0x0AB16F30, 0x2000, PAGE, 0)
        if transfer != (family, total):
            transfer, written, erased = (family, total), set(), set()
        at = (address - START) % len(flash)
        sector = number * PAGE // SECTOR if family == RP2040 else at // SECTOR  # erratum RP2040-E14
        if sector not in erased:
            erased.add(sector)
            flash[at - at % SECTOR : at - at % SECTOR + SECTOR] = b"\xff" * SECTOR
        page = int.from_bytes(flash[at : at + PAGE], "big") & int.from_bytes(payload[:PAGE], "big")
        flash[at : at + PAGE] = page.to_bytes(PAGE, "big")
        written.add(number)
        if written == set(range(total)):
            return bytes(flash)
    raise AssertionError("the ROM still waits for blocks")
