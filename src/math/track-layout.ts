// The records that the kernels of kernels/tracks share with their callers. Both compilers read this file. Offsets count
// float64s. A "pair" is two of them that fill one SIMD register.

// A view: a camera at one instant. Its own variables are δθ, δp, any intrinsics, and with a rolling shutter the
// rates of δθ and δp, and perhaps the readout time.
export const VIEW_R = 0;
export const VIEW_P = 9;
export const VIEW_VARIANCE = 12;
export const VIEW_PARALLAX_VARIANCE = 13;
export const VIEW_IS_FISHEYE = 14;
/** Nine values; those that the lens lacks are 0. */
export const VIEW_LENS = 15;
export const VIEW_TIME = 24;
/** A number that differs between cameras. */
export const VIEW_CAMERA = 25;
export const VIEW_R_DENOISING = 26;
/** How many intrinsics are among the own variables. */
export const VIEW_INTRINSICS = 35;
/** Where the view's links start, counted from the view's own start, and how many there are. */
export const VIEW_FIRST_LINK = 36;
export const VIEW_LINKS = 37;
/** How many own variables follow δθ and δp. */
export const VIEW_MORE_OWN = 38;
export const VIEW_SHUTTER = 40;
/** The upper triangle of [r J]ᵀ [r J] in the own variables, as pairs: the sums over the rows of u and over those of v. */
export const VIEW_SUMS = 54;

// A view's shutter: all 0 for a global one. The vectors are in the world, at the time of the middle row.
export const SHUTTER_LAST_ROW = 0;
export const SHUTTER_READOUT = 1;
export const SHUTTER_RATE = 2;
export const SHUTTER_ANGULAR_ACCELERATION = 5;
export const SHUTTER_VELOCITY = 8;
export const SHUTTER_DENOISED_RATE = 11;

// A link: the derivatives of a view's own variables by two neighbouring columns of the normal equations.
export const LINK_COLUMN = 0;
/** One pair for each own variable. */
export const LINK_VALUES = 2;

// A ray.
export const RAY_ORIGIN = 0;
export const RAY_DIRECTION = 3;
export const RAY_FIRST = 6;
export const RAY_SECOND = 9;
export const RAY_INVERSE_DEPTH = 12;
export const RAY_SIZE = 14;
/** A ray's normal equations: V's lower triangle by rows, the gradient, and the squared residual. */
export const RAY_SUMS_SIZE = 10;

// An observation. The caller writes its view and its pixel. Residuals and derivatives are pairs for u and v, in sigmas.
/** The index at which the view starts. */
export const OBSERVED_VIEW = 0;
export const OBSERVED_SQUARE = 1;
export const OBSERVED_PIXEL = 2;
export const OBSERVED_BY_RAY = 4;
export const OBSERVED_RESIDUAL = 10;
export const OBSERVED_BY_OWN = 12;
/** The ray's turn for a unit of each term of the drift. */
export const OBSERVED_DRIFT = 56;
export const OBSERVED_SIZE = 60;

/** The terms of a track's drift: three of its walk, and then the offset between cameras. Each has two unknowns. */
export const DRIFT_TERMS = 4;
/** A row of the drift's equations: by the drift's unknowns, by the ray's three, and the residual. */
export const DRIFT_WIDTH = 12;
