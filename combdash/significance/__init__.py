"""Time slides, backgrounds, injections, p-values and executors."""
