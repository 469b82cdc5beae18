# A car in a hall, with a camera on each wall. Install this folder first: pip install examples/plugin
rate: 10
model:
  type: bicycle
  arguments: {wheelbase: 1.2}
  initial_state: [0, -4, 0, 1, 0]
  initial_covariance: [1, 1, 1, 1, 0.1]
sources:
  west: {type: wall_camera, position: [-10, 0, 3], covariance: 1, arguments: {heading: 0, focal_length: 600}}
  south: {type: wall_camera, position: [0, -10, 3], covariance: 1, arguments: {heading: 1.5708, focal_length: 600}}
  east: {type: wall_camera, position: [10, 0, 3], covariance: 1, arguments: {heading: 3.1416, focal_length: 600}}
  north: {type: wall_camera, position: [0, 10, 3], covariance: 1, arguments: {heading: -1.5708, focal_length: 600}}
