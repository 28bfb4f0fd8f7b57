"""What a season on a battery needs. Each part is loaded only when it is set. docs/logger-season.md describes them."""
