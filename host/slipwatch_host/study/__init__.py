"""What `survey` and `validate` share: which signals of a recording are studied, and where they are quiet."""
