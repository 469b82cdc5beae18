"""Prints, as CSV, what the cameras of observer.yml see as the car drives a circle. One is knocked askew at 15 s."""

import numpy as np
from car_models import Bicycle, WallCamera

car = Bicycle(wheelbase=1.2)
cameras = {
    "west": WallCamera(car, [-10, 0, 3], heading=0, focal_length=600),
    "south": WallCamera(car, [0, -10, 3], heading=1.5708, focal_length=600),
    "east": WallCamera(car, [10, 0, 3], heading=3.1416, focal_length=600),
    "north": WallCamera(car, [0, 10, 3], heading=-1.5708, focal_length=600),
}
state, random = np.array([0, -4, 0, 1, 0.3]), np.random.default_rng(0)

print("stamp,source_id,y0,y1")
for tick in range(1, 301):
    state = car.predict(state, 0.1, 0)[0]
    if tick == 150:
        cameras["east"] = WallCamera(car, [10, 0, 3], heading=3.2, focal_length=600)
    for name, camera in cameras.items():
        u, v = random.normal(camera.observe(state)[0], 1.0)
        print(f"{tick / 10},{name},{u:.2f},{v:.2f}")
