"""The library: models, estimators and the timeline. It needs numpy and scipy, and no ROS."""

from srwo_ros.core.adaptive import AdaptiveEstimator
from srwo_ros.core.errors import SrwoError
from srwo_ros.core.estimate import Estimate, SourceStatus
from srwo_ros.core.estimator import Estimator
from srwo_ros.core.measurement import Measurement
from srwo_ros.core.motion import ConstantVelocity, LinearModel, MotionModel, Planar, RandomWalk
from srwo_ros.core.paper import AllActiveEstimator, OracleEstimator, PaperEstimator, PaperSettings
from srwo_ros.core.sensors import LinearSensor, RangeBearingSensor, RangeSensor, SensorModel, Source
from srwo_ros.core.timeline import Timeline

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
