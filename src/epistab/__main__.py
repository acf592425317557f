"""Lets `python -m epistab` run the command line."""

from epistab._cli.main import main

if __name__ == "__main__":
    main()
