"""`python -m cttH` is the `ctth` command."""

from cttH.cli import main

if __name__ == "__main__":
    main()
