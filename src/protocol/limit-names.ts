// The values of an error's `limit` field. limits.ts gives each limit its number.

/** The limits that no setting changes. */
export type FixedLimitName =
  | 'frameBytes'
  | 'framePackets'
  | 'nesting'
  | 'packetValues'
  | 'packetParts'
  | 'tracks'
  | 'imagePixels'
  | 'bodyBytes'
  | 'headerBytes'
  | 'documentValues'
  | 'aliases'
  | 'sensors'
  | 'cameras'
  | 'lidars'
  | 'beams'
  | 'anchors'
  | 'stateSize'
  | 'streamSessions'
  | 'mapBytes'
  | 'mapHeaderBytes'
  | 'mapExpandedBytes'
  | 'mapPoints'
  | 'mapVoxels'
  | 'mapPixels'
  | 'mapSide'
  | 'historyQueryBytes';

/** The limits that the server's config file sets. */
export type ServerLimitName =
  | 'sessions'
  | 'ingestSockets'
  | 'subscribers'
  | 'connections'
  | 'requestSeconds'
  | 'requestsPerSecond'
  | 'maps'
  | 'mapsTotalBytes'
  | 'mapUploads'
  | 'mapMemoryBytes';

export type LimitName = FixedLimitName | ServerLimitName;
