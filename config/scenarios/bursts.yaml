description: Four of twelve lie in bursts, and behave in between.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 8}
  nuisance:
    count: 4
    fault: bias
    size: 3
    during: [6, 10, 16, 19, 24, 29, 35, 37, 43, 48, 52, 55, 62, 66, 71, 73, 78, 83, 93, 96, 101, 106, 111, 114]
