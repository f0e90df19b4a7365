"""The verb review."""

import json
from argparse import Namespace

from ..errors import InputError
from ..files import check_output
from ..recordings.flights.reading import read_flight
from ..reports.review.measures import Review
from ..reports.review.summary import as_json, text
from ..vehicle import Vehicle
from .main import say


def review(options: Namespace) -> None:
    vehicle = Vehicle.load(options.vehicle)
    vehicle.require_track()
    if options.report:
        check_output(options.report, (*options.recordings, options.vehicle))
    choices = options.msg_dir, dict(options.setpoint_from), options.time
    reviews = [Review.of(read_flight(path, vehicle, *choices), vehicle) for path in options.recordings]
    if not any(one.tracked or one.flight.events for one in reviews):
        name = next(iter(vehicle.controller.track))
        raise InputError(
            f"{options.recordings[0]}: no setpoint is found in it. Say where one is, as in "
            f"--setpoint-from {name}=COLUMN or --setpoint-from {name}=TOPIC:FIELD."
        )
    if options.report:
        from ..reports.review.page import write_review  # matplotlib takes half a second to import

        write_review(options.report, reviews, vehicle)
    if options.json:
        print(json.dumps(as_json(reviews), indent=2))
    else:
        say(text(reviews, vehicle) + f"\nwrote {options.report}" * bool(options.report))
