description: Robots report where one target is. They join and leave; one drifts, one follows a decoy, one fails and recovers.
observer: ../observers/watchers.yaml
layout: team
robots: 8
duration: 50
truth: {amplitudes: [6, 4], frequencies: [0.15, 0.25]}
groups:
  healthy: {}   # as many as it takes to make `robots`
  leaves: {count: 1, present: [0, 25]}
  joins: {count: 1, present: [12, 1.0e+9]}
  drifts: {count: 1, fault: drift, size: 8, during: [8, 100]}
  follows_a_decoy: {count: 1, fault: decoy, size: 8, during: [15, 1.0e+9]}
  fails_and_recovers: {count: 1, fault: stuck, during: [8, 18], silent: [18, 23]}
