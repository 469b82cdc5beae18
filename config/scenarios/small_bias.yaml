description: Four of twelve share a bias of 1.5 sigma, which no single reading shows.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: bias, size: 1.5}
