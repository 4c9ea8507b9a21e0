# A base on mecanum or omni wheels, with ultra-wideband (UWB) ranges to anchors on the walls and a tracking camera.
# It drives sideways, which the type wheel rules out, so its wheels are a sensor of velocity.
# Poses come out in the frame of the anchors. The IMU has x forward, y left and z up.

sensors:
  imu:
    type: imu
    gyroNoise: 3.0e-4 # rad/s/√Hz
    gyroWalk: 2.0e-5 # rad/s²/√Hz
    accelNoise: 0.01 # m/s²/√Hz
    accelWalk: 1.0e-3 # m/s³/√Hz

  # The base controller's twist: linear.x ahead and linear.y to the left.
  base:
    type: velocity
    axes: [x, y] # add z to fuse the controller's 0 there too, which says that the base stays on the floor
    noise: [0.03, 0.05, 0.02] # m/s; rollers slip more sideways
    calibrate: [intrinsics] # its scale, which changes with the floor and the load
    # The middle between the four wheels is 10 cm behind the IMU and 15 cm below it.
    T_imu_sensor:
      - [1, 0, 0, -0.1]
      - [0, 1, 0, 0]
      - [0, 0, 1, -0.15]
      - [0, 0, 0, 1]

  # Each packet holds one anchor's name and the range to it.
  uwb:
    type: range
    # Metres, in any frame whose z is up. Anchors at different heights show the robot's own height best.
    anchors:
      door: [-4, -2, 2.6]
      window: [10, -2, 0.4]
      shelf: [10, 9, 2.8]
      dock: [-4, 9, 0.3]
      ceiling: [3, 3, 3.5]
    noise: 0.08 # metres, of one range
    biasSigma: 0.1 # metres: how large the steady error of an anchor may be; each one's is estimated
    # The tag is on a pole. Only its position matters.
    T_imu_sensor:
      - [1, 0, 0, 0]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.5]
      - [0, 0, 0, 1]

  # A tracking camera's own pose. Only its steps are fused, so it may drift, jump and restart. Remove it if you have none.
  tracker:
    type: odometry
    noise: { position: 0.02, orientation: 0.005 } # its drift after one metre: metres and radians
    T_imu_sensor:
      - [1, 0, 0, 0.25]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.1]
      - [0, 0, 0, 1]
