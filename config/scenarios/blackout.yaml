description: All fall silent for ten seconds, and four of twelve are biased.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8, silent: [50, 60]}
  nuisance: {count: 4, fault: bias, size: 3, silent: [50, 60]}
