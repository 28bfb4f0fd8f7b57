"""What tests share. docs/contributing.md lists the modules."""
