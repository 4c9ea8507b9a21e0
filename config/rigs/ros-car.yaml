# A car that runs ROS, with an IMU, its speed and turn rate from the wheels, and a GNSS receiver.

# Where east, north and up are 0. Without it, the server's site origin or the first good fix is used.
origin: { lat: 48.1315, lon: 11.5497, alt: 565 }

# Report poses for base_link, the middle of the rear axle, rather than for the IMU.
T_imu_body: &axle
  - [1, 0, 0, -1.2]
  - [0, 1, 0, 0]
  - [0, 0, 1, -0.4]
  - [0, 0, 0, 1]

sensors:
  imu:
    type: imu
    topic: /imu/data

  wheels:
    type: wheel
    topic: /wheels/twist
    input: twist # packets hold v and w
    T_imu_sensor: *axle

  gnss:
    type: gnss
    topic: /gps/fix
    noise: [1, 1, 2] # metres east, north and up, for fixes that bring no sigma
    T_imu_sensor: # the antenna on the roof
      - [1, 0, 0, -0.6]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.9]
      - [0, 0, 0, 1]
