// The protocol's types come from modules that also hold the server's checks. These need this, and are never bundled.
declare const Buffer: { from(text: string, encoding: 'base64'): Uint8Array };
