"""Check a certificate. Exits with 0 if it stands, 1 if a step fails, and 2 if the file is not a certificate."""

import sys
from argparse import ArgumentParser

from .errors import Malformed
from .limits import DEFAULT_SECONDS, MAX_SECONDS, check_within
from .reading import MAX_BYTES


def main() -> int:
    parser = ArgumentParser(prog="python -m checker", description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--time-limit", type=float, default=DEFAULT_SECONDS, metavar="SECONDS")
    options = parser.parse_args()
    if not 0 < options.time_limit <= MAX_SECONDS:
        parser.error(f"the time limit must be above 0 and at most {MAX_SECONDS:.0f} seconds")
    try:
        with open(options.file, "rb") as stream:
            content = stream.read(MAX_BYTES + 1)
        result = check_within(content, options.time_limit)
    except OSError as error:
        parser.exit(2, f"Error: cannot read {options.file}: {error.strerror}\n")
    except Malformed as refusal:
        parser.exit(2, f"Error: {refusal.key}: {refusal.cause}\n")
    print("\n".join(result.lines()))
    return 0 if result.stands else 1


if __name__ == "__main__":
    sys.exit(main())
