"""A robot that drives a circle, and streams its IMU and wheels in real time.

pip install websockets msgpack
[MINS_TOKEN=...] python3 examples/robot.py [URL] [SECONDS]
"""
import asyncio, json, os, sys, urllib.error, urllib.request
import msgpack, websockets

URL = (sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8080").rstrip("/")
SECONDS = float(sys.argv[2]) if len(sys.argv) > 2 else 60
TOKEN = os.environ.get("MINS_TOKEN")
SESSION = f"{URL}/v1/sessions/python-robot"
V, W = 1.0, 0.5  # m/s and rad/s
RIG = {
    "sensors": {"imu": {"type": "imu"}, "wheels": {"type": "wheel", "input": "twist"}},
    # Optional: without it the session starts by itself, within a few seconds.
    "initialState": {"t": 0, "position": [0, 0, 0], "orientation": [0, 0, 0, 1], "velocity": [V, 0, 0]},
}


def call(method, url, body):
    headers = {"Content-Type": "application/json", **({"Authorization": f"Bearer {TOKEN}"} if TOKEN else {})}
    try:
        urllib.request.urlopen(urllib.request.Request(url, json.dumps(body).encode(), headers, method=method)).close()
    except urllib.error.HTTPError as error:
        sys.exit(error.read().decode())


async def read_replies(socket):
    """A robot must read its replies, or the server stops reading its packets."""
    async for frame in socket:
        reply = msgpack.unpackb(frame)
        if reply["type"] == "flushed":
            return
        print(reply.get("message", reply), file=sys.stderr)
    sys.exit("The server closed the socket.")


async def drive():
    protocols = ["mins", TOKEN] if TOKEN else None
    async with websockets.connect(f"ws{SESSION[4:]}/ingest", subprotocols=protocols) as socket:
        replies = asyncio.create_task(read_replies(socket))
        for k in range(round(100 * SECONDS) + 1):
            t = k / 100  # Stamp a packet with the time of its measurement.
            imu = {"sensor": "imu", "t": t, "gyro": [0, 0, W], "accel": [0, V * W, 9.81]}
            await socket.send(msgpack.packb([imu, {"sensor": "wheels", "t": t, "v": V, "w": W}]))
            await asyncio.sleep(0.01)
        await socket.send(msgpack.packb({"type": "flush"}))
        await replies


call("PUT", SESSION, RIG)
call("POST", f"{SESSION}/reset", RIG["initialState"])  # This robot's clock starts at 0 in every run.
asyncio.run(drive())
