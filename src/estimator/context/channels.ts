// Some sensors send several streams under one name, such as one for each anchor. Their packets may share a stamp.

/** Only this many channels of a sensor are remembered: those that were heard last. */
const MOST_CHANNELS = 64;

/** Stores a channel's value as the newest of the map. */
export function setChannel<Value>(channels: Map<string, Value>, channel: string, value: Value): Value {
  channels.delete(channel);
  channels.set(channel, value);
  if (channels.size > MOST_CHANNELS) channels.delete(channels.keys().next().value as string);
  return value;
}
