description: Robots localise each other. A camera starts to lie, a robot is carried off, and a newcomer arrives.
observer: ../observers/fleet.yaml
layout: fleet
robots: 6
duration: 60
groups:
  robot4/camera: {fault: bias, size: 8, during: [15, 1.0e+9]}
  robot5: {fault: moved, size: 2, during: [28, 1.0e+9]}
  robot6: {present: [40, 1.0e+9]}
