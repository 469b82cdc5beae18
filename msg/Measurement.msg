# One reading from one source.

# When the reading was taken. A zero stamp is replaced by the time of arrival.
std_msgs/Header header
string source_id
float64[] value

# For a source that describes itself. Whatever the observer's configuration gives for the source wins.
# One variance, a diagonal, or a row-major matrix.
float64[] covariance
# Row-major, with a row per value and a column per state.
float64[] observation
