"""The detectors that can be searched: where they are, and what their mains hum at."""

from __future__ import annotations

import math
from collections.abc import Iterable

__all__ = ["DETECTORS", "in_order", "light_time", "mains_frequency"]

_LIGHT = 299_792_458.0  # m/s
# Latitude and longitude in degrees, and the mains in Hz.
_SITES = {
    "H1": (46.4551, -119.4077, 60.0),
    "L1": (30.5629, -90.7742, 60.0),
    "V1": (43.6314, 10.5045, 50.0),
    "K1": (36.4119, 137.3060, 60.0),
    "G1": (52.2451, 9.8072, 50.0),
}
_SITES["H2"] = _SITES["H1"]  # initial LIGO's second detector at Hanford
DETECTORS = ("H1", "L1", "V1", "K1", "G1")
_EQUATOR, _ECCENTRICITY2 = 6_378_137.0, 6.69438e-3  # of the Earth, by WGS 84


def in_order(names: Iterable[str]) -> tuple[str, ...]:
    """Each once. The first is the one that all responses are relative to."""
    return tuple(sorted(set(names), key=list(_SITES).index))


def mains_frequency(detector: str) -> float:
    return _SITES[detector][2]


def _position(detector: str) -> tuple[float, float, float]:
    latitude, longitude = map(math.radians, _SITES[detector][:2])
    radius = _EQUATOR / math.sqrt(1 - _ECCENTRICITY2 * math.sin(latitude) ** 2)
    across, up = radius * math.cos(latitude), radius * (1 - _ECCENTRICITY2) * math.sin(latitude)
    return across * math.cos(longitude), across * math.sin(longitude), up


def light_time(first: str, second: str) -> float:
    """In seconds: no lag between the two is longer."""
    return math.dist(_position(first), _position(second)) / _LIGHT
