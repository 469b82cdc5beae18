description: Four of twelve drift away together.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: drift, size: 8, during: [20, 120]}
