description: Eight biased sources join four valid ones.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 4}
  nuisance: {count: 8, fault: bias, size: 3, present: [30, 1.0e+9]}
