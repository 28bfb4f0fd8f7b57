"""Everything that a command can read: files, folders, archives, RINEX, pipes and live streams."""
