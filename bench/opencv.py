"""Times a stereo tracker made of OpenCV's parts, on one thread.

Usage: opencv.py WIDTH HEIGHT FEATURES PASSES, with all left images and then all right ones as raw grey on stdin.
"""
import json
import statistics
import sys
import time

import cv2
import numpy as np

FLOW = dict(winSize=(15, 15), maxLevel=4)
ROUND_TRIP_PIXELS = 1
SPACING_PIXELS = 15
# As in our tracker, corners are sought only when this share of the tracks is missing.
REFILL_SHARE = 0.05


def follow(source, target, points):
    """Pyramidal Lucas-Kanade there and back. Returns where the points that came home lie in the target."""
    if len(points) == 0:
        return points
    there, found, _ = cv2.calcOpticalFlowPyrLK(source, target, points, None, **FLOW)
    back, returned, _ = cv2.calcOpticalFlowPyrLK(target, source, there, None, **FLOW)
    home = np.linalg.norm(back - points, axis=1) < ROUND_TRIP_PIXELS
    return there[(found & returned).ravel().astype(bool) & home]


def refill(image, points, features):
    missing = features - len(points)
    if missing < REFILL_SHARE * features:
        return points
    mask = np.full(image.shape, 255, np.uint8)
    for u, v in points.astype(int).tolist():
        cv2.circle(mask, (u, v), SPACING_PIXELS, 0, -1)
    corners = cv2.goodFeaturesToTrack(image, missing, 0.01, SPACING_PIXELS, mask=mask)
    return points if corners is None else np.vstack([points, corners.reshape(-1, 2)])


def track(lefts, rights, features):
    """Returns the mean number of tracks in an image."""
    points, previous, seen = np.empty((0, 2), np.float32), None, 0
    for left, right in zip(lefts, rights):
        points = refill(left, follow(previous, left, points), features)
        seen += len(points) + len(follow(left, right, points))
        previous = left
    return seen / (2 * len(lefts))


def main():
    width, height, features, passes = map(int, sys.argv[1:])
    cv2.setNumThreads(1)
    lefts, rights = np.frombuffer(sys.stdin.buffer.read(), np.uint8).reshape(2, -1, height, width)
    seconds = []
    for _ in range(passes):
        start = time.process_time()
        tracks = track(lefts, rights, features)
        seconds.append(time.process_time() - start)
    print(json.dumps({"milliseconds": 1000 * statistics.median(seconds) / len(lefts), "tracks": tracks}))


main()
