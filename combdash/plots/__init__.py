"""Results in, HoloViews objects out."""
