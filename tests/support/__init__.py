"""What tests share. docs/internals.md lists the modules."""
