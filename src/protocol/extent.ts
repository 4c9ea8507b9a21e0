/** What a scan finds out about a value without decoding it. */
export interface Extent {
  /** Offset of the first byte after the value. */
  end: number;
  /** Its own members, if it is a list. */
  items: number;
  /** All that it holds at any depth, and itself. */
  values: number;
  /** Keys, texts, bytes, lists and maps: whatever takes an allocation. */
  parts: number;
  /** Levels of lists and maps. A scan may stop counting once they are over the limit. */
  depth: number;
  hasExtension: boolean;
}
