"""Where on the Earth the world frame is."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from pymap3d import enu2geodetic, geodetic2ecef, uvw2enu

from srwo_ros.config.schema import Config
from srwo_ros.core.algebra.rotations import UP, matrix_of
from srwo_ros.core.arrays import Floats

_HIGHEST = 1e8


class Origin:
    """What all sources share. An empty `datum` is filled by the first fix."""

    def __init__(self, config: Config) -> None:
        self.gravity = config.model.gravity
        self.move(config.datum or (), config.datum_heading)

    def move(self, datum: Sequence[float], heading: float) -> None:
        """Put the world frame here, with its x axis `heading` radians from east."""
        self.datum = list(datum)
        self._altitude = self.datum[2] if len(self.datum) == 3 else None
        """Where a barometer reads zero. Without a datum, that is the first barometer's first reading."""
        self.to_world = matrix_of(-heading * UP)
        """From east, north and up."""
        self._placed: tuple[list[float], Floats, Floats] | None = None

    def settle(self, geodetic: Floats) -> None:
        """Take this fix as the datum."""
        latitude, longitude, altitude = geodetic.tolist()
        self.datum = [latitude, longitude, altitude if abs(altitude) < _HIGHEST else 0.0]

    def settled_at(self, geodetic: Floats) -> "Origin":
        """Another, with this fix as its datum."""
        twin = copy(self)
        twin.settle(geodetic)
        return twin

    def height(self, altitude: float) -> float:
        """Of a barometer's altitude."""
        self._altitude = altitude if self._altitude is None else self._altitude
        return altitude - self._altitude

    def to_local(self, geodetic: Floats) -> Floats:
        """Rows of latitude, longitude and altitude as x y z. z is NaN where there is no altitude."""
        latitudes, longitudes, altitudes = geodetic.T
        given = np.abs(altitudes) < _HIGHEST
        places = np.array(geodetic2ecef(latitudes, longitudes, np.where(given, altitudes, self.datum[2])))
        centre, turn = self._placement()
        local: Floats = (places.T - centre) @ turn
        local[~given, 2] = np.nan
        return local

    def _placement(self) -> tuple[Floats, Floats]:
        """In Earth-fixed coordinates: the datum, and the world's axes as columns."""
        if not self._placed or self._placed[0] != self.datum:
            to_enu = np.array(uvw2enu(*np.eye(3), *self.datum[:2]))
            self._placed = list(self.datum), np.array(geodetic2ecef(*self.datum)), (self.to_world @ to_enu).T
        return self._placed[1:]

    def to_geodetic(self, position: Floats) -> list[float]:
        """The latitude, longitude and altitude of one position."""
        return [float(part) for part in self.to_geodetics(position)]

    def to_geodetics(self, positions: Floats) -> Floats:
        """The same for rows of them, as a row of latitudes, one of longitudes and one of altitudes."""
        return np.array(enu2geodetic(*(positions @ self.to_world).T, *self.datum))
