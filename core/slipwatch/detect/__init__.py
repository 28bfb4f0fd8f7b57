"""The slip detectors. docs/internals.md maps the equations of each method to these modules."""
