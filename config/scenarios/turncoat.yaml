description: Four of twelve earn trust, lie together, and reform.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: bias, size: 4, during: [40, 80]}
