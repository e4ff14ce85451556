"""What the release offered. `released_names.txt` is the output of `released_names.py` with it installed."""

import pickle
from pathlib import Path

from conftest import REPOSITORY
from released_names import names

import subpulse

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()
FILES = REPOSITORY / "crates/cli/tests/released/2"


def test_every_name_keyword_and_default_stays():
    assert "subpulse.process(*, clutter) takes 'notch'" in RELEASED
    assert sorted(set(RELEASED) - set(names())) == []


def test_no_released_function_needs_a_new_argument():
    required = (line for line in set(names()) - set(RELEASED) if line.endswith(")") and "=" not in line)
    assert [line for line in required if line.split("(")[0] in RELEASED and "**" not in line] == []


def test_a_pickled_radar_opens_whole():
    assert pickle.loads((FILES / "radar.pickle").read_bytes()) == subpulse.Radar.from_file(FILES / "folded.toml")


def test_released_columns_keep_their_places():
    header = (FILES / "tracks.csv").read_text().splitlines()[0].split(",")
    assert list(subpulse.track(FILES / "crossing").dtype.names[: len(header)]) == header
