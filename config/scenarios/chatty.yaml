description: One biased source sends twenty readings a tick.
observer: ../observers/tracker.yaml
groups:
  valid: {count: 11}
  nuisance: {count: 1, fault: bias, size: 2, repeats: 20, activity: 1}
