"""Is it real? What a loud result is put through before anyone believes it."""
