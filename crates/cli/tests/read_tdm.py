"""Prints the segments of a Tracking Data Message as JSON lines, as a public parser reads them."""

import json
import sys

import ccsds_ndm  # type: ignore[import-untyped]

message = ccsds_ndm.Tdm.from_file(sys.argv[1])
message.validate()
for segment in message.segments:
    print(json.dumps([[one.keyword, one.epoch, one.value] for one in segment.data.observations]))
