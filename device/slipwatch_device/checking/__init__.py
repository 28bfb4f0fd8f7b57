"""The detector at work in the logger: running it, tuning it, and judging what it found."""
