description: Four of twelve sources share a bias of 3 sigma.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: bias, size: 3}
