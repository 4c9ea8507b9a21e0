# A drone or a hand-held rig with an IMU and two forward cameras, 11 cm apart. It needs no GNSS, and drifts slowly.
# The IMU's x points forward, its y to the left and its z up.
sensors:
  imu:
    type: imu
    gyroNoise: 2.0e-4 # rad/s/√Hz
    gyroWalk: 2.0e-5 # rad/s²/√Hz
    accelNoise: 2.0e-3 # m/s²/√Hz
    accelWalk: 3.0e-3 # m/s³/√Hz

  # A camera sends either images, or tracks whose ids name the same landmarks in both cameras.
  left:
    type: camera
    model: radtan # OpenCV's pinhole model; the other is fisheye
    resolution: [752, 480]
    intrinsics: [460, 460, 376, 240] # fx, fy, cx, cy
    distortion: [-0.28, 0.07, 0, 0] # k1, k2, p1, p2
    noise: 1 # pixels
    features: 150 # corners to track in images
    # The columns are the camera's x (right), y (down), z (forward) and place, in the IMU's frame.
    T_imu_sensor:
      - [0, 0, 1, 0.02]
      - [-1, 0, 0, 0.055]
      - [0, -1, 0, 0]
      - [0, 0, 0, 1]
    # Unless the IMU triggers the shutters, the stamps are some milliseconds off.
    calibrate: [timeOffset]

  right:
    type: camera
    model: radtan
    resolution: [752, 480]
    intrinsics: [458, 458, 380, 244]
    distortion: [-0.28, 0.07, 0, 0]
    noise: 1
    features: 150
    T_imu_sensor:
      - [0, 0, 1, 0.02]
      - [-1, 0, 0, -0.055]
      - [0, -1, 0, 0]
      - [0, 0, 0, 1]
    calibrate: [timeOffset]
