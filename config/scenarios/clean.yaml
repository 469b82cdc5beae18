description: Twelve valid sources.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 12}
