# One peer's side of a sighting, in a team whose model has a height. It is Encounter with all six axes of the pose.

# The stamp is the sighting's. With the next three fields, it says which one this is of.
std_msgs/Header header
string source_id
string target
uint32 number

# The source's type, the values with their learned calibration taken out, and their covariance. Empty in the target's answer.
string kind
float64[] value
float64[] covariance

# The x, y, z, roll, pitch and yaw of the sensor, or of the target.
float64[6] pose
# The errors of that and of the values, as combinations of 128 independent draws: little-endian halves, draw by draw.
uint8[] errors
# A further variance of its position.
float64 spread
# If not, the sender is lost or at fault, and this only asks for an answer.
bool usable
# Whether a third party has just agreed with this sensor, or with this target's place.
bool vouched
# The landmarks, robots and sources that the sender has itself found to be wrong.
string[] distrusted
