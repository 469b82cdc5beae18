# What has been learned of one of a source's values. A reading is scale * true + offset, plus noise.
# NaN stands for what is not learned.

string source_id
string value
float64 offset
# A standard deviation, as is scale_deviation.
float64 offset_deviation
float64 scale
float64 scale_deviation
# Of one reading, slow error included.
float64 variance
