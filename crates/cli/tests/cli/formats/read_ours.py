"""Validates the recording `a` with the SigMF library, and prints each peak of `cube.npz`."""

import json
import tomllib
import warnings

import numpy as np
import sigmf  # type: ignore[import-untyped]

with warnings.catch_warnings():
    warnings.simplefilter("error")
    recording = sigmf.fromfile("a")
    recording.validate()
radar = tomllib.loads(recording.get_global_field("subpulse:radar"))
assert recording.sample_count == 3 * 48 * radar["gate"]["samples"]

arrays = np.load("cube.npz")
assert arrays["format_version"] == 1
for burst, prf_hz in enumerate(arrays["prf_hz"]):
    cube = np.abs(arrays[f"cube_{burst}"])
    subpulse, pulse, lag = np.unravel_index(cube.argmax(), cube.shape)
    peak = {
        "prf_hz": prf_hz,
        "range_m": arrays["range_m"][lag],
        "doppler_hz": arrays[f"doppler_hz_{burst}"][pulse],
        "range_rate_mps": arrays["subpulse_range_rate_mps"][subpulse],
    }
    print(json.dumps(peak))
