"""Orbits and clocks of the satellites: from RINEX navigation, SP3, or a receiver's log."""
