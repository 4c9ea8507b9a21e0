# An indoor robot with wheel odometry and a 2D laser, as Nav2 has them.
# With a stored map, poses are in that map. Without one, they are in a local frame that begins where it starts.
# map: floor

# Report poses for base_link, the middle of the drive axle, rather than for the IMU.
T_imu_body: &base
  - [1, 0, 0, -0.1]
  - [0, 1, 0, 0]
  - [0, 0, 1, -0.1]
  - [0, 0, 0, 1]

sensors:
  imu:
    type: imu

  wheels:
    type: wheel
    input: twist # packets hold v and w from the base controller
    planar: true # holds height and tilt, which a laser cannot see
    T_imu_sensor: *base

  scan:
    type: laser
    noise: 0.02 # metres, of one range
    maxRange: 25 # metres
    T_imu_sensor: # x is the beam at angle 0, and z the axis that it turns about
      - [1, 0, 0, 0.15]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.1]
      - [0, 0, 0, 1]
