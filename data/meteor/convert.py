"""Turns Ryan Volz's Jicamarca recording, a Python 2 pickle, into a NumPy archive.

Usage: convert.py head_and_flare.pkl meteor.npz
A pickle can run code, so give this only the file from github.com/ryanvolz/thesis_defense.
"""

import pickle
import sys
from typing import Any

import numpy as np


class Fields(dict[str, Any]):
    """Stands in for the dictionary class that the pickle was saved from."""


class Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return Fields if name == "Bunch" else super().find_class(module, name)


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with open(sys.argv[1], "rb") as file:
        fields = Unpickler(file, encoding="latin1").load()
    arrays: dict[str, Any] = {f"code{index}": code for index, code in enumerate(fields["codes"])}
    np.savez(sys.argv[2], samples=fields["vlt"], **arrays)


if __name__ == "__main__":
    main()
