# Settings of `mins serve --config config/server.yaml`. Every key is optional, and flags override them.

host: 127.0.0.1 # Any address beyond loopback needs tokens: see docs/security.md.
port: 8080
dataDir: data # Rigs, calibration and checkpoints. Each server needs its own.
logLevel: warn # silent, error, warn, info or debug

# tokenFile: /etc/mins/tokens.json # Written by `mins token`. The default is tokens.json in dataDir.
# allowAnonymous: true # Serve beyond loopback without tokens, on a network that you trust.
# allowedHosts: [mins.example.com] # The server's names, besides localhost and IP addresses.
# allowedOrigins: [https://fleet.example.com] # Web pages that may call it.
# tlsCert: /etc/mins/cert.pem # SIGHUP reads both files again.
# tlsKey: /etc/mins/key.pem
# trustProxy: [127.0.0.1] # Proxies whose X-Forwarded headers are believed.

# With nats, the server is a node of a cluster: see docs/cluster.md.
# nats: nats://127.0.0.1:4222 # NATS servers with JetStream, separated by commas.
# cluster: mins # Keeps clusters on one NATS apart.

# The most worker threads. The default is one a core.
# workers: 4

# A worker takes new sessions until it is busy for this share of its time. When none does, a PUT gets a 503.
maxLoad: 0.7

checkpointSeconds: 3 # From a change of a session to its next checkpoint.
idleSeconds: 300 # A session without ingest sockets then leaves memory.

# maxRecordingBytes: 1073741824 # The cap of each recording of a session.
# recordingsTotalBytes: 10737418240 # The cap of all together.

# historyDays: 7 # How long tracks and events are kept. 0 switches history off.
# historyBytes: 2147483648 # The cap of the history of all sessions together.

# The site's origin, for rigs that have none, so that all robots share one east-north-up frame.
# origin: { lat: 37.72, lon: -122.47, alt: 31.6 }

# The most that the server takes. These are the defaults; docs/limits.md says what happens past each.
limits:
  sessions: 10000 # idle ones included
  ingestSockets: 64 # of one session
  subscribers: 1000
  connections: 20000
  requestSeconds: 30 # in which a whole request must arrive
  requestsPerSecond: 2000 # from one client address, as a mean over 10 s
  maps: 100 # stored maps
  mapsTotalBytes: 2147483648 # the files of all of them
  mapUploads: 2 # maps that are being put at once
  mapMemoryBytes: 2147483648 # by how much the process may grow while it builds one map
