"""Turns a journal into CSV and a convergence plot."""

import argparse
import sys

from . import Error, read_journal


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m thalweg", description=__doc__)
    parser.add_argument("journal")
    parser.add_argument("--csv", metavar="FILE", help="write a row for each evaluation")
    parser.add_argument("--plot", metavar="FILE", help="draw the objective, in the format of the file's extension")
    parser.add_argument("--maximize", action="store_true", help="the run was a maximisation")
    arguments = parser.parse_args()
    if not arguments.csv and not arguments.plot:
        parser.error("give --csv, --plot or both")
    try:
        journal = read_journal(arguments.journal)
        if arguments.csv:
            journal.to_csv(arguments.csv)
        if arguments.plot:
            journal.plot(maximize=arguments.maximize).figure.savefig(arguments.plot)
    except ModuleNotFoundError as error:
        sys.exit(f"{error}: a plot needs `pip install matplotlib`")
    except (Error, OSError, ValueError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
