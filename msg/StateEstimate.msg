# The state at one tick.

std_msgs/Header header
string[] names
float64[] state
# Row-major.
float64[] covariance
