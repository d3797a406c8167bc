"""``python -m symruin`` is the ``symruin`` command."""

from symruin.cli import main

if __name__ == "__main__":
    main()
