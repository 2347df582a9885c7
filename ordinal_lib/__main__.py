"""`python -m ordinal_lib` is the `ordinal` command."""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
