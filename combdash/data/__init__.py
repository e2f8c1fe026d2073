"""Events, line lists, strain readers, GWOSC and simulated noise."""
