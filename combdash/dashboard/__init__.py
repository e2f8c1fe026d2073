"""The Panel app: one store per browser tab, background jobs and the views."""
