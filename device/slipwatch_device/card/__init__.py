"""A board's SD card: its driver, and its file system."""
