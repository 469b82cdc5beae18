# One robot's reading of a landmark, or of another robot.

# When it was taken. A zero stamp is replaced by the time of arrival.
std_msgs/Header header
# ROBOT/NAME. Without a robot, it is the one in whose namespace the topic is.
string source_id
# The name of the landmark or the robot.
string target
# As the source's type says: a range, a bearing, both, or x, y and yaw in the sensor's frame.
float64[] value
# One variance, a diagonal, or a row-major matrix. The observer's configuration wins over it.
float64[] covariance
