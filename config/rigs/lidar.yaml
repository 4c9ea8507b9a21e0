# A robot or a hand-held rig with an IMU and one spinning LiDAR. It needs no GNSS, and drifts slowly.
# The IMU's x points forward, its y to the left and its z up.
sensors:
  imu:
    type: imu
    gyroNoise: 2.0e-4 # rad/s/√Hz
    gyroWalk: 2.0e-5 # rad/s²/√Hz
    accelNoise: 2.0e-3 # m/s²/√Hz
    accelWalk: 3.0e-3 # m/s³/√Hz

  # Send each point's time if the driver has it, so that the motion during a sweep is undone.
  # A second LiDAR is one more entry like this; they need not be synchronised.
  roof:
    type: lidar
    noise: 0.02 # metres, of one point
    minRange: 0.5 # metres; nearer points are the robot itself
    maxRange: 100 # metres
    # The columns are the LiDAR's x, y, z and place, in the IMU's frame: here 5 cm ahead and 20 cm above.
    T_imu_sensor:
      - [1, 0, 0, 0.05]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.2]
      - [0, 0, 0, 1]
    # Unless both share a clock, the stamps are some milliseconds off. Add rotation and translation for a rough mount.
    calibrate: [timeOffset]
