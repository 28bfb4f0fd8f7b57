"""The boards that the logger runs on: what each can do, the files that it gets, and the way to it."""
