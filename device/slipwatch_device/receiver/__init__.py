"""Sets the receiver up, and again when it has restarted. A board loads only the module for its make."""
