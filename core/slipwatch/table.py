"""The fixed tables that give each satellite a track and each of its signals a slot."""

from slipwatch.columns import int32s, uint16s
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import NO_PHASE, Measurements
from slipwatch.signals import BANDS, SATELLITES, SIGNALS_PER_BAND
from slipwatch.timeline import elapsed_ms

# Values of Table.reading. Those between them are RINEX bands, in place of the one in the signal's name.
AS_LABELLED, REVERSED = 0, BANDS + 1


@compiled
class Table(Measurements):
    """The rows are slots, and hold the newest measurement. Slot 0 and track 0 mean "none"."""

    def __init__(self, max_satellites: int, max_signals: int) -> None:
        self.slots = max_signals + 1
        self.tracks = max_satellites + 1
        Measurements.__init__(self, self.slots)
        self.slots_used = self.tracks_used = 1  # none from here up has ever been opened
        self.track_of = bytearray(SATELLITES)
        self.satellite_of = bytearray(self.tracks)
        # A track's slots form a chain in the order of their signal numbers.
        self.first_slot = uint16s(self.tracks)
        self.next_slot = uint16s(self.slots)
        self.measured = bytearray(self.slots)  # the row belongs to the open epoch
        self.lock_lost = bytearray(self.slots)  # since the slot's last valid phase
        self.lock_held = bytearray(self.slots)  # the newest lock time reaches back to the row before
        self.unused = bytearray(self.slots)  # no phase yet since it was opened, or since its source changed
        self.source = bytearray(self.slots)
        self.reading = bytearray(self.slots)  # how its phase is to be read: see labels.py
        self.lock_ms = int32s(self.slots)
        self.seen_ms = int32s(self.slots)  # by Timeline.now_ms

    @inline
    def find(self, satellite: int, signal: int) -> int:
        slot = self.first_slot[self.track_of[satellite]]
        while slot and self.signal[slot] != signal:
            slot = self.next_slot[slot]
        return slot

    @inline
    def track_of_slot(self, slot: int) -> int:
        return self.track_of[self.satellite[slot]]

    @inline
    def has_phase(self, slot: int) -> bool:
        """In the open epoch."""
        return self.measured[slot] != 0 and self.phase_state[slot] != NO_PHASE

    @inline
    def signal_as(self, slot: int, reading: int) -> int:
        """A signal number with the carrier that this reading gives the slot."""
        return reading * SIGNALS_PER_BAND if AS_LABELLED < reading < REVERSED else self.signal[slot]

    def open(self, satellite: int, signal: int) -> int:
        """A new slot, or 0 if the tables are full."""
        slot = _first_free(self.signal, self.slots)
        track = self.track_of[satellite] or _first_free(self.satellite_of, self.tracks)
        if not (slot and track):
            return 0
        self.track_of[satellite] = track
        self.satellite_of[track] = satellite
        self.satellite[slot] = satellite
        self.signal[slot] = signal
        self.source[slot] = self.measured[slot] = self.reading[slot] = 0
        self.slots_used = max(self.slots_used, slot + 1)
        self.tracks_used = max(self.tracks_used, track + 1)
        before, after = 0, self.first_slot[track]
        while after and self.signal[after] < signal:
            before, after = after, self.next_slot[after]
        self.next_slot[slot] = after
        self._link(track, before, slot)
        return slot

    def close(self, slot: int) -> None:
        satellite = self.satellite[slot]
        track = self.track_of[satellite]
        before, current = 0, self.first_slot[track]
        while current != slot:
            before, current = current, self.next_slot[current]
        self._link(track, before, self.next_slot[slot])
        self.satellite[slot] = self.signal[slot] = 0
        if not self.first_slot[track]:
            self.track_of[satellite] = self.satellite_of[track] = 0

    @hot
    def close_older(self, now_ms: int, age_ms: int) -> int:
        """Close the slots not seen for longer than this, and count them."""
        closed = 0
        for slot in range(1, self.slots_used):
            if self.signal[slot] and elapsed_ms(now_ms, self.seen_ms[slot]) > age_ms:
                self.close(slot)
                closed += 1
        return closed

    def _link(self, track: int, before: int, slot: int) -> None:
        if before:
            self.next_slot[before] = slot
        else:
            self.first_slot[track] = slot


@hot
def _first_free(owners: bytearray, count: int) -> int:
    for index in range(1, count):
        if not owners[index]:
            return index
    return 0
