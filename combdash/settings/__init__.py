"""The one model of every setting, and its stored forms."""
