"""A robot that is placed by GNSS about a given datum has no position until its first fix."""

from srwo_ros.config.schema import Config
from srwo_ros.config.sources import kind_of, sources_in_use
from srwo_ros.core.estimators.estimate import Estimate
from srwo_ros.core.limits import UNKNOWN_VARIANCE
from srwo_ros.core.models.motion import MotionModel

REMEDY = "set model.initial_state to start without one"


class FirstFix:
    """The datum may be kilometres away, so dead reckoning from there would be no estimate at all."""

    def __init__(self, config: Config, model: MotionModel) -> None:
        has_gnss = any(kind_of(source).is_fix for source in sources_in_use(config).values())
        unplaced = config.model.initial_state is None and config.model.initial_covariance is None
        names = model.state_names
        self.awaited = bool(config.datum and has_gnss and unplaced and config.estimator == "adaptive" and "x" in names)
        self._x = names.index("x") if "x" in names else 0

    def has_come(self, estimate: Estimate) -> bool:
        """Take the next tick. Any other position, or the operator's, does as well as a fix."""
        self.awaited = self.awaited and bool(estimate.covariance[self._x, self._x] >= UNKNOWN_VARIANCE / 4)
        return not self.awaited
