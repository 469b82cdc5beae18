# Every value of which something has been learned, by source and in the source's own order.

std_msgs/Header header
ValueCalibration[] values
