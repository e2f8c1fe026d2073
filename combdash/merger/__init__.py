"""The merger itself: when it peaked, and how each detector saw it."""
