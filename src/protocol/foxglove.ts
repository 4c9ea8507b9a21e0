// What the bridge, as a client, and the server share of the Foxglove WebSocket protocol.

/** The messages that the bridge and the server use are the same in both subprotocols. */
export const SUBPROTOCOLS = ['foxglove.sdk.v1', 'foxglove.websocket.v1'];

/** The opcode of a binary frame with a channel's message, in either direction. */
export const MESSAGE_DATA = 1;
/** From a server: the opcode, the subscription as a uint32, and nanoseconds as a uint64. */
export const DATA_HEADER_BYTES = 13;
