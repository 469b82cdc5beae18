description: The initial state is 70 m off, and four of twelve are biased.
observer: ../observers/tracker.yaml
truth: {initial_state: [50, 50, 0.5, -0.3]}
groups:
  valid: {count: 8}
  nuisance: {count: 4, fault: bias, size: 3}
