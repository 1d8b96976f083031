"""Reproduces the three papers: prints the tables of docs/papers.md, and draws its figures."""

import argparse
import time
from pathlib import Path

import berman_vostokov_ryazantsev
import drobyshevich_yausheva
import semenova_andreev
from exhibits import Exhibits

ROOT = Path(__file__).resolve().parent.parent
PAPERS = {"granule": semenova_andreev, "bed": drobyshevich_yausheva, "tube": berman_vostokov_ryazantsev}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PAPERS, help="one paper, by its model")
    parser.add_argument("--docs", action="store_true", help="draw into docs/figures/ instead of out/papers/")
    arguments = parser.parse_args()
    folder = ROOT / ("docs/figures" if arguments.docs else "out/papers")
    for model in [arguments.only] if arguments.only else PAPERS:
        started = time.process_time()
        PAPERS[model].reproduce(Exhibits(folder, model))
        print(f"The {model} took {time.process_time() - started:.0f} s of processor time.\n", flush=True)
    print(f"The figures are in {folder}")


if __name__ == "__main__":
    main()
