# Any robot indoors under motion capture. The IMU fills in between the frames, and while markers are hidden.
# Poses come out in the capture system's frame, whose z must point up.

sensors:
  imu:
    type: imu
    gyroNoise: 1.0e-3 # rad/s/√Hz
    gyroWalk: 5.0e-5 # rad/s²/√Hz
    accelNoise: 0.01 # m/s²/√Hz
    accelWalk: 2.0e-3 # m/s³/√Hz

  mocap:
    type: pose
    noise: { position: 0.002, orientation: 0.005 } # metres and radians, for poses that bring no covariance
    # The markers' rigid body, measured with a ruler: 5 cm above the IMU.
    T_imu_sensor:
      - [1, 0, 0, 0]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.05]
      - [0, 0, 0, 1]
    # Refine that mount, and the offset between the two clocks, while the robot moves.
    calibrate: [extrinsics, timeOffset]
    priorSigma: { rotation: 0.03, translation: 0.02, timeOffset: 0.01 } # how wrong they may be: radians, metres, seconds
