"""The library: models, estimators and the timeline. It needs numpy and scipy, and no ROS."""

from srwo_ros.core.errors import SrwoError
from srwo_ros.core.estimators.adaptive import AdaptiveEstimator
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Estimate, SourceStatus
from srwo_ros.core.estimators.paper import AllActiveEstimator, OracleEstimator, PaperEstimator, PaperSettings
from srwo_ros.core.models.motion import ConstantVelocity, LinearModel, MotionModel, Planar, RandomWalk
from srwo_ros.core.models.sensor import LinearSensor, RangeBearingSensor, RangeSensor, SensorModel, Source
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.timeline import Timeline

__all__ = [
    "AdaptiveEstimator",
    "AllActiveEstimator",
    "ConstantVelocity",
    "Estimate",
    "Estimator",
    "LinearModel",
    "LinearSensor",
    "Measurement",
    "MotionModel",
    "OracleEstimator",
    "PaperEstimator",
    "PaperSettings",
    "Planar",
    "RandomWalk",
    "RangeBearingSensor",
    "RangeSensor",
    "SensorModel",
    "Source",
    "SourceStatus",
    "SrwoError",
    "Timeline",
]
