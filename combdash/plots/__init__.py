"""Results in, Bokeh figures and HTML out."""
