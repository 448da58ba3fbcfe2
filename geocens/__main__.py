"""``python -m geocens``, for where the ``geocens`` command is not on the path."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="geocens")
