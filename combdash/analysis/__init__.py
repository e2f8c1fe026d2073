"""Settings in, results out: the path that the page, the command line and Python share."""
