"""`python -m combdash` is the same as `combdash`."""

from combdash.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
