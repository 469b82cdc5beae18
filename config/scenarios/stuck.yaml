description: Four of twelve freeze.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: stuck, during: [20, 1.0e+9]}
