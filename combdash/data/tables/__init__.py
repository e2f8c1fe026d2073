"""Users' text files, as rows and numbers."""
