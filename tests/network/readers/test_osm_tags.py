import math

import pytest

from uroad_db.network.readers.osm_tags import limit_kmh, maxspeed_kmh, open_directions, stops_cars

BOTH, FORWARD, BACKWARD, CLOSED = (True, True), (True, False), (False, True), (False, False)


def tags(text):
    return dict(tag.split("=") for tag in text.split())


@pytest.mark.parametrize(
    ("text", "directions"),
    [
        ("", BOTH),
        ("highway=footway", CLOSED),
        ("highway=construction", CLOSED),
        ("highway=track", CLOSED),
        ("area=yes", CLOSED),
        ("smoothness=impassable", CLOSED),
        ("smoothness=bad", BOTH),
        ("impassable=yes", CLOSED),
        ("status=impassable", CLOSED),
        ("highway=service service=alley", BOTH),
        ("highway=service service=parking_aisle", CLOSED),
        ("oneway=yes", FORWARD),
        ("oneway=true", FORWARD),
        ("oneway=1", FORWARD),
        ("oneway=-1", BACKWARD),
        ("oneway=reverse", BACKWARD),
        ("oneway=alternating", BOTH),
        ("oneway=reversible", CLOSED),
        ("oneway=yes oneway:bicycle=no", FORWARD),
        ("oneway=yes oneway:motorcar=no", BOTH),
        ("oneway:vehicle=yes oneway:motor_vehicle=-1", BACKWARD),
        ("highway=motorway", FORWARD),
        ("highway=motorway oneway=no", BOTH),
        ("highway=motorway oneway=-1", BACKWARD),
        ("highway=motorway oneway=maybe", FORWARD),
        ("highway=motorway_link", BOTH),
        ("junction=roundabout", FORWARD),
        ("junction=circular", FORWARD),
        ("access=private", CLOSED),
        ("access=destination", BOTH),
        ("access=agricultural;forestry", CLOSED),
        ("access=delivery;destination", BOTH),
        ("access=no bus=yes", CLOSED),
        ("access=no vehicle=yes", BOTH),
        ("vehicle=yes motor_vehicle=no", CLOSED),
        ("motor_vehicle=no motorcar=yes", BOTH),
        ("motor_vehicle:backward=no", FORWARD),
        ("access=no motorcar:backward=yes", BACKWARD),
        ("vehicle:forward=no motorcar=yes", BOTH),
        ("oneway=yes motorcar:forward=no", CLOSED),
    ],
)
def test_directions_open_to_a_car(text, directions):
    assert open_directions({"highway": "residential"} | tags(text)) == directions


@pytest.mark.parametrize(
    ("text", "stops"),
    [
        ("barrier=bollard", True),
        ("barrier=bollard motorcar=yes", False),
        ("barrier=gate", False),
        ("barrier=gate access=private", True),
        ("barrier=toll_booth", False),
        ("barrier=cattle_grid", False),
        ("barrier=gate locked=yes", True),
        ("barrier=lift_gate locked=yes access=yes", True),
        ("barrier=gate locked=no", False),
        ("barrier=yes", True),
        ("barrier=tank_trap", True),
        ("barrier=yes access=yes", False),
    ],
)
def test_barriers(text, stops):
    assert stops_cars(tags(text)) is stops


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("25 mph", 40.2336), ("25mph", 40.2336), ("10 knots", 18.52)],
        *[("RO:urban", 50), ("BE-VLG:urban", 50), ("urban", 50), ("GB:nsl_restricted", 48.28032), ("walk", 7)],
        *[("DE:zone30", 30), ("DE:zone:20", 20), ("FR:30", 30), ("zone30", 30), ("RU:living_street", 20)],
        *[("GB:zone20", 32.18688), ("UK:zone:20", 32.18688), ("CA:zone:20 mph", 32.18688), ("DE:bicycle_road", 30)],
    ],
)
def test_speed_limits(text, kmh):
    assert limit_kmh(text) == pytest.approx(kmh)


@pytest.mark.parametrize(
    "text", [None, "none", "signals", "DE:rural", "DE:zone", "DE:0", "30;50", "0", "0.5", "999", "-1", "inf"]
)
def test_speed_limits_that_are_not_one_number_are_unknown(text):
    assert math.isnan(limit_kmh(text))


@pytest.mark.parametrize(
    ("text", "forward_kmh", "backward_kmh"),
    [
        ("maxspeed=50 maxspeed:forward=70", 70, 50),
        ("maxspeed:backward=RO:urban", math.nan, 50),
        ("maxspeed:type=LI:urban", 50, 50),
        ("source:maxspeed=FL:zone:30 maxspeed:forward=20", 20, 30),
        ("zone:traffic=DE:urban zone:maxspeed=DE:30", 30, 30),
        ("maxspeed=70 zone:traffic=DE:urban", 70, 70),
        ("maxspeed=none source:maxspeed=DE:urban", math.nan, math.nan),
        ("source:maxspeed=sign", math.nan, math.nan),
        ("highway=service zone:traffic=DE:urban", math.nan, math.nan),
    ],
)
def test_which_tag_gives_the_limit(text, forward_kmh, backward_kmh):
    found = [maxspeed_kmh(tags(text), side) for side in ("forward", "backward")]
    assert found == pytest.approx([forward_kmh, backward_kmh], nan_ok=True)
