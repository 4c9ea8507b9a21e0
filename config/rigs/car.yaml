# A car with a GNSS receiver and the rear wheel speeds from its CAN bus.
# The IMU sits under the dashboard with x forward, y left and z up.

# Where east, north and up are 0. Without it, the server's site origin or the first good fix is used.
origin: { lat: 48.1374, lon: 11.5755, alt: 565 }

sensors:
  imu:
    type: imu
    # A MEMS IMU in a vehicle. Vibration counts as noise, so these lie above the data sheet's values.
    gyroNoise: 5.0e-4 # rad/s/√Hz
    gyroWalk: 2.0e-5 # rad/s²/√Hz
    accelNoise: 0.02 # m/s²/√Hz
    accelWalk: 1.0e-3 # m/s³/√Hz

  wheels:
    type: wheel
    input: wheelSpeeds # packets hold left and right in m/s
    baseline: 1.57 # metres between the rear wheels
    noise: 0.05 # m/s, of one reading
    calibrate: [intrinsics] # tyre pressure and wear change the scale by a percent or two
    # The middle of the rear axle is 1.8 m behind the IMU and 0.4 m below it.
    T_imu_sensor:
      - [1, 0, 0, -1.8]
      - [0, 1, 0, 0]
      - [0, 0, 1, -0.4]
      - [0, 0, 0, 1]

  gnss:
    type: gnss
    noise: [1, 1, 2] # metres east, north and up, for fixes that bring no sigma
    # The antenna on the roof. Only its position matters.
    T_imu_sensor:
      - [1, 0, 0, -1.2]
      - [0, 1, 0, 0]
      - [0, 0, 1, 0.8]
      - [0, 0, 0, 1]
