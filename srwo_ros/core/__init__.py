"""The library: models, estimators and the timeline. It needs numpy, and no ROS."""

from srwo_ros.core.errors import SrwoError
from srwo_ros.core.estimators.adaptive import AdaptiveEstimator
from srwo_ros.core.estimators.base import Estimator
from srwo_ros.core.estimators.estimate import Calibration, Estimate, SourceStatus
from srwo_ros.core.estimators.paper import AllActiveEstimator, OracleEstimator, PaperEstimator, PaperSettings
from srwo_ros.core.hindsight.smoother import smooth
from srwo_ros.core.models.body import Body
from srwo_ros.core.models.constant_velocity import ConstantVelocity
from srwo_ros.core.models.inertial_sensor import InertialSensor
from srwo_ros.core.models.linear_model import LinearModel
from srwo_ros.core.models.linear_sensor import LinearSensor
from srwo_ros.core.models.motion import MotionModel
from srwo_ros.core.models.planar import Planar
from srwo_ros.core.models.random_walk import RandomWalk
from srwo_ros.core.models.range_bearing_sensor import RangeBearingSensor
from srwo_ros.core.models.range_sensor import RangeSensor
from srwo_ros.core.models.sensor import SensorModel, Source
from srwo_ros.core.models.spatial import Spatial
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.core.time.timeline import Timeline

__all__ = [
    "AdaptiveEstimator",
    "AllActiveEstimator",
    "Body",
    "Calibration",
    "ConstantVelocity",
    "Estimate",
    "Estimator",
    "InertialSensor",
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
    "Spatial",
    "SrwoError",
    "Timeline",
    "smooth",
]
