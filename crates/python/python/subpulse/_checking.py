"""Whether a recording and its radar fit."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Unpack

from . import _native
from ._calls import keywords, listening
from ._jobs import Samples, located
from ._radar import RadarLike
from ._settings import Reading


@dataclasses.dataclass(frozen=True)
class Check:
    """What `check` comes to. Printing it gives the command's words."""

    verdict: str
    """`fits`, `mend`, `unclear`, or `nothing` where there is nothing to judge by."""
    mends: list[str]
    """The flags or keys that fit clearly better, best first. Each is a change by itself."""
    text: str

    def __str__(self) -> str:
        return self.text


def check(
    samples: Samples,
    radar: RadarLike | None = None,
    *,
    dwells: int | range | slice | None = None,
    waveforms: Sequence[int] | None = None,
    **reading: Unpack[Reading],
) -> Check:
    """Weighs a few dwells under the likely mistakes in describing them. Arguments and errors are those of `process`."""
    with listening() as messages:
        options = keywords({"dwells": dwells, "waveforms": waveforms, **reading})
        answer = json.loads(_native.check(*located(samples, radar), options, messages))
    return Check(answer["verdict"], [mend["change"] for mend in answer["mends"]], answer["text"])
