description: The target jumps, and four of twelve are biased.
observer: ../observers/tracker.yaml
truth: {jump: [8, -6, 0, 0], jump_at: 50}
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: bias, size: 3}
