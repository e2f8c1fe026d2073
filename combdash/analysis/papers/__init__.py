"""The authors' published studies, run again."""
