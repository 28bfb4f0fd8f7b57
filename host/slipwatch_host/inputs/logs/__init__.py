"""What a receiver's log holds beside measurements, and the core has no use for: orbits, the station, camera marks."""
