"""Downloads from the Gravitational Wave Open Science Center."""
