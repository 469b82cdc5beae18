"""One robot or target of a team, as its publishers see it."""

from collections.abc import Callable, Mapping

from srwo_ros.core.estimators.estimate import Calibration, SourceStatus, Suspicion
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.readings.encounter import robot_of
from srwo_ros.core.team.hearsay import with_suspicions
from srwo_ros.core.team.team import Team


class RobotView:
    """It keeps no estimator, since the team makes a newcomer's anew when its first tick is run again.

    `suspicions` gives those of the last tick.
    """

    def __init__(
        self, team: Team, name: str, model: MotionModel, suspicions: Callable[[], Mapping[str, Suspicion]]
    ) -> None:
        self._team, self._name, self.model, self._suspicions = team, name, model, suspicions

    def sources(self) -> list[SourceStatus]:
        """Its own, and then its marker and the landmarks if those are blamed."""
        estimator, landmarks = self._team.estimators.get(self._name), self._team.setting.landmarks
        own = estimator.sources() if estimator else []
        held = {
            suspect: each
            for suspect, each in self._suspicions().items()
            if robot_of(suspect) == self._name or suspect in landmarks
        }
        return with_suspicions(own, held) if held else own

    def states_read(self) -> frozenset[str]:
        """As `Estimator.states_read`. One that has a name can be sighted by it, which reads its whole pose."""
        if self._name and self._team.setting.has_sightings:
            return frozenset(self.model.state_names)
        estimator = self._team.estimators.get(self._name)
        return estimator.states_read() if estimator else frozenset()

    def calibrations(self) -> list[Calibration]:
        """As `Estimator.calibrations`."""
        estimator = self._team.estimators.get(self._name)
        return estimator.calibrations() if estimator else []

    def placements(self) -> list[Calibration]:
        """As `Estimator.placements`."""
        estimator = self._team.estimators.get(self._name)
        return estimator.placements() if estimator else []
