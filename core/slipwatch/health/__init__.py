"""What a verdict rests on. Only those who judge load it."""
