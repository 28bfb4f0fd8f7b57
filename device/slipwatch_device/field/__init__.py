"""What a season on a battery needs. Each part is loaded only when it is set. docs/field-guide.md describes them."""
