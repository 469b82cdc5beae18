description: Four of twelve are five times noisier than they declare.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: noisy, size: 5}
