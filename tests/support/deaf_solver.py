"""The `uroad` command with a HiGHS that never hears a request to stop, as amid a long round of cuts."""

import sys
import time

import highspy

from uroad_db.cli import main


def run_for_ever(_highs):
    print("HiGHS is at work.", file=sys.stderr, flush=True)
    time.sleep(3600)


if __name__ == "__main__":
    highspy.Highs.run = run_for_ever
    main()
