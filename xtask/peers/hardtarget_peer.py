"""The satellite job on hardtarget, a range, speed and acceleration search by the Swedish Institute of Space Physics.

Usage: hardtarget_peer.py RECORDING.npy RANGE_STEP
The recording holds whole 20 ms intervals at 1 MS/s, ten to a dwell, each starting with its transmitted pulse.
Install with Debian's libfftw3-dev and `pip install hardtarget==0.5.1`, in an environment of its own: it needs NumPy 1.
Ranges are tried RANGE_STEP samples apart, of the 30 in a chip.
It prints each dwell's highest peak, whether or not there is a target.
"""

import json
import sys
import tempfile
from pathlib import Path

import hardtarget  # type: ignore[import-not-found]
import numpy as np
from hardtarget import configuration
from hardtarget.analysis.utils import GMFVariables  # type: ignore[import-not-found]

EXPERIMENT = {
    "sample_rate": 1_000_000, "ipp": 20_000, "radar_frequency": 930.0,
    "tx_pulse_length": 1920.0, "tx_start": 0.0, "tx_end": 1920.0, "rx_start": 0.0, "rx_end": 20_000.0,
}
# Its quantities are two-way and its phase has the other sign, so 0 to 200 m/s² is -400 to 0.
SEARCH = """[signal-processing]
n_ipp=10
ipp_offset=0
min_range_gate=5329
max_range_gate=10019
min_acceleration=-420
max_acceleration=20
range_gate_step=1
frequency_decimation=10
num_cohints_per_file=100
dpt_ipp_delay_parameter=5
"""


def main(recording: str, range_step: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "search.ini"
        path.write_text(SEARCH)
        settings = configuration.load_gmf_processing_params(path)
    plan = dict(zip(("EXP", "PRO", "DER"), configuration.compute_derived_gmf_params(dict(EXPERIMENT), settings)))
    grid, search = plan["DER"], hardtarget.get_estimation_method("c", "fgmf")[0]
    # Its own range_gate_step misplaces the later pulses in this version, so the planned ranges are thinned.
    for name in ("rel_rgs", "ranges"):
        grid[name] = grid[name][::range_step].copy()
    gates = len(grid["ranges"])
    for dwell, samples in enumerate(np.load(recording, mmap_mode="r").reshape(-1, 200_000)):
        sent = np.array(samples[grid["tx_stencil"]])
        best = GMFVariables(
            vals=np.zeros(gates, "f4"), dc=np.zeros(gates, "f4"),
            v_ind=np.full(gates, -1, "i4"), a_ind=np.full(gates, -1, "i4"), tx_pwr=1.0,
        )
        search(sent.conj() / np.linalg.norm(sent), np.array(samples[grid["rx_stencil"]]), best, plan)
        gate = int(best.vals.argmax())
        print(json.dumps({
            "dwell": dwell,
            "power": float(best.vals[gate]),
            "range_m": float(grid["ranges"][gate] / 2),
            "range_rate_mps": float(-grid["range_rates"][best.v_ind[gate]] / 2),
            "acceleration_mps2": float(-grid["accelerations"][best.a_ind[gate]] / 2),
        }))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
