"""`python -m vanhove` is the `vanhove` command."""

from vanhove.cli import main

if __name__ == "__main__":
    main()
