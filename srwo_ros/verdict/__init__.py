"""Whether the result of a run can be believed, and how good it is, from what can be measured with no truth."""
