"""Follows a real meteor, prints how it slows, and draws its speed.

Usage: meteor.py RECORDING RADAR.toml PICTURE.png
The walkthrough says how to get the recording, data/meteor/meteor.npz; its radar is
data/meteor/coherent.toml. Data by Ryan Volz and the Jicamarca Radio Observatory, under CC BY 4.0.
"""

import sys

import numpy as np

import subpulse

LONG_CODES = [1, 4]  # of the five waveforms that take turns
BEFORE_THE_FLARE = range(5)


def main(recording: str, radar_file: str, picture: str) -> None:
    radar = subpulse.Radar.from_file(radar_file)
    points = subpulse.track(recording, radar, waveforms=LONG_CODES, dwells=BEFORE_THE_FLARE)

    fast = points[np.abs(points["range_rate_mps"]) > 5e3]
    meteor = points[points["track"] == fast["track"][fast["snr_db"].argmax()]]
    for point in meteor[:: len(meteor) // 5]:
        print(
            f"{1e3 * point['time_s']:6.1f} ms  {point['range_m'] / 1e3:7.2f} km  "
            f"{point['range_rate_mps']:8.0f} ± {point['range_rate_sigma_mps']:.0f} m/s"
        )

    subpulse.plot.tracks(recording, radar, waveforms=LONG_CODES, dwells=BEFORE_THE_FLARE).save(picture)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
