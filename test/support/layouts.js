// Tiny recordings in other people's layouts, as fixtures for tap's testdir.

const bodyMount = (rows) => `T_BS:\n  cols: 4\n  rows: 4\n  data: [${rows}, 0, 0, 0, 1]\n`;

/** The IMU lies a metre along the body's x, turned a quarter about z. */
export const euroc = () => ({
  imu0: {
    'sensor.yaml': `sensor_type: imu\n${bodyMount('0, -1, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0')}
gyroscope_noise_density: 1.0e-04
gyroscope_random_walk: 2.0e-05
accelerometer_noise_density: 3.0e-3
accelerometer_random_walk: 4.0e-3\n`,
    'data.csv': `#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\r
1400000000000000,0.1,0.2,0.3,1,2,9\r
1400000500000000,0.4,0.5,0.6,3,4,8\r\n`,
  },
  cam0: {
    'sensor.yaml': `sensor_type: camera\n${bodyMount('1, 0, 0, 1, 0, 1, 0, 2, 0, 0, 1, 3')}
resolution: [64, 48]
camera_model: pinhole
intrinsics: [50, 51, 32, 24] #fu, fv, cu, cv
distortion_model: radial-tangential
distortion_coefficients: [-0.1, 0.02, 0.003, 0.004]\n`,
    'data.csv': '#timestamp [ns],filename\n1400000250000000,a.png\n1400000750000000,b.png\n',
    data: { 'a.png': 'first', 'b.png': 'second' },
  },
  state_groundtruth_estimate0: {
    'data.csv': `#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1]
1400000000000000,5,6,7,1,0,0,0,9\n`,
  },
});

/** Each value from the seventh on is its own column's index, counted from 0. */
const oxts = (alt) => `49 8 ${alt} 0 0 1.5 ${Array.from({ length: 24 }, (_, k) => k + 6).join(' ')}\n`;
const stamps = (...seconds) => seconds.map((second) => `2011-09-26 00:00:${second}\n`).join('');
const images = () => ({
  'timestamps.txt': stamps('00.250000000', '00.750000000'),
  data: { '0000000000.png': 'first', '0000000001.png': 'second' },
});

export const KITTI_MIDNIGHT = Date.UTC(2011, 8, 26) / 1000;

export const kittiDrive = () => ({
  oxts: {
    'timestamps.txt': stamps('00.000000000', '00.500000000'),
    data: { '0000000000.txt': oxts(100), '0000000001.txt': oxts(102) },
  },
  image_00: images(),
  image_01: images(),
});

/** The scanner lies a metre ahead of the IMU, and camera 00 another half. Rectifying turns it a quarter about its axis. */
export const kittiCalibration = () => ({
  'calib_imu_to_velo.txt': 'calib_time: 25-May-2012 16:47:16\nR: 1 0 0 0 1 0 0 0 1\nT: -1 0 0\n',
  'calib_velo_to_cam.txt': 'R: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 -0.5\n',
  'calib_cam_to_cam.txt': `R_rect_00: 0 -1 0 1 0 0 0 0 1
S_rect_00: 6.4e+01 4.8e+01
P_rect_00: 50 0 32 0 0 51 24 0 0 0 1 0
S_rect_01: 6.4e+01 4.8e+01
P_rect_01: 50 0 32 -25 0 51 24 0 0 0 1 0
${['00', '01']
  .map(
    (id, k) => `S_${id}: 80 60
K_${id}: 70 0 40 0 71 30 0 0 1
D_${id}: -0.1 0.02 0.003 0.004 0.005
R_${id}: 1 0 0 0 1 0 0 0 1
T_${id}: ${-k / 2} 0 0\n`,
  )
  .join('')}`,
});
