"""Prints every robot's pose ten times a second, and its events and diagnoses.

pip install websockets msgpack
[MINS_TOKEN=...] python3 examples/subscriber.py [URL]
"""
import asyncio, os, sys
import msgpack, websockets

URL = (sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8080").rstrip("/")
TOKEN = os.environ.get("MINS_TOKEN")
STREAM = f"ws{URL[4:]}/v1/stream?topics=pose,events&rate=10&encoding=msgpack"


def describe(message):
    if message["type"] == "pose":
        x, y, z = message["position"]
        return f"t={message['t']:.2f} x={x:.3f} y={y:.3f} z={z:.3f} {message['status']}"
    if message["code"] == "diagnosed":
        return f"{message['diagnosis']['message']} {message['diagnosis']['fix']}"
    return message["message"]


async def listen():
    # A token goes as a subprotocol, because releases of websockets differ in how they take headers.
    async with websockets.connect(STREAM, subprotocols=["mins", TOKEN] if TOKEN else None) as socket:
        print("subscribed", flush=True)
        async for frame in socket:
            message = msgpack.unpackb(frame)
            print(f"{message['session']}: {describe(message)}", flush=True)


try:
    asyncio.run(listen())
except KeyboardInterrupt:
    pass
